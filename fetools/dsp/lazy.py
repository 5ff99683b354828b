"""Long audio that behaves like an array, but is read or computed one chunk at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import cast

import numpy as np

from fetools.arrays import Samples, row_ranges
from fetools.dsp.signal import Signal

_STRETCH_SAMPLES = 1 << 18


class _LazySamples:
    """Supports `shape`, row slices and channel selection. Only `np.asarray` reads the samples."""

    def __init__(self, read: Callable[[slice], Samples], rows: range, channels: int | None) -> None:
        self._read, self._rows, self._channels = read, rows, channels
        self.is_copy = False  # of audio that is slow to decode again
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


def lazy_copy(count: int, read: Callable[[slice], Samples], channels: int) -> Samples:
    """Like `lazy`, for samples that were decoded into a temporary file."""
    samples = _LazySamples(read, range(count), channels)
    samples.is_copy = True
    return cast(Samples, samples)


def is_cheap_to_reopen(samples: object) -> bool:
    return isinstance(samples, _LazySamples) and not samples.is_copy


def is_lazy(samples: object) -> bool:
    return isinstance(samples, _LazySamples)


def mapped(
    function: Callable[[Samples], Samples], samples: Samples, channels: int | None = None
) -> Samples:
    """Apply a row-wise function: at once to an array, or on reading to lazy samples."""
    if not is_lazy(samples):
        return function(samples)
    result = _LazySamples(
        lambda rows: function(np.asarray(samples[rows])), range(len(samples)), channels
    )
    result.is_copy = not is_cheap_to_reopen(samples)
    return cast(Samples, result)


def stretches(samples: Signal) -> Iterator[Samples]:
    """Yield all the samples in chunks of bounded length. There is always at least one chunk."""
    for rows in row_ranges(len(samples), _STRETCH_SAMPLES) or [slice(0, 0)]:
        yield np.asarray(samples[rows])


def interleaved(channels: Sequence[Iterable[Samples]]) -> Iterator[Samples]:
    """Yield blocks (count, channels) from each channel's chunks, which may differ in length."""
    sources = [filter(len, each) for each in channels]
    held: list[Samples] = [np.empty(0)] * len(sources)
    while True:
        held = [old if len(old) else next(new, old) for old, new in zip(held, sources, strict=True)]
        if not (count := min(map(len, held))):
            return
        yield np.stack([each[:count] for each in held], axis=1)
        held = [each[count:] for each in held]
