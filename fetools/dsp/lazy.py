"""Long audio that behaves like an array, but is read or computed one chunk at a time."""

from collections.abc import Callable, Iterator
from typing import cast

import numpy as np

from fetools.arrays import Samples, row_ranges
from fetools.dsp.signal import Signal

_STRETCH_SAMPLES = 1 << 18


class _LazySamples:
    """Supports `shape`, row slices and channel selection. Only `np.asarray` reads the samples."""

    def __init__(self, read: Callable[[slice], Samples], rows: range, channels: int | None) -> None:
        self._read, self._rows, self._channels = read, rows, channels
        self.shape = (len(rows),) if channels is None else (len(rows), channels)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: slice | tuple[slice, int]) -> "_LazySamples":
        if isinstance(index, slice):
            return _LazySamples(self._read, self._rows[index], self._channels)
        rows, channel = index
        return _LazySamples(lambda part: self._read(part)[:, channel], self._rows[rows], None)

    def __array__(self, dtype: object = None, copy: object = None) -> Samples:
        return self._read(slice(self._rows.start, self._rows.stop) if self._rows else slice(0, 0))


def lazy(count: int, read: Callable[[slice], Samples], channels: int | None = None) -> Samples:
    """Samples (count,) or (count, channels) that `read` supplies, given an in-range row slice."""
    return cast(Samples, _LazySamples(read, range(count), channels))


def is_lazy(samples: object) -> bool:
    return isinstance(samples, _LazySamples)


def mapped(
    function: Callable[[Samples], Samples], samples: Samples, channels: int | None = None
) -> Samples:
    """Apply a row-wise function: at once to an array, or on reading to lazy samples."""
    if not is_lazy(samples):
        return function(samples)
    return lazy(len(samples), lambda rows: function(np.asarray(samples[rows])), channels)


def stretches(samples: Signal) -> Iterator[Samples]:
    """Yield all the samples in chunks of bounded length. There is always at least one chunk."""
    for rows in row_ranges(len(samples), _STRETCH_SAMPLES) or [slice(0, 0)]:
        yield np.asarray(samples[rows])
