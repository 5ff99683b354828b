"""Digital silence: padding, a muted start or a dropout, where the samples do not change."""

import numpy as np

from fetools.arrays import Bools, Ints, Samples
from fetools.dsp.framing import Framing


def silent_runs(samples: Samples, least: int) -> Ints:
    """The start and the stop (runs, 2) of each run of at least `least` equal samples."""
    repeats = np.concatenate([[False], samples[1:] == samples[:-1], [False]])
    runs = np.flatnonzero(repeats[1:] != repeats[:-1]).reshape(-1, 2) + np.array([0, 1])
    return np.asarray(runs[runs[:, 1] - runs[:, 0] >= least])


def sound_frames(samples: Samples, framing: Framing) -> Bools:
    """Whether each frame lies clear of all silence that is half a frame long."""
    is_sound = np.ones(framing.count(len(samples)), bool)
    for start, stop in silent_runs(samples, max(2, framing.length // 2)) - framing.start(0):
        first = (start - framing.length) // framing.shift + 1
        is_sound[max(first, 0) : max(-(-stop // framing.shift), 0)] = False
    return is_sound


def without_silence(samples: Samples, rate: float) -> Samples:
    """The samples, less each silence of 12 ms or more."""
    edges = silent_runs(samples, max(2, int(rate / 80))).ravel()
    return np.concatenate(np.split(samples, edges)[::2])
