"""Digital silence: 12.5 ms or more in which the samples do not change.

Padding, a muted start and dropouts all produce it. A method that measures the noise in the quietest
frames must exclude it, or it would mistake the silence for the noise.
"""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from fetools.arrays import Bools, Floats, Ints, Samples, row_ranges
from fetools.dsp.framing import Framing
from fetools.dsp.lazy import stretches
from fetools.dsp.signal import Signal

_MIN_SECONDS = 0.0125
_SAMPLES_AT_ONCE, _FRAMES_AT_ONCE = 1 << 18, 1000


def silent_runs(signal: Signal, rate: float, resolution: float = 0) -> Ints:
    """The start and the stop (runs, 2) of each silence, in order and without overlap.

    If `resolution` is given, the samples are first rounded to multiples of it.
    """
    min_length, found = max(2, int(_MIN_SECONDS * rate)), [np.empty((0, 2), int)]
    for first in range(0, len(signal), _SAMPLES_AT_ONCE):
        samples = np.asarray(signal[first : first + _SAMPLES_AT_ONCE + min_length])
        if resolution:
            samples = np.rint(samples / np.float32(resolution))
        repeats = np.concatenate([[False], samples[1:] == samples[:-1], [False]])
        runs = np.flatnonzero(repeats[1:] != repeats[:-1]).reshape(-1, 2) + np.array([0, 1])
        found.append(first + runs[runs[:, 1] - runs[:, 0] >= min_length])
    return np.maximum.accumulate(np.concatenate(found).ravel()).reshape(-1, 2)


def silent_fractions(runs: Ints, starts: Ints, stops: Ints) -> Floats:
    """For each span of samples, the fraction that lies in one of the `silent_runs`."""
    if not len(runs):
        return np.zeros(len(starts))
    silent_so_far = np.cumsum(np.diff(runs, prepend=runs[:, :1]))
    before, after = (np.interp(edges, runs.ravel(), silent_so_far) for edges in (starts, stops))
    return np.asarray((after - before) / (stops - starts))


def sound_frames(signal: Signal, rate: float, framing: Framing) -> Bools:
    """A mask of the frames that contain no digital silence."""
    runs, count = silent_runs(signal, rate), framing.count(len(signal))
    if not len(runs):
        return np.ones(count, bool)
    starts = framing.start(0) + framing.shift * np.arange(count)
    return np.asarray(silent_fractions(runs, starts, starts + framing.length) == 0)


def fill_silence(is_sound: Bools, energies: Floats, *features: Floats) -> None:
    """Replace silent frames, in place, with the mean of the quietest tenth of the other frames."""
    # This imitates a real pause. Otherwise the energy's deltas would exceed any seen in training.
    if is_sound.all() or not is_sound.any():
        return
    sound = np.flatnonzero(is_sound)
    quietest = sound[np.argsort(energies[sound], kind="stable")[: max(1, len(sound) // 10)]]
    for values in (energies, *features):
        if len(values):
            values[~is_sound] = values[quietest].mean(axis=0)


def around_silence(blocks: Iterable[Floats], is_sound: Bools, filler: Floats) -> Iterator[Floats]:
    """From blocks of rows for the frames of sound, yield runs of rows for all the frames."""
    sound, num_used, num_done = np.append(np.flatnonzero(is_sound), len(is_sound)), 0, 0
    for block in chain(blocks, [np.empty((0, len(filler)), np.float32)]):
        frames, num_used = sound[num_used:][: len(block)] - num_done, num_used + len(block)
        for part in row_ranges(sound[num_used] - num_done, _FRAMES_AT_ONCE):
            run = block[slice(*np.searchsorted(frames, [part.start, part.stop]))]
            if len(run) < part.stop - part.start:
                sounds, run = run, np.tile(filler.astype(np.float32), (part.stop - part.start, 1))
                run[is_sound[num_done:][part]] = sounds
            yield run
        num_done = sound[num_used]


def without_silence(samples: Samples, rate: float) -> Samples:
    """The samples, with each silence cut out."""
    edges = silent_runs(samples, rate).ravel()
    return np.concatenate(np.split(samples, edges)[::2]) if len(edges) else samples


def loud_power(samples: Samples, rate: float) -> Floats:
    """Each channel's power in its loudest 0.1 s blocks. The 98th percentile ignores clicks."""
    powers = []
    for chunk in stretches(samples):
        size = max(1, min(int(rate) // 10, len(chunk)))
        blocks = chunk[: len(chunk) // size * size].reshape(-1, size, chunk.shape[1])
        powers.append(blocks.var(axis=1, dtype=np.float32))
    return np.asarray(np.quantile(np.concatenate(powers), 0.98, axis=0))
