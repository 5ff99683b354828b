"""Reading Kaldi's extended file names: a path, `-`, `path:offset` or `command |`."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader
from typing import TYPE_CHECKING, BinaryIO, TypeVar, cast

from fetools.errors import FetoolsError
from fetools.files.blanks import odd_blank
from fetools.paths import PlainPath

if TYPE_CHECKING:
    from subprocess import Popen

T = TypeVar("T")

GZIP_MAGIC = b"\x1f\x8b\x08"

_BUFFER_BYTES = 1 << 15  # which takes a short clip in one call
_CHUNK_BYTES = 1 << 23
_OFFSET = re.compile(r"(.+):([0-9]{1,18})", re.DOTALL)


class CommandFailed(FetoolsError):
    def __init__(self, command: str, status: int) -> None:
        ending = f"status {status}" if status > 0 else f"signal {-status}"
        is_data = os.path.isfile(command) and not os.access(command, os.X_OK)
        hint = "; it names a file, so drop the pipe sign" if is_data else ""
        super().__init__(f"command '{command}' failed with {ending}{hint}")

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return FetoolsError, self.args  # to cross from a worker process


def command_of(rxfilename: str) -> str | None:
    is_command = rxfilename.endswith("|") and not isinstance(rxfilename, PlainPath)
    return rxfilename[:-1].strip() if is_command else None


def is_standard_stream(name: str) -> bool:
    return name in ("", "-") and not isinstance(name, PlainPath)


def display_name(rxfilename: str) -> str:
    return "standard input" if is_standard_stream(rxfilename) else rxfilename


@contextmanager
def open_input(rxfilename: str) -> Iterator[BufferedReader]:
    """Open an rxfilename."""
    command = command_of(rxfilename)
    if command is not None:
        with _piped(command) as stream:
            yield stream
    elif is_standard_stream(rxfilename):
        if sys.stdin is None:
            raise FetoolsError("standard input is closed")
        yield cast(BufferedReader, sys.stdin.buffer)
    else:
        located = _located(rxfilename)
        with open_file(located[1] if located else rxfilename) as stream:
            if located:
                _seek(stream, int(located[2]), located[1])
            if stream.peek(3).startswith(GZIP_MAGIC):
                with gunzipped(stream, rxfilename) as unpacked:
                    yield unpacked
            else:
                yield stream


@contextmanager
def gunzipped(packed: BinaryIO, name: str) -> Iterator[BufferedReader]:
    import gzip
    import zlib

    try:
        with gzip.open(packed) as file:
            yield BufferedReader(file)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise FetoolsError(f"{name}: a damaged or truncated gzip file ({error})") from None


def file_of(rxfilename: str) -> str | None:
    """The plain path that this name reads, if it is not a command or standard input."""
    if command_of(rxfilename) is not None or is_standard_stream(rxfilename):
        return None
    located = _located(rxfilename)
    return located[1] if located else rxfilename


def is_whole_file(rxfilename: str, *, listed: bool) -> bool:
    """Whether all that can be read under this name is one object."""
    return not (_located(rxfilename) or (listed and is_standard_stream(rxfilename)))


def open_file(path: str) -> BufferedReader:
    """Open a plain path, in which no character is special."""
    try:
        return cast(BufferedReader, open(path, "rb", _BUFFER_BYTES))
    except FileNotFoundError:
        raise FetoolsError(f"cannot open '{path}': file not found{_path_hint(path)}") from None
    except (OSError, ValueError) as error:
        raise FetoolsError(f"cannot open '{path}': {getattr(error, 'strerror', error)}") from None


def read_bytes(rxfilename: str) -> bytes:
    with open_input(rxfilename) as stream:
        return stream.read()


def read_command(command: str, read: Callable[[BinaryIO], T]) -> tuple[T, int]:
    """What `read` makes of all that a shell command prints, and the exit status."""
    import subprocess

    with subprocess.Popen(_checked(command), shell=True, stdout=subprocess.PIPE) as process:
        try:
            return read(cast(BinaryIO, process.stdout)), process.wait()
        except BaseException:
            process.kill()
            raise


def read_up_to(stream: BinaryIO, size: int = sys.maxsize) -> bytes | bytearray:
    """Read `size` bytes, or to the end. Memory follows what arrives, not what a header claims."""
    if size <= _CHUNK_BYTES:
        return stream.read(size)
    data, step = bytearray(), _BUFFER_BYTES  # small at first, since often nothing is left
    while len(data) < size and (chunk := stream.read(min(step, size - len(data)))):
        data += chunk
        step = min(2 * step, _CHUNK_BYTES)
    return data


def read_exactly(stream: BinaryIO, size: int) -> bytes | bytearray:
    data = read_up_to(stream, size)
    if len(data) < size:
        raise FetoolsError(f"truncated: {size} more bytes were due, and {len(data)} are there")
    return data


def stop(process: "Popen[bytes]") -> int | None:
    """End a command whose pipe we closed. Returns its status if it ended by itself."""
    import subprocess

    with suppress(subprocess.TimeoutExpired):
        return process.wait(timeout=0.5)
    process.kill()
    process.wait()
    return None


@contextmanager
def _piped(command: str) -> Iterator[BufferedReader]:
    import subprocess

    process = subprocess.Popen(_checked(command), shell=True, stdout=subprocess.PIPE)
    stream = cast(BufferedReader, process.stdout)
    try:
        yield stream
        while stream.read(_CHUNK_BYTES):  # or the command would die of a closed pipe
            pass
    except BaseException as error:
        stream.close()
        status = stop(process)
        # Damaged data from a command that failed is that command's fault.
        if isinstance(error, FetoolsError) and status not in (None, 0, -13, 141):
            raise FetoolsError(f"{CommandFailed(command, status or 0)} ({error})") from None
        raise
    stream.close()
    if process.wait():
        raise CommandFailed(command, process.returncode)


def _located(rxfilename: str) -> re.Match[str] | None:
    may_be = ":" in rxfilename and not isinstance(rxfilename, PlainPath)
    return _OFFSET.fullmatch(rxfilename) if may_be else None


def _checked(command: str) -> str:
    if "\0" in command:
        raise FetoolsError("a command holds a zero byte")
    return command


def _seek(stream: BufferedReader, offset: int, path: str) -> None:
    if not stream.seekable() or offset > os.fstat(stream.fileno()).st_size:
        raise FetoolsError(f"'{path}' has no byte {offset}: the list is stale, or the file is cut")
    stream.seek(offset)


def _path_hint(path: str) -> str:
    if "\\" in path and os.sep != "\\":
        return "; it has backslashes, where this system needs /"
    if path.startswith(".../"):
        return "; to CNTK ... means the script's own folder, so write that folder in its place"
    if path.startswith("~"):
        return "; a ~ is not expanded here, so give the full path"
    if path.startswith(("'", '"')):
        return "; quotes are part of the name here, so drop them"
    if odd := odd_blank(path):
        return f"; it has {odd}"
    import shutil

    first, *others = path.split() or [""]
    is_command = "|" in path or bool(others and "\0" not in first and shutil.which(first))
    return "; a command must end with |" if is_command else ""
