"""Copies of what can be read only once, such as a pipe, for readers that must seek or reread."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader, BytesIO
from typing import BinaryIO

from fetools.errors import FetoolsError
from fetools.io.specifiers import is_specifier
from fetools.io.streams import is_standard_stream, open_input

_MOST_PIPED_BYTES_HELD = 1 << 24


def in_memory(pipe: BinaryIO) -> BufferedReader:
    return BufferedReader(BytesIO(pipe.read()))


def from_pipe(pipe: BinaryIO) -> BufferedReader:
    """All that a pipe gives: in memory or, if it is long, in a temporary file."""
    data = pipe.read(_MOST_PIPED_BYTES_HELD)
    if len(data) < _MOST_PIPED_BYTES_HELD:
        return BufferedReader(BytesIO(data))
    import shutil
    import tempfile

    try:
        with tempfile.TemporaryFile() as file:
            file.write(data)
            shutil.copyfileobj(pipe, file)
            file.seek(0)
            return open(os.dup(file.fileno()), "rb")
    except OSError as error:
        raise FetoolsError(
            f"cannot keep long audio from a pipe in a temporary file: {error.strerror}; "
            "set TMPDIR to a folder with room"
        ) from None


@contextmanager
def rereadable(source: str) -> Iterator[str]:
    """The same file or table, from a temporary copy if it can be read only once."""
    form, name = source.split(":", 1) if is_specifier(source) else ("", source)
    is_special = os.path.exists(name) and not (os.path.isfile(name) or os.path.isdir(name))
    if not (is_standard_stream(name) or is_special):
        yield source
        return
    import shutil
    import tempfile

    with open_input(name) as stream, tempfile.TemporaryDirectory() as folder:
        # A lone file's stem is its key, so the copy keeps it.
        path = os.path.join(folder, os.path.basename(name) if is_special else "stdin")
        with open(path, "wb") as copy:
            shutil.copyfileobj(stream, copy)
        yield f"{form}:{path}" if form else path
