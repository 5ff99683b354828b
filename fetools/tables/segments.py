"""Kaldi's `segments` files: `utterance recording start end [channel]`, in seconds."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from fetools.errors import FetoolsError, SkipUtterance
from fetools.files.text import TextFile
from fetools.paths import FileName
from fetools.tables.lists import PackedRows
from fetools.tables.repeats import repeated_keys, warn_of_repeats

_TO_THE_END = -1


class Segment(NamedTuple):
    place: str  # for messages
    key: str
    recording: str
    start: float = 0.0
    end: float = _TO_THE_END
    channel: int | None = None

    def rows(self, count: int, rate: int, max_overshoot: float, min_length: float) -> slice:
        """The segment's slice of a recording that has `count` samples."""
        duration = count / rate
        end = duration if self.end == _TO_THE_END else self.end
        if self.start > duration or end > duration + max_overshoot:
            raise SkipUtterance(
                f"out of range: {self.start:g} to {end:g} s, in a recording of {duration:g} s"
            )
        end = min(end, duration)
        if end - self.start < max(min_length, 1 / rate):
            raise SkipUtterance(f"shorter than --min-segment-length={min_length:g}")
        return slice(int(self.start * rate + 0.5), int(end * rate + 0.5))


class Segments:
    """A segments file. It is parsed up front, so that a bad line stops a run at its start."""

    def __init__(self, source: FileName) -> None:
        file = TextFile(source)
        self._name = file.name
        self._rows = PackedRows((n, *_parse_line(row, file.place(n))) for n, row in file.rows())
        warn_of_repeats(file.name, repeated_keys(self.keys))

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Segment]:
        for number, key, recording, start, end, channel in self._rows:
            place = f"{self._name}, line {number}, key {key}"
            yield Segment(place, key, recording, start, end, channel)

    def keys(self) -> Iterator[tuple[int, str]]:
        """Each line's number and key."""
        return (row[:2] for row in self._rows)


def _parse_line(fields: list[str], place: str) -> tuple[str, str, float, float, int | None]:
    try:
        key, recording, start_text, end_text, *rest = fields
        start, end = float(start_text), float(end_text)
        (channel,) = map(int, rest) if rest else [None]
        has_valid_times = 0 <= start <= (start if end == _TO_THE_END else end) < math.inf
        if not has_valid_times or (channel or 0) < 0:
            raise ValueError
        return key, recording, start, end, channel
    except ValueError:
        has_commas = any(re.fullmatch("[0-9]+,[0-9]+", field) for field in fields[2:4])
        hint = "; write decimal points, not commas" if has_commas else ""
        raise FetoolsError(
            f"{place}: a segment is 'utterance recording start end [channel]', in seconds, "
            f"not '{' '.join(fields)[:200]}'{hint}"
        ) from None
