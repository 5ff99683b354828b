"""HTK's dither, which is POSIX drand48 from a fixed seed, drawn a block at a time."""

import numpy as np

from fetools.arrays import Floats, Samples

_MULTIPLIER, _INCREMENT = 0x5DEECE66D, 11
_FIRST_STATE = 12345 << 16 | 0x330E
_MODULUS = 1 << 48


class Dither:
    """Uniform noise within `amplitude` of 0, in blocks of up to `block_size` draws."""

    def __init__(self, amplitude: float, block_size: int) -> None:
        self._amplitude = np.float32(amplitude)
        # n steps take a state x to a^n x + c (1 + a + ... + a^(n-1)). Overflow does no harm,
        # since the modulus divides 2^64.
        self._powers = np.cumprod(np.full(block_size, _MULTIPLIER, np.uint64))
        self._offsets = (np.cumsum(self._powers) - self._powers + 1) * np.uint64(_INCREMENT)

    def added_to(self, frames: Samples, num_drawn: int) -> Floats:
        """Add noise to the frames, skipping the generator's first `num_drawn` numbers."""
        count, state = frames.size, np.uint64(_state_after(num_drawn))
        states = (self._powers[:count] * state + self._offsets[:count]) % np.uint64(_MODULUS)
        uniform = (states / _MODULUS).astype(np.float32).astype(np.float64)  # rounded as in HTK
        return np.asarray(frames + (2 * uniform.reshape(frames.shape) - 1) * self._amplitude)


def _state_after(steps: int) -> int:
    """The state after n steps, with the geometric sum written as (a^n - 1) / (a - 1)."""
    power = pow(_MULTIPLIER, steps, (_MULTIPLIER - 1) * _MODULUS)  # keeps the division exact
    return (power * _FIRST_STATE + _INCREMENT * ((power - 1) // (_MULTIPLIER - 1))) % _MODULUS
