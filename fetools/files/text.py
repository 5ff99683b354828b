"""Text files as people save them: any line ending, byte-order marks, blank lines."""

import re
import sys
from collections.abc import Iterable, Iterator
from io import BytesIO

from fetools.errors import FetoolsError, about
from fetools.files.blanks import warn_of_odd_blanks
from fetools.files.signatures import what_it_is
from fetools.files.streams import display_name, open_input, read_up_to
from fetools.paths import FileName, extended_name

BYTE_ORDER_MARK = b"\xef\xbb\xbf"
MAX_TEXT_BYTES = 1 << 30

_FILE_NAMES = sys.getfilesystemencoding(), sys.getfilesystemencodeerrors()
_LINE = re.compile(rb"([^\r\n]*)(?:\r*\n|\r|\Z)")


class TextFile:
    """A list or an option file, held as its bytes and split into lines on each pass."""

    def __init__(self, source: FileName) -> None:
        rxfilename = extended_name(source)
        self.name = display_name(rxfilename)
        with open_input(rxfilename) as stream, about(self.name):
            require_text(stream.peek())
            self._data = bytes(read_up_to(stream, MAX_TEXT_BYTES + 1))
            if len(self._data) > MAX_TEXT_BYTES:
                raise FetoolsError(f"a text file may hold {MAX_TEXT_BYTES >> 30} GiB at most")
            require_text(self._data)
        self._is_reviewed = self._data.isascii()

    @property
    def data(self) -> bytes:
        return self._data

    def lines(self) -> Iterator[tuple[int, bytes]]:
        """Each line that is not blank, trimmed, with its number."""
        lines: Iterable[bytes] = BytesIO(self._data)  # far quicker, but it knows only \n
        if b"\r" in self._data:
            lines = (match[1] for match in _LINE.finditer(self._data))
        for number, line in enumerate(lines, 1):
            # Files joined by cat have a mark at the start of each part.
            if line := line.removeprefix(BYTE_ORDER_MARK).strip():
                yield number, line

    def rows(self, max_splits: int = -1) -> Iterator[tuple[int, list[str]]]:
        """Each line's fields. Bytes decode as file names do, so keys survive any locale."""
        if not self._is_reviewed:
            self._is_reviewed = True
            # What follows the last split is a file's name, which may have any character.
            words = ((n, line.split()[0] if max_splits > 0 else line) for n, line in self.lines())
            warn_of_odd_blanks(self.name, words)
        for number, line in self.lines():
            yield number, [field.decode(*_FILE_NAMES) for field in line.split(None, max_splits)]

    def place(self, number: int) -> str:
        return f"{self.name}, line {number}"


def refuse_utf16(start: bytes | bytearray) -> None:
    is_marked = start[:2] in (b"\xff\xfe", b"\xfe\xff")
    if is_marked or re.match(rb"([^\0]\0){4}|(\0[^\0]){4}", start[:8]):
        raise FetoolsError("the file is UTF-16; save it as UTF-8")


def require_text(data: bytes | bytearray) -> None:
    refuse_utf16(data)
    if b"\0" in data:
        raise FetoolsError(
            f"expected text, but this is {what_it_is(bytes(data[:512])) or 'a binary file'}"
        )
    if data.startswith(b"{\\rtf"):
        raise FetoolsError(f"this is {what_it_is(bytes(data[:8]))}")
