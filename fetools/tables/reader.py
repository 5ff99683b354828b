"""Reading tables: keyed objects from an archive, an scp list, an HTK script or loose files."""

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from io import BufferedReader
from itertools import starmap
from typing import Generic, NamedTuple, TypeVar

from fetools.errors import Catching, FetoolsError, RunFailed, about, as_fatal, log, skip_or_raise
from fetools.files.blanks import odd_blank
from fetools.files.signatures import describe_format
from fetools.files.streams import display_name, file_of, open_input
from fetools.files.text import BYTE_ORDER_MARK, refuse_utf16
from fetools.paths import FileName, extended_name
from fetools.tables import objects
from fetools.tables.lists import PackedRows, read_script
from fetools.tables.loose_files import FileKind, loose_files
from fetools.tables.repeats import ArchivedKeys
from fetools.tables.specifiers import Specifier, is_specifier, parse_rspecifier, refuse_bare_table

T = TypeVar("T")


class Entry(NamedTuple):
    """A key and where its object is, or the object itself if it came from an archive."""

    key: str
    place: str  # for messages
    location: str = ""
    value: object = None


class Table(ABC, Generic[T]):
    """A table that is read once, in order. Subclasses say how one object is read."""

    file_kind: FileKind | None = None  # set if a plain file or a folder is accepted too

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
        self._listing: Iterable[tuple[int, str, str]] | None = None

    def __iter__(self) -> Iterator[tuple[str, T]]:
        for entry in self.entries():
            if (value := self.load(entry)) is not None:
                yield entry.key, value

    def entries(self) -> Iterator[Entry]:
        """The entries, without opening the files that a list names."""
        if self.specifier.form == "ark":
            return self._archived()
        return starmap(self._entry, self._list())

    def check_files(self, is_needed: Callable[[str], bool] = bool) -> None:
        """Report a missing listed file at the start, and not after hours of work."""
        if self.specifier.form in ("scp", "htk") and not self.specifier.permissive:
            for number, key, location in self._list():
                path = self._file_of(location)
                if path is not None and not os.path.exists(path) and is_needed(key):
                    self.load(self._entry(number, key, location))

    def names_in_folder(self) -> dict[str, str]:
        """Each key's path within the folder, if the table is a folder of files, or else {}."""
        folder = self.specifier.name
        if self.specifier.form != "files" or not os.path.isdir(folder):
            return {}
        return {key: os.path.relpath(path, folder) for _, key, path in self._list()}

    def listed_files(self) -> Iterator[str]:
        """The plain files that the list names. An archive names none."""
        if self.specifier.form != "ark":
            yield from filter(None, (self._file_of(location) for _, _, location in self._list()))

    def known_keys(self) -> Iterator[tuple[int, str]]:
        """Each line's number and key. An archive gives none, as its objects must be read first."""
        rows = () if self.specifier.form == "ark" else self._list()
        return ((number, key) for number, key, _ in rows)

    def skipping_if_permitted(self, subject: str) -> Catching:
        """Wrap the work on one entry. Errors name `subject`, and are only warnings under `p`."""
        return Catching(self._handle_error, subject)

    def _handle_error(self, error: BaseException, subject: str) -> None:
        try:
            skip_or_raise(error, subject)
        except FetoolsError as named_error:
            self._skip_or_raise(named_error, is_one_of_many=self.specifier.form == "ark")

    def _skip_or_raise(
        self, error: FetoolsError, outcome: str = "skipped", *, is_one_of_many: bool = False
    ) -> None:
        """Turn one entry's error into a warning if the flag `p` is set, and otherwise raise it."""
        if isinstance(error, RunFailed):
            raise error
        if not self.specifier.permissive:
            if is_one_of_many or (self.specifier.form != "files" and (self.size or 0) > 1):
                hint = f"; {self.specifier.form},p: would skip it"
                error.args = (str(error).removesuffix(hint) + hint,)
            raise error
        log.warning(f"{error}; {outcome}")

    def load(self, entry: Entry) -> T | None:
        """An entry's object, or None if it is unreadable and the flag `p` allows skipping it."""
        if entry.value is not None:
            return entry.value  # type: ignore[return-value]
        try:
            with about(entry.place):
                is_htk = self.specifier.form == "htk"
                return self._load_htk(entry.location) if is_htk else self._load(entry.location)
        except FetoolsError as error:
            self._skip_or_raise(error)
            self.num_unreadable += 1
            return None

    @abstractmethod
    def _read(self, stream: BufferedReader, name: str) -> T: ...

    def _load(self, rxfilename: str) -> T:
        with open_input(rxfilename) as stream, about(display_name(rxfilename)):
            return self._read(stream, rxfilename)

    def _load_htk(self, word: str) -> T:
        raise FetoolsError("HTK files cannot hold this kind of table; use ark: or scp:")

    def _archived(self) -> Iterator[Entry]:
        is_open, keys = False, ArchivedKeys(self.name)
        try:
            with open_input(self.specifier.name) as stream:
                is_open = True
                self._refuse_other_formats(stream)
                while key := self._read_key(stream):
                    place = f"{self.name}, key {key}"
                    keys.note(key)
                    with about(place):
                        value = self._read(stream, place)
                    yield Entry(key, place, value=value)
        except FetoolsError as error:
            if not is_open:
                raise
            self._skip_or_raise(error, "taken as the end of the archive")
            self.num_unreadable += 1
        keys.warn_of_repeats()

    def _entry(self, number: int, key: str, location: str) -> Entry:
        is_loose = self.specifier.form == "files"
        place = f"key {key}" if is_loose else f"{self.name}, line {number}, key {key}"
        return Entry(key, place, location)

    def _list(self) -> Iterable[tuple[int, str, str]]:
        """Each entry's line number, key and location. The list is read once and cached."""
        if self._listing is None:
            name = self.specifier.name
            listing: PackedRows[tuple[int, str, str]] | list[tuple[int, str, str]]
            if self.specifier.form == "scp":
                listing = read_script(name)
            elif self.specifier.form == "htk":
                from fetools.tables.htk import read_htk_script

                listing = read_htk_script(name)
            elif self.file_kind:
                files = loose_files(name, self.file_kind)
                listing = [(number, *file) for number, file in enumerate(files, 1)]
            else:
                raise FetoolsError(f"'{self.name}' is a folder with no list in it")
            self._listing, self.size = listing, len(listing)
        return self._listing

    def _file_of(self, location: str) -> str | None:
        if self.specifier.form == "htk":
            from htk_io import ExtendedName

            return ExtendedName.parse(location).physical
        return file_of(location)

    def _refuse_other_formats(self, stream: BufferedReader) -> None:
        what = describe_format(stream.peek())
        is_like_a_key = re.match(rb"[!-~]+[ \t]", stream.peek()) and "model" not in what
        if what and not (is_like_a_key or what.startswith(("a Kaldi archive", "a Kaldi matrix"))):
            raise FetoolsError(f"{self.name}: not a Kaldi archive: it is {what}")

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
                hint = "; if it is one HTK file, name it without ark:" if key[0] == 0 else ""
                start = objects.excerpt(key)
                raise FetoolsError(f"not a Kaldi archive: a key starts {start}{hint}")
        if odd := odd_blank(text := os.fsdecode(key)):
            log.warning(f"{self.name}, key {text}: the key has {odd}")
        return text


