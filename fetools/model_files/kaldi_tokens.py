"""Reading and writing the tokens, numbers and arrays of a Kaldi model file, text or binary."""

import math
import struct
from io import BufferedReader

import numpy as np

from fetools.arrays import Floats, Ints
from fetools.errors import FetoolsError
from fetools.files.streams import read_exactly
from fetools.tables import objects

Item = bytes | int | float | Floats


class TokenReader:
    def __init__(self, stream: BufferedReader) -> None:
        self.binary = objects.read_binary_mark(stream)
        self._stream = stream
        self._ahead: bytes | None = None

    def peek(self) -> bytes:
        if self._ahead is None:
            self._ahead = objects.read_token(self._stream)
        return self._ahead

    def take(self) -> bytes:
        token, self._ahead = self.peek(), None
        return token

    def accept(self, token: bytes) -> bool:
        return self.peek() == token and bool(self.take())

    def expect(self, *tokens: bytes) -> bytes:
        """Take the next token, which must be one of those given."""
        if self.peek() not in tokens:
            found = objects.excerpt(self.peek())
            raise FetoolsError(f"expected {tokens[0].decode()}, found {found}")
        return self.take()

    def integer(self) -> int:
        if self.binary:
            return objects.read_binary_int(self._stream)
        token = self.take()
        if not (token.removeprefix(b"-").isdigit() and len(token) < 10):
            raise FetoolsError(f"expected an integer, found {objects.excerpt(token)}")
        return int(token)

    def count(self) -> int:
        count = self.integer()
        if count < 0:
            raise FetoolsError(f"damaged: a count of {count}")
        return count

    def probability(self) -> float:
        try:
            if self.binary:
                size, value = struct.unpack("<bf", read_exactly(self._stream, 5))
            else:
                size, value = 4, float(self.take())
        except ValueError:
            size, value = 0, math.nan
        if not (size == 4 and 0 <= value < 1e30):
            raise FetoolsError("expected a probability")
        return float(value)

    def floats(self) -> Floats:
        read = objects.read_binary_floats if self.binary else objects.read_text_floats
        return read(self._stream)

    def packed_ints(self) -> Ints:
        """Read a count, then that many integers without size bytes. Binary files only."""
        return np.frombuffer(read_exactly(self._stream, 4 * self.count()), "<i4")


class TokenWriter:
    def __init__(self, binary: bool) -> None:
        self.binary = binary
        self._data = bytearray(objects.BINARY_MARK if binary else b"")

    def write(self, *items: Item) -> None:
        for item in items:
            if isinstance(item, bytes):
                self._data += item + b" "
            elif isinstance(item, int):
                self._data += objects.binary_int(item) if self.binary else b"%d " % item
            elif isinstance(item, float):
                self._data += struct.pack("<bf", 4, item) if self.binary else b"%.7g " % item
            else:
                self._data += b"".join(objects.encode_floats(item, self.binary))

    def line(self, *items: Item) -> None:
        self.write(*items)
        self._data += b"" if self.binary else b"\n"

    def packed_ints(self, values: Ints) -> None:
        self._data += objects.binary_int(len(values)) + values.astype("<i4").tobytes()

    def getvalue(self) -> bytes:
        return bytes(self._data)
