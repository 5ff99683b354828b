"""Mel-frequency discrete wavelet coefficients (Tufekci et al. 2006)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.framing import WindowType
from fetools.dsp.linear_map import LinearMap
from fetools.dsp.wavelets import FoldingWavelet, folded_wavelet_matrix
from fetools.frontends.mel_bank import MelBankFrontEnd, MelBankOptions
from fetools.options import option, redefault


@dataclass(frozen=True, kw_only=True)
class MfdwcOptions(MelBankOptions):
    """The options of `compute-mfdwc`.

    >>> fetools.Mfdwc(16000, fetools.MfdwcOptions(wavelet="bior2.2", num_ceps=9)).dim
    9
    """

    recipe: Literal["recommended", "paper"] = option(
        "recommended", "A set of defaults; any option that you give overrides it"
    )
    preemphasis_coefficient: float = redefault(
        MelBankOptions, "preemphasis_coefficient", 0.97, paper=0.0
    )
    dither: float = redefault(MelBankOptions, "dither", 1.0, paper=0.0)
    remove_dc_offset: bool = redefault(MelBankOptions, "remove_dc_offset", True, paper=False)
    frame_length: float = redefault(MelBankOptions, "frame_length", 32.0)
    window_type: WindowType = redefault(MelBankOptions, "window_type", "hamming")
    num_mel_bins: int = redefault(MelBankOptions, "num_mel_bins", 33)
    wavelet: FoldingWavelet = option(
        "bior4.4", "The wavelet, which must be symmetric and of odd length"
    )
    # The first two coefficients together carry the overall level, so neither can be dropped.
    num_ceps: int | None = option(
        None, "Coefficients kept, coarse to fine (default: half the bands, rounded up)", low=2
    )

    def _check(self) -> None:
        self._require_at_most("num_ceps", "num_mel_bins")


class Mfdwc(MelBankFrontEnd[MfdwcOptions]):
    """Like MFCC, but with a wavelet transform of the log mel bands in place of the DCT.

    The features are (frames, num_ceps), coarse to fine, then any deltas.

    >>> fetools.Mfdwc(8000, delta_order=1)(speech).shape
    (97, 34)
    """

    options_type = MfdwcOptions

    def linear_map(self) -> LinearMap:
        # With a biorthogonal wavelet, the pseudo-inverse would distort a flat spectrum.
        forward = self._transform()
        return LinearMap(forward, np.linalg.inv(self._full_matrix)[:, : len(forward)])

    def _transform(self) -> Floats:
        return self._full_matrix[: self.options.num_ceps or (len(self._full_matrix) + 1) // 2]

    @cached_property
    def _full_matrix(self) -> Floats:
        return folded_wavelet_matrix(self.options.wavelet, self.options.num_mel_bins)
