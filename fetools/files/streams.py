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

_BUFFER_BYTES = 1 << 15  # enough to read a short clip in one system call
_CHUNK_BYTES = 1 << 23
_OFFSET = re.compile(r"(.+):([0-9]{1,18})", re.DOTALL)


class CommandFailed(FetoolsError):
    def __init__(self, command: str, status: int) -> None:
        ending = f"status {status}" if status > 0 else f"signal {-status}"
        is_data = os.path.isfile(command) and not os.access(command, os.X_OK)
        hint = "; it names a file, so drop the pipe sign" if is_data else ""
        super().__init__(f"command '{command}' failed with {ending}{hint}")

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return FetoolsError, self.args  # so that a worker process can pickle it


def command_of(rxfilename: str) -> str | None:
    is_command = rxfilename.endswith("|") and not isinstance(rxfilename, PlainPath)
    return rxfilename[:-1].strip() if is_command else None


def is_standard_stream(name: str) -> bool:
    return name in ("", "-") and not isinstance(name, PlainPath)


def display_name(rxfilename: str) -> str:
    return "standard input" if is_standard_stream(rxfilename) else rxfilename


@contextmanager
def open_input(rxfilename: str) -> Iterator[BufferedReader]:
    if (command := command_of(rxfilename)) is not None:
        with _piped(command) as stream:
            yield stream
    elif is_standard_stream(rxfilename):
        if sys.stdin is None:
            raise FetoolsError("standard input is closed")
        yield cast(BufferedReader, sys.stdin.buffer)
    else:
        located = _match_offset(rxfilename)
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
    located = _match_offset(rxfilename)
    return located[1] if located else rxfilename


def is_whole_file(rxfilename: str, *, listed: bool) -> bool:
    """Whether the name holds just one object, unlike an offset or standard input in a list."""
    return not (_match_offset(rxfilename) or (listed and is_standard_stream(rxfilename)))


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
    """Run a shell command, and return the result of `read` on its output and its exit status."""
    with _start(command) as process:
        try:
            return read(cast(BinaryIO, process.stdout)), process.wait()
        except BaseException:
            process.kill()
            raise


def read_up_to(stream: BinaryIO, size: int = sys.maxsize) -> bytes | bytearray:
    """Read at most `size` bytes. Memory grows as data arrives, since a header may overstate it."""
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
    process = _start(command)
    stream = cast(BufferedReader, process.stdout)
    try:
        yield stream
        while stream.read(_CHUNK_BYTES):  # or the command would die of a closed pipe
            pass
    except BaseException as error:
        stream.close()
        status = stop(process)
        # Blame a failed command for bad data. The statuses -13 and 141 only mean SIGPIPE.
        if isinstance(error, FetoolsError) and status not in (None, 0, -13, 141):
            raise FetoolsError(f"{CommandFailed(command, status or 0)} ({error})") from None
        raise
    stream.close()
    if process.wait():
        raise CommandFailed(command, process.returncode)


def _match_offset(rxfilename: str) -> re.Match[str] | None:
    may_have_offset = ":" in rxfilename and not isinstance(rxfilename, PlainPath)
    return _OFFSET.fullmatch(rxfilename) if may_have_offset else None


def _start(command: str) -> "Popen[bytes]":
    import subprocess

    if "\0" in command:
        raise FetoolsError("a command holds a zero byte")
    return subprocess.Popen(command, shell=True, stdout=subprocess.PIPE)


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
