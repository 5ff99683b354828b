"""From the network's log gains to the gains that are applied."""

import numpy as np

from fetools.arrays import Floats

GATE_FRAMES = 250  # on each side

_GATE_RANGE = 0.45, 0.75  # nearly all clean speech lies under the first, and rooms over the second
_SLIGHT_LOSS = 0.8  # a log gain nearer 0 than this is shrunk, so that loud speech stays whole
_RUMBLE_WEIGHT = 0.6
_MIN_LOG_GAIN = -30.0


def losses(log_gains: Floats) -> Floats:
    """Each frame's mean loss in log bands. A rumble lies in the lowest band, so that counts too."""
    return np.asarray(-np.minimum(log_gains.mean(axis=1), _RUMBLE_WEIGHT * log_gains[:, 0]))


def gate(removed: Floats) -> Floats:
    """How much of each frame's gains to apply, from 0 to 1, given its `losses`.

    Where the network would remove only a little in the seconds around, the speech is clean and
    dry. It then stays exactly as it is.
    """
    totals, frames = np.append(0, np.cumsum(removed, dtype=np.float64)), np.arange(len(removed))
    starts, stops = (
        np.maximum(frames - GATE_FRAMES, 0),
        np.minimum(frames + GATE_FRAMES, len(frames)),
    )
    return np.asarray(
        np.interp((totals[stops] - totals[starts]) / (stops - starts), _GATE_RANGE, [0, 1])
    )


def amplitude_gains(log_gains: Floats, strengths: Floats) -> Floats:
    """`strengths` (frames,) go from 0, which keeps the input, to 1."""
    log_gains = log_gains * np.square(np.tanh(log_gains / np.float32(_SLIGHT_LOSS)))
    changes = np.exp(np.maximum(log_gains, _MIN_LOG_GAIN) / 2) - 1
    return np.asarray(1 + strengths[:, None] * changes)
