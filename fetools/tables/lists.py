"""Kaldi's lists of a key and a value on each line, such as `wav.scp` and `text`."""

from collections.abc import Iterator

from fetools.errors import FetoolsError
from fetools.files.text import TextFile
from fetools.paths import FileName, extended_name
from fetools.tables.repeats import repeated_keys, warn_of_repeats
from fetools.tables.specifiers import is_specifier


class ScriptFile:
    """An scp file. All of it is checked at once, so that a bad line stops a run at its start."""

    def __init__(self, rxfilename: str) -> None:
        self._file = TextFile(rxfilename)
        self.name = self._file.name
        self._count = 0
        for number, fields in self._file.rows(1):
            if len(fields) < 2:
                raise FetoolsError(
                    f"{self._file.place(number)}: malformed line: "
                    f"expected a key, white space and a file, found only '{fields[0][:200]}'"
                )
            self._count += 1
        repeats = repeated_keys(lambda: ((number, key) for number, key, _ in self))
        warn_of_repeats(self.name, repeats)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[tuple[int, str, str]]:
        """Each line's number, key and file name."""
        return ((number, key, value) for number, (key, value) in self._file.rows(1))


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
