"""Reading tables: keyed objects from an archive, an scp list, an HTK script or loose files."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from io import BufferedReader
from typing import Generic, NamedTuple, TypeVar

from fetools.errors import FetoolsError, about, log
from fetools.io import objects
from fetools.io.lists import ScriptFile
from fetools.io.loose_files import FileKind, loose_files
from fetools.io.overlap import Overlap
from fetools.io.specifiers import Specifier, is_specifier, parse_rspecifier, refuse_bare_table
from fetools.io.streams import display_name, open_input
from fetools.io.text import BYTE_ORDER_MARK, refuse_utf16
from fetools.paths import FileName, extended_name

T = TypeVar("T")


class Entry(NamedTuple):
    """A key and where its object is, or the object itself if it came from an archive."""

    key: str
    place: str  # for messages
    location: str = ""
    value: object = None


class Table(ABC, Generic[T]):
    """A table that is read once, in order. Subclasses say how one object is read."""

    file_kind: FileKind | None = None  # if a plain file or a folder may stand for the table

    def __init__(self, source: FileName | Specifier) -> None:
        if isinstance(source, Specifier):
            self.specifier = source
        elif self.file_kind and not is_specifier(name := extended_name(source)):
            refuse_bare_table(name)
            self.specifier = Specifier("files", name)
        else:
            self.specifier = parse_rspecifier(extended_name(source))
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
        return forms.get(self.specifier.form, self._loose)()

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
        with (
            open_input(rxfilename, listed=self._is_listed) as stream,
            about(display_name(rxfilename)),
        ):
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

    def _loose(self) -> Iterator[Entry]:
        if not self.file_kind:
            raise FetoolsError(f"'{self.name}' is a folder with no list in it")
        files = loose_files(self.specifier.name, self.file_kind)
        self.size = len(files)
        return (Entry(key, f"key {key}", location) for key, location in files)

    @property
    def _is_listed(self) -> bool:
        """Whether an entry's file is one of many, rather than one that the user named."""
        return self.specifier.form != "files" or self.size != 1

    def _read_key(self, stream: BufferedReader) -> str:
        with about(self.name):
            refuse_utf16(stream.peek())
            key = objects.read_token(stream)
            if key.startswith(BYTE_ORDER_MARK):
                key = key.removeprefix(BYTE_ORDER_MARK) or objects.read_token(stream)
            if key.startswith(objects.BINARY_MARK) or key == b"[":
                raise FetoolsError(
                    "not an archive, but one object with no key; name it without ark:"
                )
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
