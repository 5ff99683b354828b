"""The envelope of a magnitude spectrum, extracted by amplitude demodulation."""

from typing import NamedTuple

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.workspace import Workspace


class Demodulation(NamedTuple):
    """The settings of an `Envelope`, which is floored at a fraction of the spectrum's mean."""

    taps: Floats  # float32, from the kernel's centre outward
    linear: bool
    floor: float

    @classmethod
    def of_width(cls, width: float, *, linear: bool, floor: float) -> "Demodulation":
        """Use a half sine with peak 1 and no zero taps, over the odd bin count nearest `width`."""
        half_width = int(width // 2)
        kernel = np.cos(np.pi * np.arange(-half_width, half_width + 1) / (2 * half_width + 2))
        taps = kernel[half_width:] / (kernel.sum() if linear else 1)
        return cls(taps.astype(np.float32), linear, floor)


class Envelope(Workspace):
    """Spreads each bin over its neighbours by a symmetric kernel; bins outside count as zero.

    With the spectrum S and the kernel h, as in Zhu and Alwan (2003):

        linear, equation 2      E[k] = sum_i S[i] h[k - i], here divided by sum(h)
        nonlinear, equation 3   E[k] = max_i S[i] h[k - i]

    In the nonlinear form, peaks mask the valleys between them.
    """

    def __init__(self, demodulation: Demodulation, num_bins: int, block_size: int) -> None:
        self._taps, linear, self._floor = demodulation
        self._half_width = len(self._taps) - 1
        self._merge = np.add if linear else np.maximum
        # With zeros between the rows, a whole block is one signal and a shift is one slice.
        self._width = num_bins + self._half_width
        self._padded = np.zeros(block_size * self._width + 2 * self._half_width, np.float32)
        self._result, self._pair = np.empty((2, block_size * self._width), np.float32)

    def __call__(self, spectra: Floats) -> Floats:
        count, num_bins = spectra.shape
        size = count * self._width
        centre, result, pair = self._shifted(0, size), self._result[:size], self._pair[:size]
        centre.reshape(count, self._width)[:, :num_bins] = spectra
        np.multiply(centre, self._taps[0], out=result)
        for lag in range(1, self._half_width + 1):
            self._merge(self._shifted(-lag, size), self._shifted(lag, size), out=pair)
            pair *= self._taps[lag]
            self._merge(result, pair, out=result)
        floors = spectra.mean(axis=1, keepdims=True) * self._floor
        return np.asarray(np.maximum(result.reshape(count, self._width)[:, :num_bins], floors))

    def _shifted(self, lag: int, size: int) -> Floats:
        return self._padded[self._half_width + lag :][:size]
