"""Kaldi's lists of a key and a value on each line, such as `wav.scp` and `text`."""

import marshal
from collections.abc import Iterator
from itertools import chain, islice, starmap
from typing import Any, Generic, TypeVar

from fetools.errors import FetoolsError
from fetools.files.text import TextFile
from fetools.paths import FileName, extended_name
from fetools.tables.repeats import repeated_keys, warn_of_repeats
from fetools.tables.specifiers import is_specifier

Row = TypeVar("Row", bound=tuple[Any, ...])

_ROWS_PER_BLOCK = 1024


class PackedRows(Generic[Row]):
    """The parsed lines of a list, as tuples. They are marshalled, as a list may have millions."""

    def __init__(self, rows: Iterator[Row]) -> None:
        self._blocks: list[bytes] = []
        self._count = 0
        while block := list(islice(rows, _ROWS_PER_BLOCK)):
            self._blocks.append(marshal.dumps(block))
            self._count += len(block)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Row]:
        return chain.from_iterable(map(marshal.loads, self._blocks))


def read_script(rxfilename: str) -> PackedRows[tuple[int, str, str]]:
    """Each line of an scp file, as its number, its key and its file name."""
    file = TextFile(rxfilename)

    def parsed(number: int, fields: list[str]) -> tuple[int, str, str]:
        if len(fields) < 2:
            raise FetoolsError(
                f"{file.place(number)}: malformed line: "
                f"expected a key, white space and a file, found only '{fields[0][:200]}'"
            )
        return number, fields[0], fields[1]

    rows = PackedRows(starmap(parsed, file.rows(1)))
    warn_of_repeats(file.name, repeated_keys(lambda: ((number, key) for number, key, _ in rows)))
    return rows


def read_transcripts(source: FileName) -> dict[str, list[str]]:
    """The words of each key in a Kaldi `text` file, which may also be named as `ark:text`.

    >>> fetools.read_transcripts("text")["one0"]
    ['one']
    """
    name = extended_name(source)
    if is_specifier(name):
        name = name.removeprefix("ark:").removeprefix("ark,t:")
    file = TextFile(name)
    transcripts: dict[str, list[str]] = {}
    for number, (key, *words) in file.rows():
        if transcripts.setdefault(key, words) != words:
            raise FetoolsError(f"{file.place(number)}: a second, different transcript for {key}")
    if not transcripts:
        raise FetoolsError(f"{file.name}: no transcripts")
    return transcripts
