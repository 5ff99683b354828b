"""The frames from which a noise is first guessed."""

import numpy as np

from fetools.arrays import Floats, Ints

_SMOOTHING_FRAMES = 9  # unsmoothed, the quietest frames would be the noise's own dips
_MIN_FRAMES = 3


def quietest_frames(bands: Floats, fraction: float) -> Ints:
    """The rows of log bands (frames, bands) that make up their quietest `fraction`."""
    loudness = np.pad(bands.mean(axis=1), _SMOOTHING_FRAMES // 2, mode="edge")
    ranks = np.argsort(np.convolve(loudness, np.ones(_SMOOTHING_FRAMES), "valid"), kind="stable")
    return ranks[: max(_MIN_FRAMES, int(fraction * len(ranks)))]
