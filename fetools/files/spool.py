"""Arrays that wait in a temporary file, so that memory does not grow with their number."""

import math
import mmap
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import IO, Any, Generic, TypeVar, cast

import numpy as np

from fetools.arrays import Samples
from fetools.dsp.lazy import stretches

Extra = TypeVar("Extra")


@dataclass(repr=False, eq=False)
class Spooled:
    """Stands for an array, of which a slice of rows can be read."""

    spool: "Spool"  # which closes the file once nothing refers to it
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
        # A map leaves the file's position alone, which forked processes share.
        with mmap.mmap(self.file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            return np.frombuffer(content, self.dtype, count, offset).reshape(shape).copy()


class Spool:
    def __init__(self) -> None:
        self._files: dict[int, IO[bytes]] = {}  # by process, as forked ones would share an offset

    def __del__(self) -> None:
        for file in self._files.values():
            file.close()

    def keep(self, array: Samples) -> Spooled:
        return self.keep_joined(stretches(array))

    def keep_joined(self, pieces: Iterable[Samples]) -> Spooled:
        """One array, of at least one piece, each of which has some of its rows."""
        import tempfile

        if os.getpid() not in self._files:
            self._files[os.getpid()] = tempfile.TemporaryFile()  # noqa: SIM115
        file = self._files[os.getpid()]
        start, count = file.tell(), 0
        for piece in pieces:
            file.write(np.ascontiguousarray(piece).reshape(-1).view(np.uint8).data)
            count += len(piece)
        file.flush()
        return Spooled(self, file, start, (count, *piece.shape[1:]), piece.dtype)


class CutSources(Generic[Extra]):
    """Arrays that many pieces are cut from, in any order, each with something that describes it.

    The latest is in memory. One that is known to be needed again, or that has already had to be
    read twice, is spooled when another takes its place.
    """

    def __init__(self) -> None:
        self._latest: tuple[object, Samples, Extra] | None = None
        self._is_worth_keeping = False
        self._seen: set[int] = set()
        self._spooled: dict[object, tuple[Spooled, Extra]] = {}
        self._spool = Spool()

    def get(
        self, name: object, load: Callable[[], tuple[Samples, Extra]], *, is_due_again: bool = False
    ) -> tuple[Samples, Extra]:
        """Of the array, only its shape and slices of its rows may be used."""
        if name in self._spooled:
            return cast(tuple[Samples, Extra], self._spooled[name])
        if not (self._latest and self._latest[0] == name):
            self._put_aside()
            self._latest = name, *load()
            self._is_worth_keeping = hash(name) in self._seen
            self._seen.add(hash(name))
        self._is_worth_keeping |= is_due_again
        return self._latest[1:]

    def forget(self, name: object) -> None:
        if self._latest and self._latest[0] == name:
            self._latest = None
        if self._spooled.pop(name, None) and not self._spooled:
            self._spool = Spool()  # which frees the disk

    def _put_aside(self) -> None:
        if self._latest and self._is_worth_keeping and isinstance(self._latest[1], np.ndarray):
            name, array, extra = self._latest
            self._spooled[name] = self._spool.keep(array), extra
        self._latest = None
