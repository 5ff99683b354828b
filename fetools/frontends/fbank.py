"""Kaldi's mel filter-bank features."""

from dataclasses import dataclass

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.bands import floored_log
from fetools.dsp.linear_map import LinearMap
from fetools.dsp.signal import Signal
from fetools.errors import FetoolsError
from fetools.frontends.mel_bank import LOG_FLOOR, EnergyOptions, MelBankFrontEnd, MelBankOptions
from fetools.options import option, redefault


@dataclass(frozen=True, kw_only=True)
class FbankOptions(EnergyOptions, MelBankOptions, title="Spectrum and mel filters"):
    """The options of `compute-fbank`.

    >>> fetools.Fbank(16000, fetools.FbankOptions(num_mel_bins=40)).dim
    40
    """

    use_energy: bool = redefault(EnergyOptions, "use_energy", False)
    use_log_fbank: bool = option(True, "Take the logarithm of the bands")
    use_power: bool = option(True, "Filter the power spectrum; if false, the magnitudes")


class Fbank(MelBankFrontEnd[FbankOptions]):
    """The features of Kaldi's `compute-fbank-feats`: (frames, num_mel_bins), then any deltas.

    >>> fetools.Fbank(8000)(speech).shape
    (98, 23)
    """

    options_type = FbankOptions
    htk_base = "FBANK"

    def linear_map(self) -> LinearMap:
        if not self.options.use_log_fbank:
            raise FetoolsError("compensation needs log bands; retrain with --use-log-fbank=true")
        spectral = LinearMap.from_matrix(self._transform(), power=self._uses_power)
        return self._map_with_energy(spectral, has_level=True)

    def _prepare(self) -> None:
        self._uses_power = self.options.use_power
        super()._prepare()

    def _transform(self) -> Floats:
        return np.eye(self.options.num_mel_bins)

    def _spectral(self, signal: Signal, rows: slice, key: str) -> tuple[Floats, Floats]:
        bands, energies = self._analyser(signal, rows, self.options.dither, key)
        return floored_log(bands, LOG_FLOOR) if self.options.use_log_fbank else bands, energies
