"""Reading tables: keyed objects from an archive, an scp list or an HTK script."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from io import BufferedReader
from typing import Generic, NamedTuple, TypeVar

from fetools.errors import FetoolsError, about, log
from fetools.io import objects
from fetools.io.lists import ScriptFile
from fetools.io.overlap import Overlap
from fetools.io.specifiers import Specifier, parse_rspecifier
from fetools.io.streams import display_name, open_input
from fetools.io.text import BYTE_ORDER_MARK, refuse_utf16

T = TypeVar("T")


class Entry(NamedTuple):
    """A key and where its object is, or the object itself if it came from an archive."""

    key: str
    place: str  # for messages
    location: str = ""
    value: object = None


class Table(ABC, Generic[T]):
    """A table that is read once, in order. Subclasses say how one object is read."""

    def __init__(self, rspecifier: str | Specifier) -> None:
        self.specifier = (
            rspecifier if isinstance(rspecifier, Specifier) else parse_rspecifier(rspecifier)
        )
        self.name = display_name(self.specifier.name)
        self.size: int | None = None  # known for a list, once it has been opened
        self.num_unreadable = 0

    def __iter__(self) -> Iterator[tuple[str, T]]:
        for entry in self.entries():
            if (value := self.load(entry)) is not None:
                yield entry.key, value

    def entries(self) -> Iterator[Entry]:
        """The entries, without opening the files that a list names."""
        forms = {"ark": self._archived, "scp": self._listed, "htk": self._scripted}
        return forms[self.specifier.form]()

    def load(self, entry: Entry) -> T | None:
        """An entry's object, or None if the flag `p` let an unreadable one pass."""
        if entry.value is not None:
            return entry.value  # type: ignore[return-value]
        try:
            with about(entry.place):
                is_htk = self.specifier.form == "htk"
                return self._load_htk(entry.location) if is_htk else self._load(entry.location)
        except FetoolsError as error:
            self._pass_over(error, "skipped")
            return None

    @abstractmethod
    def _read(self, stream: BufferedReader, name: str) -> T: ...

    def _load(self, rxfilename: str) -> T:
        with open_input(rxfilename, listed=True) as stream, about(display_name(rxfilename)):
            return self._read(stream, rxfilename)

    def _load_htk(self, word: str) -> T:
        raise FetoolsError("HTK files cannot hold this kind of table; use ark: or scp:")

    def _archived(self) -> Iterator[Entry]:
        is_open = False
        try:
            with open_input(self.specifier.name) as stream:
                is_open = True
                while key := self._read_key(stream):
                    place = f"{self.name}, key {key}"
                    with about(place):
                        value = self._read(stream, place)
                    yield Entry(key, place, value=value)
        except FetoolsError as error:
            if not is_open:
                raise
            self._pass_over(error, "taken as the end of the archive")

    def _listed(self) -> Iterator[Entry]:
        script = ScriptFile(self.specifier.name)
        self.size = len(script)
        for number, key, location in script:
            yield Entry(key, f"{self.name}, line {number}, key {key}", location)

    def _scripted(self) -> Iterator[Entry]:
        from fetools.io.htk_tables import read_htk_script

        files = read_htk_script(self.specifier.name)
        self.size = len(files)
        for key, word in files:
            yield Entry(key, f"{self.name}, key {key}", word)

    def _read_key(self, stream: BufferedReader) -> str:
        with about(self.name):
            refuse_utf16(stream.peek())
            key = objects.read_token(stream)
            if key.startswith(BYTE_ORDER_MARK):
                key = key.removeprefix(BYTE_ORDER_MARK) or objects.read_token(stream)
            if key and min(key) < 0x20:
                raise FetoolsError(f"not a Kaldi archive: a key starts {objects.excerpt(key)}")
        return os.fsdecode(key)

    def _pass_over(self, error: FetoolsError, outcome: str) -> None:
        if not self.specifier.permissive or isinstance(error, Overlap):
            raise error
        self.num_unreadable += 1
        log.warning(f"{error}; {outcome}")


class WordsTable(Table[list[str]]):
    """Tables such as `utt2spk`."""

    def _read(self, stream: BufferedReader, name: str) -> list[str]:
        return objects.read_words(stream)


class NumberTable(Table[float]):
    """Tables such as `spk2warp`."""

    def _read(self, stream: BufferedReader, name: str) -> float:
        return objects.read_number(stream)


class Lookup(Generic[T]):
    """A table by key. It reads no further than it must, so keys asked for in order stream."""

    def __init__(self, table: Table[T]) -> None:
        self.table = table
        self._unread = table.entries()
        self._held: dict[str, Entry] = {}

    def find(self, key: str) -> Entry | None:
        while key not in self._held and (entry := next(self._unread, None)):
            if self._held.setdefault(entry.key, entry) is not entry:
                raise FetoolsError(f"{entry.place}: the key is there twice, so it is ambiguous")
        return self._held.get(key)

    def release(self, key: str) -> None:
        self._held.pop(key, None)

    def pop(self, key: str) -> T | None:
        """The key's object, which is then forgotten; None if there is none."""
        entry = self.find(key)
        self.release(key)
        return self.table.load(entry) if entry else None

    def leftover_keys(self) -> list[str]:
        """Read to the end, and return the keys that were never released."""
        return [*self._held, *(entry.key for entry in self._unread)]
