"""Files that gzip has packed, which are read as if it had not."""

import io
from typing import TYPE_CHECKING, BinaryIO

from fetools.errors import FetoolsError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

GZIP_MAGIC = b"\x1f\x8b\x08"


class _Unpacker(io.RawIOBase):
    def __init__(self, packed: BinaryIO) -> None:
        import gzip

        self._file = gzip.GzipFile(fileobj=packed)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        import zlib

        try:
            return self._file.readinto(buffer)
        except (EOFError, OSError, zlib.error) as error:
            raise FetoolsError(f"a damaged or truncated gzip file ({error})") from None


def gunzipped(packed: BinaryIO) -> io.BufferedReader:
    return io.BufferedReader(_Unpacker(packed))
