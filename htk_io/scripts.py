"""Script files (-S), and the extended file names that they may hold."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass

from htk_io._text import (
    Path,
    decode,
    encode,
    excerpt,
    read_file,
    text_lines,
    write_file,
)
from htk_io.errors import HtkError

_WORD = re.compile(rb""""([^"]*)"|'([^']*)'|([^\s"']\S*)|\S""")
_BARE_WORD = re.compile(rb"""[^\s"'\xef]\S*""")
_SEGMENT = re.compile(r"\[([0-9]{1,18}), ?([0-9]{1,18}|-1)\]\Z")


@dataclass(frozen=True)
class ExtendedName:
    """A file name of the form `logical=physical[first,last]`; only `physical` is required.

    `segment` counts samples or frames from 0 and includes its last one, for which -1 is the end.
    """

    logical: str
    physical: str
    segment: tuple[int, int] | None = None

    @classmethod
    def parse(cls, word: str) -> ExtendedName:
        """Split a word of a script or a command line."""
        match = _SEGMENT.search(word)
        segment = (int(match[1]), int(match[2])) if match else None
        if segment and segment[0] > segment[1] >= 0:
            raise HtkError(f"{word}: the segment ends before it starts")
        logical, equals, physical = (word[: match.start()] if match else word).partition("=")
        return cls(logical, physical if equals else logical, segment)

    def rows(self, count: int) -> slice:
        """The rows meant, in a file that has `count` of them."""
        first, last = self.segment or (0, count - 1)
        last = max(first, count - 1) if self.segment and last < 0 else last
        if last >= count:
            raise HtkError(f"{self}: the segment runs past the last index, {count - 1}")
        return slice(first, last + 1)

    def __str__(self) -> str:
        plain = self.logical == self.physical
        name = self.physical if plain else f"{self.logical}={self.physical}"
        return f"{name}[{self.segment[0]},{self.segment[1]}]" if self.segment else name


def parse_script(data: bytes, name: str = "<bytes>") -> list[str]:
    """Return a script's words. Quotes group; there are no comments and no escapes."""
    lines, words = text_lines(data, name), []
    if not (b'"' in data or b"'" in data):
        return [decode(word) for line in lines for word in line.split()]
    for number, line in enumerate(lines, 1):
        for match in _WORD.finditer(line):
            if match.lastindex is None:
                rest = excerpt(line[match.start() :])
                raise HtkError(f"{name}: line {number}: unclosed quote in {rest}")
            words.append(decode(match[match.lastindex]))
    return words


def format_script(lines: Iterable[str | Iterable[str]]) -> bytes:
    """Write a script from lines of one word or several, quoted where they need it."""
    rows = ([line] if isinstance(line, str) else line for line in lines)
    return b"".join(b" ".join(map(_quoted, words)) + b"\n" for words in rows)


def read_script(path: Path) -> list[str]:
    """Read the words of a script file."""
    return parse_script(read_file(path), os.fspath(path))


def write_script(path: Path, lines: Iterable[str | Iterable[str]]) -> None:
    """Write a script file."""
    write_file(path, format_script(lines))


def _quoted(word: str) -> bytes:
    raw = encode(word)
    if not re.search(rb"[\0\r\n]", raw):
        if _BARE_WORD.fullmatch(raw):
            return raw
        for mark in (b'"', b"'"):
            if mark not in raw:
                return mark + raw + mark
    raise HtkError(f"{word!r} cannot stand in an HTK script, which has no escapes")
