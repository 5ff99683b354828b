"""Digital silence: padding, a muted start or a dropout, where the samples do not change."""

import numpy as np

from fetools.arrays import Bools, Floats, Ints, Samples
from fetools.dsp.framing import Framing
from fetools.dsp.lazy import stretches
from fetools.dsp.signal import Signal

_SAMPLES_AT_ONCE = 1 << 18


def silent_runs(samples: Samples, least: int) -> Ints:
    """The start and the stop (runs, 2) of each run of at least `least` equal samples."""
    repeats = np.concatenate([[False], samples[1:] == samples[:-1], [False]])
    runs = np.flatnonzero(repeats[1:] != repeats[:-1]).reshape(-1, 2) + np.array([0, 1])
    return np.asarray(runs[runs[:, 1] - runs[:, 0] >= least])


def sound_frames(samples: Signal, framing: Framing) -> Bools:
    """Whether each frame lies clear of all silence that is half a frame long."""
    is_sound, least = np.ones(framing.count(len(samples)), bool), max(2, framing.length // 2)
    for first_sample in range(0, len(samples), _SAMPLES_AT_ONCE):
        stretch = samples[first_sample : first_sample + _SAMPLES_AT_ONCE + least]
        for start, stop in silent_runs(stretch, least) + first_sample - framing.start(0):
            first = (start - framing.length) // framing.shift + 1
            is_sound[max(first, 0) : max(-(-stop // framing.shift), 0)] = False
    return is_sound


def fill_silence(is_sound: Bools, energies: Floats, *features: Floats) -> None:
    """In place, give silent frames the mean of the quietest tenth of the others: a real pause.

    Left alone, their energy's derivatives would be far beyond any that a model has seen.
    """
    if is_sound.all() or not is_sound.any():
        return
    sound = np.flatnonzero(is_sound)
    quietest = sound[np.argsort(energies[sound], kind="stable")[: max(1, len(sound) // 10)]]
    for values in (energies, *features):
        if len(values):
            values[~is_sound] = values[quietest].mean(axis=0)


def without_silence(samples: Samples, rate: float) -> Samples:
    """The samples, less each silence of 12 ms or more."""
    edges = silent_runs(samples, max(2, int(rate / 80))).ravel()
    return np.concatenate(np.split(samples, edges)[::2]) if len(edges) else samples


def loud_power(samples: Samples, rate: float) -> Floats:
    """Each channel's power in its loudest tenths of a second, of which a click fills too few."""
    powers = []
    for stretch in stretches(samples):
        size = max(1, min(int(rate) // 10, len(stretch)))
        blocks = stretch[: len(stretch) // size * size].reshape(-1, size, stretch.shape[1])
        powers.append(blocks.var(axis=1, dtype=np.float32))
    return np.asarray(np.quantile(np.concatenate(powers), 0.98, axis=0))
