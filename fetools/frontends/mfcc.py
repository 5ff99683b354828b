"""Kaldi's mel-frequency cepstral coefficients."""

from dataclasses import dataclass

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.linear_map import LinearMap
from fetools.dsp.mel import dct_matrix, lifter
from fetools.frontends.mel_bank import EnergyOptions, MelBankFrontEnd, MelBankOptions
from fetools.options import option


@dataclass(frozen=True, kw_only=True)
class MfccOptions(EnergyOptions, MelBankOptions, title="Cepstra"):
    """The options of `compute-mfcc`.

    >>> fetools.Mfcc(16000, fetools.MfccOptions(num_ceps=20)).dim
    20
    """

    num_ceps: int = option(13, "Number of cepstra, C0 included", low=1)
    cepstral_lifter: float = option(22.0, "Length of the sine lifter, or 0 for none")

    def _check(self) -> None:
        self._require_at_most("num_ceps", "num_mel_bins")


class Mfcc(MelBankFrontEnd[MfccOptions]):
    """The features of Kaldi's `compute-mfcc-feats`: (frames, num_ceps), then any deltas.

    >>> fetools.Mfcc(8000, delta_order=2)(speech).shape
    (98, 39)
    """

    options_type = MfccOptions
    htk_base = "MFCC"

    def linear_map(self) -> LinearMap:
        return self._map_with_energy(LinearMap.from_matrix(self._transform()), has_level=False)

    def _transform(self) -> Floats:
        options = self.options
        cosines = dct_matrix(options.num_ceps, options.num_mel_bins)
        matrix = cosines * lifter(options.num_ceps, options.cepstral_lifter)[:, None]
        if options.use_energy:
            return matrix[1:]
        if options.htk_compat:
            return np.vstack([matrix[1:], np.sqrt(2) * matrix[0]])
        return matrix
