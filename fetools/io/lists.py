"""Kaldi's lists of a key and a value on each line, such as `wav.scp` and `text`."""

from array import array
from collections.abc import Iterator

import numpy as np

from fetools.errors import FetoolsError, log
from fetools.io.specifiers import is_specifier
from fetools.io.text import TextFile
from fetools.paths import FileName, extended_name


class ScriptFile:
    """An scp file. All of it is checked at once, so that a bad line stops a run at its start."""

    def __init__(self, rxfilename: str) -> None:
        self._file = TextFile(rxfilename)
        self.name = self._file.name
        hashes = array("q")  # far smaller than the keys of a large corpus
        for number, fields in self._file.rows(1):
            if len(fields) < 2:
                raise FetoolsError(
                    f"{self._file.place(number)}: malformed line: "
                    f"expected a key, white space and a file, found only '{fields[0][:200]}'"
                )
            hashes.append(hash(fields[0]))
        self._count = len(hashes)
        ordered = np.sort(np.asarray(hashes))
        if repeated := set(ordered[1:][ordered[1:] == ordered[:-1]].tolist()):
            self._warn_of_duplicates(repeated)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[tuple[int, str, str]]:
        """Each line's number, key and file name."""
        return ((number, key, value) for number, (key, value) in self._file.rows(1))

    def _warn_of_duplicates(self, hashes: set[int]) -> None:
        first_lines: dict[str, int] = {}
        for number, key, _ in self:
            if hash(key) in hashes and first_lines.setdefault(key, number) != number:
                log.warning(
                    f"{self.name}: duplicate key {key} on lines {first_lines[key]} and {number}"
                )


def read_transcripts(source: FileName) -> dict[str, list[str]]:
    """The words of each key in a Kaldi `text` file, which may also be named as `ark:text`.

    >>> fetools.read_transcripts("text")["one0"]
    ['one']
    """
    name = extended_name(source)
    file = TextFile(
        name.removeprefix("ark:").removeprefix("ark,t:") if is_specifier(name) else name
    )
    transcripts: dict[str, list[str]] = {}
    for number, (key, *words) in file.rows():
        if transcripts.setdefault(key, words) != words:
            raise FetoolsError(f"{file.place(number)}: a second, different transcript for {key}")
    if not transcripts:
        raise FetoolsError(f"{file.name}: no transcripts")
    return transcripts
