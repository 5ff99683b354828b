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
        "recommended", "Set of defaults, over which any option that is given wins"
    )
    preemphasis_coefficient: float = redefault(
        MelBankOptions, "preemphasis_coefficient", 0.97, paper=0.0
    )
    dither: float = redefault(MelBankOptions, "dither", 1.0, paper=0.0)
    remove_dc_offset: bool = redefault(MelBankOptions, "remove_dc_offset", True, paper=False)
    frame_length: float = redefault(MelBankOptions, "frame_length", 32.0)
    window_type: WindowType = redefault(MelBankOptions, "window_type", "hamming")
    num_mel_bins: int = redefault(MelBankOptions, "num_mel_bins", 33)
    wavelet: FoldingWavelet = option("bior4.4", "Wavelet; only symmetric ones of odd length fold")
    # The level lies in the first two coefficients together, so neither can go.
    num_ceps: int | None = option(
        None, "Coefficients kept, coarse to fine (default: half the bands, rounded up)", low=2
    )

    def _check(self) -> None:
        self._require_enough_bands(self.num_ceps)


class Mfdwc(MelBankFrontEnd[MfdwcOptions]):
    """Log mel bands through a wavelet transform, where MFCC has a cosine transform.

    The features are (frames, num_ceps), coarse to fine, then any deltas.

    >>> fetools.Mfdwc(8000, delta_order=1)(speech).shape
    (97, 34)
    """

    options_type = MfdwcOptions

    def linear_map(self) -> LinearMap:
        # Not the pseudo-inverse: for a biorthogonal wavelet that bends a flat spectrum.
        forward = self._transform()
        return LinearMap(forward, np.linalg.inv(self._square)[:, : len(forward)])

    def _transform(self) -> Floats:
        return self._square[: self.options.num_ceps or (len(self._square) + 1) // 2]

    @cached_property
    def _square(self) -> Floats:
        return folded_wavelet_matrix(self.options.wavelet, self.options.num_mel_bins)
