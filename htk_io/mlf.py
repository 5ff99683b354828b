"""Master label files: many transcriptions in one file, found by pattern."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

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
from htk_io.labels import Transcription, format_labels, parse_label_lines, read_labels
from htk_io.masks import match_mask

_Parser = Callable[[Iterable[tuple[int, bytes]], str], Transcription]
_HEADER = b"#!MLF!#"
_WILDCARDS = re.compile(r"[*?]")
_FEW = 8
_ARROWS = {b"->": False, b"=>": True}


@dataclass(frozen=True)
class LabelFolder:
    """A folder that holds label files (`->`); `deep` (`=>`) also tries the name's own folders."""

    path: str
    deep: bool = False

    def find(
        self, name: str, read: Callable[[str], Transcription] = read_labels
    ) -> Transcription | None:
        """Read the file for this name, if it is here."""
        parts = name.split("/")
        for depth in range(1, len(parts) + 1 if self.deep else 2):
            path = os.path.join(self.path, *parts[-depth:])
            if os.path.isfile(path):
                return read(path)
        return None


class Mlf:
    """Pairs of a pattern and its transcription or folder, in order. The first match wins."""

    def __init__(self, entries: Iterable[tuple[str, Transcription | LabelFolder]] = ()) -> None:
        self.entries = tuple(entries)
        # A name can match only if it holds a pattern's literal pieces. Each pattern is indexed by
        # its file's name if few share that, and else by its rarest piece, so a look-up tries few.
        pieces = [_WILDCARDS.split(pattern) for pattern, _ in self.entries]
        file_names = [
            parts[-1].rpartition("/")[2] if _ends_plainly(parts) else None for parts in pieces
        ]
        name_counts, piece_counts = Counter(file_names), Counter(chain.from_iterable(pieces))
        self._by_file_name: dict[str, list[int]] = {}
        self._by_piece: dict[str, list[int]] = {}
        for index, (parts, file_name) in enumerate(zip(pieces, file_names, strict=True)):
            if file_name is not None and name_counts[file_name] <= _FEW:
                self._by_file_name.setdefault(file_name, []).append(index)
            else:
                rarest = min(parts, key=lambda part: (piece_counts[part], -len(part)))
                self._by_piece.setdefault(rarest, []).append(index)
        self._piece_lengths = set(map(len, self._by_piece))

    def find(
        self, name: str, read: Callable[[str], Transcription] = read_labels
    ) -> Transcription | None:
        """The transcription for a label file such as "data/u1.lab"; `read` serves the folders."""
        candidates, text = set(self._by_file_name.get(name.rpartition("/")[2], ())), "/" + name
        for length in self._piece_lengths:
            for start in range(len(text) - length + 1 if length else 1):
                candidates.update(self._by_piece.get(text[start : start + length], ()))
        for index in sorted(candidates):
            pattern, content = self.entries[index]
            if pattern == "*/" + name or match_mask(pattern, name, keep="") is not None:
                found = content.find(name, read) if isinstance(content, LabelFolder) else content
                if found is not None:
                    return found
        return None


def parse_mlf(data: bytes, name: str = "<bytes>", parse_entry: _Parser = parse_label_lines) -> Mlf:
    """Parse a master label file. `parse_entry` takes an entry's numbered lines, and `name`."""
    stripped = enumerate((line.strip() for line in text_lines(data, name)), 1)
    lines = ((number, line) for number, line in stripped if line)
    number, first = next(lines, (1, b""))
    if first != _HEADER:
        raise HtkError(f"{name}: line {number}: an MLF starts with #!MLF!#, not {excerpt(first)}")
    return Mlf(_entry(*line, lines, name, parse_entry) for line in lines if line[1] != _HEADER)


def format_mlf(mlf: Mlf, quote: str = "", numeric_escapes: bool = True) -> bytes:
    """Write a master label file. The options are those of `format_labels`."""
    parts = [_HEADER + b"\n"]
    for pattern, content in mlf.entries:
        if isinstance(content, LabelFolder):
            arrow = b"=>" if content.deep else b"->"
            parts.append(b"%s %s %s\n" % (_quote_path(pattern), arrow, _quote_path(content.path)))
        else:
            parts.append(
                b"%s\n%s.\n"
                % (_quote_path(pattern), format_labels(content, quote, numeric_escapes))
            )
    return b"".join(parts)


def read_mlf(*paths: Path) -> Mlf:
    """Read master label files as one, as HTK does with one -I flag for each."""
    files = (parse_mlf(read_file(path), os.fspath(path)) for path in paths)
    return Mlf(entry for mlf in files for entry in mlf.entries)


def write_mlf(path: Path, mlf: Mlf) -> None:
    """Write a master label file."""
    write_file(path, format_mlf(mlf))


def _ends_plainly(pieces: list[str]) -> bool:
    """Whether a pattern has no wildcard after its last slash."""
    return len(pieces) == 1 or "/" in pieces[-1]


def _quote_path(text: str) -> bytes:
    """HTK takes a pattern as it stands, so only what would end the quotation is escaped."""
    return quote_label(text, '"', numeric_escapes=False)


def _entry(
    number: int, head: bytes, lines: Iterator[tuple[int, bytes]], name: str, parse: _Parser
) -> tuple[str, Transcription | LabelFolder]:
    place = f"{name}: line {number}"
    pattern, *rest = split_strings(head, place)
    if len(rest) == 2 and rest[0] in _ARROWS:
        return unquote(pattern), LabelFolder(unquote(rest[1]), _ARROWS[rest[0]])
    if rest:
        raise HtkError(f"{place}: expected a pattern in quotes, found {excerpt(head)}")
    body: list[tuple[int, bytes]] = []
    for line in lines:
        if line[1] == b".":
            return unquote(pattern), parse(body, name)
        body.append(line)
    raise HtkError(f"{place}: the entry {excerpt(pattern)} has no closing line with a full stop")
