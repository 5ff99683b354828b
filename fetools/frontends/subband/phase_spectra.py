"""Two alternatives to the power spectrum: the product spectrum and phase autocorrelation."""

import numpy as np

from fetools.arrays import Floats


def power_spectrum(frames: Floats) -> Floats:
    return np.square(np.abs(_transform(frames)))


def product_spectrum(frames: Floats) -> Floats:
    """Power times group delay (Zhu and Paliwal 2004). Some bins may be negative."""
    ramped = frames * np.arange(frames.shape[1], dtype=frames.dtype)
    return np.asarray((_transform(frames) * _transform(ramped).conj()).real)


def pac_spectrum(powers: Floats, length: int) -> Floats:
    """The spectrum of phase autocorrelation (Ikbal et al. 2003), from unpadded frames' powers.

    The arcsine replaces the paper's arccosine, which changes only the first bin.
    """
    # In float64, since the arcsine is steepest at 1, where a tone's correlation lies.
    correlations = np.fft.irfft(powers.astype(np.float64), length)
    correlations /= np.maximum(correlations[:, :1], np.finfo(np.float64).tiny)
    return np.abs(_transform(np.arcsin(correlations.clip(-1, 1)).astype(np.float32)))


def _transform(frames: Floats) -> "np.typing.NDArray[np.complex64]":
    bins = np.fft.rfft(frames, norm="forward")  # the fastest norm: see dsp.spectrum
    return np.asarray(bins * frames.shape[1], np.complex64)
