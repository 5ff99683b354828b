"""Steps of EM noise estimation that model compensation and noise removal share."""

import numpy as np

from fetools.arrays import Floats, Ints

_SMOOTHING_FRAMES = 9  # without smoothing, the quietest frames would be random dips in the noise
_MIN_FRAMES = 3
_PRIOR_FRAMES = 5.0  # keeps the variance unchanged where speech masks the noise
_MAX_VARIANCE_RATIO = 3.0
_MAX_EXPONENT = 80  # float32 overflows at 88


def frame_levels(bands: Floats) -> Floats:
    """The log of each frame's summed band powers."""
    by_band = np.ascontiguousarray(bands.T)  # numpy reduces long rows far quicker than short ones
    peaks = by_band.max(axis=0)
    return np.asarray(peaks + np.log(np.exp(by_band - peaks).sum(axis=0)))


def quietest_frames(bands: Floats, fraction: float) -> Ints:
    """The rows of log bands (frames, bands) that make up their quietest `fraction`."""
    reach = _SMOOTHING_FRAMES // 2
    loudness = bands.mean(axis=1).take(np.arange(-reach, len(bands) + reach), mode="clip")
    ranks = np.argsort(np.convolve(loudness, np.ones(_SMOOTHING_FRAMES), "valid"), kind="stable")
    return ranks[: max(_MIN_FRAMES, int(fraction * len(ranks)))]


def subtracted_bands(bands: Floats, noise_bands: Floats) -> Floats:
    """An initial estimate of the log bands of the speech, by spectral subtraction."""
    ratios = np.exp(np.minimum(bands - noise_bands, _MAX_EXPONENT, dtype=np.float32))
    # Subtracting twice the noise power allows for the noise's spread about its mean.
    return np.asarray(noise_bands + np.log(np.maximum(ratios - 2, 0.01)))


def updated_variances(variances: Floats, seen: Floats, expected: Floats) -> Floats:
    """One fixed-point step for the noise's variances: `v *= (v seen + 5) / (v expected + 5)`.

    `seen` and `expected` are the observed and the predicted squared errors, weighted by precision.
    """
    ratio = (variances * seen + _PRIOR_FRAMES) / (variances * expected + _PRIOR_FRAMES)
    return np.asarray(variances * ratio.clip(1 / _MAX_VARIANCE_RATIO, _MAX_VARIANCE_RATIO))
