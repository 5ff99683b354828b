"""A speech detector that needs no training. It compares each node's energy with its noise."""

import numpy as np

from fetools.arrays import Bools, Floats, quantile
from fetools.frontends.wpdam.packets import NUM_NODES, VOICED_TREE, Packets, band_powers, pooling

_SMOOTHED_FRAMES = 5
_MIN_ENERGY = 1e-3
_NOISE_FRACTION = 0.3
_BASE_FRACTION = 0.2
_MARGIN_FRACTION, _MARGIN_DB = 0.3, (1.0, 3.0)
_VALUES_AT_ONCE = 1 << 19


def detect_speech(packets: Packets, silent: Bools) -> Bools:
    """Mark the speech frames. Digital silence is left out, or it would be taken for the noise."""
    nodes = pooling(VOICED_TREE)[:, :NUM_NODES]
    energies = np.empty((len(silent), NUM_NODES), np.float32)
    for rows, magnitudes in packets:
        energies[rows] = band_powers(magnitudes) @ nodes
    step = max(1, _VALUES_AT_ONCE // len(silent))
    groups = (energies[~silent, first : first + step] for first in range(0, NUM_NODES, step))
    levels = 10 * np.log10(sum(map(_summed_snr, groups), np.zeros(1)) / NUM_NODES)
    base = quantile(levels, _BASE_FRACTION)
    speech = np.zeros(len(silent), bool)
    speech[~silent] = levels > base + np.clip(_MARGIN_FRACTION * (levels.max() - base), *_MARGIN_DB)
    return speech


def _summed_snr(energies: Floats) -> Floats:
    """Smooth energies (frames, nodes), divide each by its node's noise, and sum over the nodes."""
    count, context = len(energies), _SMOOTHED_FRAMES // 2
    padded = energies.take(np.arange(-context, count + context), axis=0, mode="clip")
    total = sum((padded[lag:][:count] for lag in range(1, _SMOOTHED_FRAMES)), padded[:count])
    smoothed = total / _SMOOTHED_FRAMES + _MIN_ENERGY
    lowest = np.sort(smoothed, axis=0)[: max(1, int(_NOISE_FRACTION * count))]
    return np.asarray(smoothed @ (1 / lowest.mean(axis=0, dtype=np.float64)))
