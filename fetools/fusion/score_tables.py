"""Reading the streams' tables side by side, matched by key and never by position."""

from collections.abc import Iterator

import numpy as np

from fetools.arrays import Floats, Samples
from fetools.errors import FetoolsError, SkipUtterance
from fetools.tables.arrays import ArrayTable
from fetools.tables.reader import Entry, Lookup

_MAX_HELD_BYTES = 1 << 29


class ScoreTable(ArrayTable):
    """Vectors of word scores, or matrices of frame likelihoods."""

    def _checked(self, array: Samples) -> Samples:
        if array.dtype.kind != "f":
            raise FetoolsError("expected log scores, found integers")
        return super()._checked(array)


class KeyedStream(Lookup[Samples]):
    """A table that must contain every key that is looked up. Error messages call it `role`.

    If an archive is in another order, the entries passed over are held in memory, up to a limit.
    """

    def __init__(self, table: ArrayTable, role: str) -> None:
        super().__init__(table)
        self.name = f"{role} ({table.name})"
        self._held_bytes, self._is_holding = 0, True
        self._unread = self._within_limit(self._unread)

    def take(self, key: str) -> Floats:
        entry = self.find(key)
        if entry is None:
            raise FetoolsError(f"missing from {self.name}")
        self._held_bytes -= _size(entry)
        if (value := self.pop(key)) is None:
            raise SkipUtterance(f"unreadable in {self.name}")
        return value

    def leftover_keys(self) -> list[str]:
        self._is_holding = False
        return super().leftover_keys()

    def _within_limit(self, entries: Iterator[Entry]) -> Iterator[Entry]:
        for entry in entries:
            self._held_bytes += _size(entry)
            yield entry
            if self._is_holding and self._held_bytes > _MAX_HELD_BYTES:
                raise FetoolsError(
                    f"not in the next {_MAX_HELD_BYTES >> 20} MiB of {self.name}: it is missing, "
                    "or the order differs too much for an archive and needs an scp"
                )


def _size(entry: Entry) -> int:
    return entry.value.nbytes if isinstance(entry.value, np.ndarray) else 0