class WordsTable(Table[list[str]]):
    """Tables such as `utt2spk`."""

    def _read(self, stream: BufferedReader, name: str) -> list[str]:
        words = objects.read_words(stream)
        if odd := odd_blank(" ".join(words)):
            log.warning(f"{name}: it has {odd}")
        return words


class NumberTable(Table[float]):
    """Tables such as `spk2warp`."""

    def _read(self, stream: BufferedReader, name: str) -> float:
        return objects.read_number(stream)


class Lookup(Generic[T]):
    """Random access to a table. It reads only as far as needed, so keys in order are streamed."""

    def __init__(self, table: Table[T]) -> None:
        self.table = table
        self._unread = table.entries()
        self._held: dict[str, Entry] = {}

    def find(self, key: str) -> Entry | None:
        with as_fatal():
            while key not in self._held and (entry := next(self._unread, None)):
                if self._held.setdefault(entry.key, entry) is not entry:
                    raise FetoolsError(f"{entry.place}: the key occurs twice, so it is ambiguous")
        return self._held.get(key)

    def release(self, key: str) -> None:
        self._held.pop(key, None)

    def pop(self, key: str) -> T | None:
        """Return the key's object and release it, or return None if the key is missing."""
        entry = self.find(key)
        self.release(key)
        return self.table.load(entry) if entry else None

    def leftover_keys(self) -> list[str]:
        """Read to the end, and return the keys that were never released."""
        return [*self._held, *(entry.key for entry in self._unread)]
