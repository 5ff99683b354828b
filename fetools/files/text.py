"""Reading text files, with any line ending, byte-order marks and blank lines."""

import os
import re
import sys
from collections.abc import Iterator
from io import BufferedReader, BytesIO, TextIOWrapper

from fetools.errors import FetoolsError, about
from fetools.files.blanks import warn_of_odd_blanks
from fetools.files.signatures import describe_format
from fetools.files.streams import display_name, open_input, read_up_to
from fetools.paths import FileName, extended_name

BYTE_ORDER_MARK = b"\xef\xbb\xbf"
MAX_TEXT_BYTES = 1 << 30

# Only these characters separate words in Kaldi and HTK, whereas str.split() accepts more.
_BLANKS = " \t\n\v\f"
_SEPARATOR = re.compile(f"[{_BLANKS}]+")


class TextFile:
    """A list or an option file. It is decoded like a file name, so keys survive any locale."""

    def __init__(self, source: FileName, data: bytes | None = None) -> None:
        """`data` is the file's content, if that has been read already."""
        rxfilename = extended_name(source)
        self.name = display_name(rxfilename)
        opened = open_input(rxfilename) if data is None else BufferedReader(BytesIO(data))
        with opened as stream, about(self.name):
            require_text(stream.peek())
            self.data = bytes(read_up_to(stream, MAX_TEXT_BYTES + 1))
            if len(self.data) > MAX_TEXT_BYTES:
                raise FetoolsError(f"a text file may hold {MAX_TEXT_BYTES >> 30} GiB at most")
            require_text(self.data)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield the number and the stripped text of each line that is not blank."""
        text = TextIOWrapper(BytesIO(self.data), sys.getfilesystemencoding(), "surrogateescape")
        mark = os.fsdecode(BYTE_ORDER_MARK)  # files joined by cat have one in each part
        for number, line in enumerate(text, 1):
            if line := line.removeprefix(mark).strip(_BLANKS):
                yield number, line

    def rows(self, max_splits: int = 0) -> Iterator[tuple[int, list[str]]]:
        """Each line's number and fields. The rest after `max_splits` is one field, a file name."""
        rows = [] if self.data.isascii() else self._rows(max_splits)
        warn_of_odd_blanks(self.name, ((n, " ".join(row[: max_splits or None])) for n, row in rows))
        return self._rows(max_splits)

    def _rows(self, max_splits: int) -> Iterator[tuple[int, list[str]]]:
        return ((number, _SEPARATOR.split(line, max_splits)) for number, line in self.lines())

    def place(self, number: int) -> str:
        return f"{self.name}, line {number}"


def refuse_utf16(start: bytes | bytearray) -> None:
    is_marked = start[:2] in (b"\xff\xfe", b"\xfe\xff")
    if is_marked or re.match(rb"([^\0]\0){4}|(\0[^\0]){4}", start[:8]):
        raise FetoolsError("the file is UTF-16; save it as UTF-8")


def require_text(data: bytes | bytearray) -> None:
    refuse_utf16(data)
    if b"\0" in data:
        found = describe_format(bytes(data[:512])) or "a binary file"
        raise FetoolsError(f"expected text, but this is {found}")
    if data.startswith(b"{\\rtf"):
        raise FetoolsError("this is rich text; save it as plain text")
