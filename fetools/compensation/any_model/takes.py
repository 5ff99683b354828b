"""A sample of audio, of bounded size, from which to compensate a model."""

from typing import NamedTuple
from zlib import crc32

import numpy as np

from fetools.arrays import Floats, Samples, equal_ranges

_MAX_TAKE_SECONDS, _MAX_SECONDS = 20, 180


class Take(NamedTuple):
    """An utterance or a part of one, at the model's rate. `cleaned` is None until it is needed."""

    key: str
    speaker: str
    samples: Samples
    cleaned: Floats | None = None


class TakeSample:
    """Takes are chosen by a hash of their keys, so that their order has no effect."""

    def __init__(self, rate: float) -> None:
        self._rate, self._ranked = rate, dict[tuple[int, str], Take]()
        self._count, self._limit = 0, (1 << 32, "")

    def add(self, key: str, take: Take) -> None:
        count = len(take.samples)
        for rows in equal_ranges(count, int(np.ceil(count / self._rate / _MAX_TAKE_SECONDS))):
            name = f"{key} {rows.start}" if rows.start else key
            rank = crc32(name.encode(errors="surrogateescape")), name
            if rank < self._limit and rank not in self._ranked:
                cleaned = None if take.cleaned is None else np.array(take.cleaned[rows])
                self._ranked[rank] = Take(name, take.speaker, np.array(take.samples[rows]), cleaned)
                self._count += rows.stop - rows.start
            while self._count > _MAX_SECONDS * self._rate:
                self._limit = max(self._ranked)
                self._count -= len(self._ranked.pop(self._limit).samples)

    @property
    def takes(self) -> list[Take]:
        """Sorted by speaker."""
        return sorted(self._ranked.values(), key=lambda take: (take.speaker, take.key))
