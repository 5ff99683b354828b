"""First-order smoothing over frames, equations (2) and (11), as matrix products."""

from functools import cache

import numpy as np

from fetools.arrays import Floats

_FRAMES_AT_ONCE = 64


class Smoother:
    """Computes `y[m] = (1 - memory) x[m] + memory y[m - 1]`, keeping its state between calls."""

    def __init__(self, memory: float, start: Floats) -> None:
        self.last = start
        self._weights = _weights(memory)

    def __call__(self, values: Floats) -> Floats:
        """Smooth float32 values (frames, dim)."""
        smoothed = np.empty_like(values)
        for first in range(0, len(values), _FRAMES_AT_ONCE):
            inputs = np.concatenate([self.last[None], values[first : first + _FRAMES_AT_ONCE]])
            outputs = self._weights[1 : len(inputs), : len(inputs)] @ inputs
            smoothed[first : first + _FRAMES_AT_ONCE], self.last = outputs, outputs[-1]
        return smoothed


@cache
def _weights(memory: float) -> Floats:
    """The recursion as a matrix. Column 0 weights the previous output, and the rest the inputs."""
    steps = np.arange(_FRAMES_AT_ONCE + 1)
    weights = np.tril(memory ** (steps[:, None] - steps))
    weights[:, 1:] *= 1 - memory
    return np.asarray(weights, np.float32)
