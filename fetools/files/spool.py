"""Arrays kept in a temporary file, so that memory use does not grow with their number."""

import math
import mmap
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import IO, Any, Generic, TypeVar, cast

import numpy as np

from fetools.arrays import Samples
from fetools.dsp.lazy import is_cheap_to_reopen, lazy_copy, stretches

Metadata = TypeVar("Metadata")

_MAX_BYTES_IN_MEMORY = 1 << 23


@dataclass(repr=False, eq=False)
class Spooled:
    """A proxy for an array in a spool file. Slicing it reads those rows."""

    spool: "Spool"  # keeps the file open, since the spool closes it when it is collected
    file: IO[bytes]
    start: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice) -> Samples:
        first, stop, _ = rows.indices(len(self))
        shape = max(0, stop - first), *self.shape[1:]
        if not (count := math.prod(shape)):
            return np.empty(shape, self.dtype)
        offset = self.start + first * self.dtype.itemsize * math.prod(self.shape[1:])
        # Unlike a read, mmap does not move the file position, which forked processes share.
        with mmap.mmap(self.file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            return np.frombuffer(content, self.dtype, count, offset).reshape(shape).copy()


class Spool:
    def __init__(self) -> None:
        self._files: dict[int, IO[bytes]] = {}  # by process ID, as forks would share an offset

    def __del__(self) -> None:
        for file in self._files.values():
            file.close()

    def keep(self, array: Samples) -> Spooled:
        return self.keep_joined(stretches(array))

    def keep_joined(self, blocks: Iterable[Samples]) -> Spooled:
        """Store one or more blocks of rows as a single array."""
        import tempfile

        if os.getpid() not in self._files:
            self._files[os.getpid()] = tempfile.TemporaryFile()  # noqa: SIM115
        file = self._files[os.getpid()]
        start, count = file.tell(), 0
        for block in blocks:
            file.write(np.ascontiguousarray(block).reshape(-1).view(np.uint8).data)
            count += len(block)
        file.flush()
        return Spooled(self, file, start, (count, *block.shape[1:]), block.dtype)


def joined_blocks(blocks: Iterator[Samples], may_spool: bool) -> Samples:
    """Join blocks (count, channels) in an array or, if they are many, in a temporary file."""
    data, block = bytearray(), np.empty((0, 1), np.int16)
    for block in blocks:
        data += block.data
        if may_spool and len(data) > _MAX_BYTES_IN_MEMORY:
            break
    samples = np.frombuffer(data, block.dtype).reshape(-1, block.shape[1])
    if not may_spool or len(data) <= _MAX_BYTES_IN_MEMORY:
        return samples
    spooled = Spool().keep_joined(chain([samples], blocks))
    return lazy_copy(len(spooled), spooled.__getitem__, block.shape[1])


class CutSources(Generic[Metadata]):
    """A cache of arrays, each with its metadata, from which many segments are cut in any order.

    The latest array stays in memory. When another replaces it, it moves to a temporary file if it
    is known to be needed again or has already been loaded twice.
    """

    def __init__(self) -> None:
        self._latest: tuple[object, Samples, Metadata] | None = None
        self._is_worth_keeping = False
        self._seen: set[int] = set()
        self._spooled: dict[object, tuple[Spooled, Metadata]] = {}
        self._spool = Spool()

    def get(
        self, name: object, load: Callable[[], tuple[Samples, Metadata]], *, is_reused: bool = False
    ) -> tuple[Samples, Metadata]:
        """Return the array and its metadata. Use only its shape and slices of its rows."""
        if name in self._spooled:
            return cast(tuple[Samples, Metadata], self._spooled[name])
        if not (self._latest and self._latest[0] == name):
            self._evict_latest()
            self._latest = name, *load()
            self._is_worth_keeping = hash(name) in self._seen
            self._seen.add(hash(name))
        self._is_worth_keeping |= is_reused
        return self._latest[1:]

    def forget(self, name: object) -> None:
        if self._latest and self._latest[0] == name:
            self._latest = None
        if self._spooled.pop(name, None) and not self._spooled:
            self._spool = Spool()  # dropping the old spool frees its disk space

    def _evict_latest(self) -> None:
        if self._latest and self._is_worth_keeping and not is_cheap_to_reopen(self._latest[1]):
            name, array, metadata = self._latest
            self._spooled[name] = self._spool.keep(array), metadata
        self._latest = None
