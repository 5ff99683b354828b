"""Label files: lines of `[start [end]] name [score] {auxiliary-name [score]}`."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from htk_io._text import (
    Path,
    excerpt,
    quote_label,
    read_file,
    split_strings,
    text_lines,
    unquote,
    write_file,
)
from htk_io.errors import HtkError

_NUMBER = re.compile(rb"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_ALTERNATIVE = b"///"


@dataclass(frozen=True)
class Label:
    """One line. Times are in units of 100 ns; `auxiliary` has the higher levels."""

    name: str
    start: float | None = None
    end: float | None = None
    score: float | None = None
    auxiliary: tuple[tuple[str, float | None], ...] = ()


# The alternatives of an N-best list, best first. Most transcriptions have one.
Transcription = list[list[Label]]


def parse_labels(data: bytes, name: str = "<bytes>") -> Transcription:
    """Parse a label file into its alternatives, each a list of labels."""
    return parse_label_lines(enumerate(text_lines(data, name), 1), name)


def format_labels(
    transcription: Sequence[Sequence[Label]], quote: str = "", numeric_escapes: bool = True
) -> bytes:
    """Write a label file from its alternatives. See HTK's LABELSQUOTE and NONUMESCAPES."""
    alternatives = (
        b"".join(_format_label(label, quote, numeric_escapes) for label in labels)
        for labels in transcription
    )
    return (_ALTERNATIVE + b"\n").join(alternatives)


def read_labels(path: Path) -> Transcription:
    """Read a label file."""
    return parse_labels(read_file(path), os.fspath(path))


def write_labels(path: Path, transcription: Sequence[Sequence[Label]]) -> None:
    """Write a label file."""
    write_file(path, format_labels(transcription))


def parse_label_lines(lines: Iterable[tuple[int, bytes]], name: str) -> Transcription:
    """Parse numbered lines, of a label file or of an entry in an MLF."""
    transcription: Transcription = [[]]
    for number, line in lines:
        if line.strip() == _ALTERNATIVE:
            transcription.append([])
        elif line.strip():
            transcription[-1].append(_parse_label(line, f"{name}: line {number}"))
    return transcription


def _parse_label(line: bytes, place: str) -> Label:
    words = split_strings(line, place)
    numbers = [float(word) if _NUMBER.fullmatch(word) else None for word in words]
    if not all(math.isfinite(number) for number in numbers if number):
        raise HtkError(f"{place}: a number is too large in {excerpt(line)}")
    # The last word is a name even if it looks like a number: HLEd writes "0 100 2" so.
    timed = 0
    while timed < min(2, len(words) - 1) and numbers[timed] is not None:
        timed += 1
    names: list[tuple[str, float | None]] = []
    for word, number in zip(words[timed:], numbers[timed:], strict=True):
        if number is not None and names and names[-1][1] is None:
            names[-1] = (names[-1][0], number)
        else:
            names.append((unquote(word), None))
    start, end, *_ = [*numbers[:timed], None, None]
    return Label(names[0][0], start, end, names[0][1], tuple(names[1:]))


def _format_label(label: Label, quote: str, numeric_escapes: bool) -> bytes:
    names = [(label.name, label.score), *label.auxiliary]
    times = [time for time in (label.start, label.end) if time is not None]
    if label.start is None and times:
        raise HtkError(f"the label {label.name!r} has an end but no start")
    if not all(map(math.isfinite, [*times, *(score or 0 for _, score in names)])):
        raise HtkError(f"the label {label.name!r} has a time or a score that is not finite")
    words = [b"%.0f" % time for time in times]
    for name, score in names:
        words.append(quote_label(name, quote, numeric_escapes))
        if score is not None:
            words.append(b"%f" % score)
    return b" ".join(words) + b"\n"
