"""Wavelet filters, and the folded wavelet transform of a short vector as a square matrix."""

from typing import Literal

import numpy as np

from fetools.arrays import Floats
from fetools.errors import FetoolsError, did_you_mean

# Folding needs symmetric filters of odd length.
FoldingWavelet = Literal[
    "bior2.2", "bior2.4", "bior2.6", "bior2.8", "bior4.4", "bior5.5", "bior6.8",
    "rbio2.2", "rbio2.4", "rbio2.6", "rbio2.8", "rbio4.4", "rbio5.5", "rbio6.8",
]  # fmt: skip


def analysis_filters(wavelet: str) -> tuple[Floats, Floats]:
    """The low-pass and the high-pass filter of a wavelet that PyWavelets knows."""
    import pywt

    known = pywt.wavelist(kind="discrete")
    if wavelet not in known:
        hint = did_you_mean(wavelet, known)
        raise FetoolsError(f"--wavelet={wavelet}: not a discrete wavelet of PyWavelets{hint}")
    filters = pywt.Wavelet(wavelet)
    return np.array(filters.dec_lo), np.array(filters.dec_hi)


def folded_wavelet_matrix(wavelet: FoldingWavelet, size: int) -> Floats:
    """The transform down to two approximations: coarse rows first, then low positions first."""
    low, high = map(np.trim_zeros, analysis_filters(wavelet))
    approximation: Floats = np.eye(size)
    details: list[Floats] = []
    while len(approximation) > 2:
        details.insert(0, _filter_folded(approximation, high)[1::2])
        approximation = _filter_folded(approximation, low)[::2]
    return np.vstack([approximation, *details])


def _filter_folded(rows: Floats, taps: Floats) -> Floats:
    """Filter down the rows, mirrored about the end rows as often as the taps need."""
    padded = np.pad(rows, ((len(taps) // 2,), (0,)), mode="reflect")
    return np.lib.stride_tricks.sliding_window_view(padded, len(taps), axis=0) @ taps
