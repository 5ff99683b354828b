"""From the network's log gains to the gains that are applied."""

import os

import numpy as np

from fetools.arrays import Floats

GATE_FRAMES = 250  # on each side

_GATE_RANGE = float(os.environ.get("A", 0.3)), float(os.environ.get("B", 0.6))
_MIN_LOG_GAIN = -30.0


def gate(removed: Floats) -> Floats:
    """How much of each frame's gains to apply, from 0 to 1, given its mean loss in log bands.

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
    return np.asarray(1 + strengths[:, None] * np.expm1(np.maximum(log_gains, _MIN_LOG_GAIN) / 2))
