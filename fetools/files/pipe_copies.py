"""Copies of what can be read only once, such as a pipe, for readers that must seek or reread."""

import os
from io import BufferedReader, BytesIO
from typing import BinaryIO

from fetools.errors import FetoolsError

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
