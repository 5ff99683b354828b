"""Copies of what can be read only once, such as a pipe, for readers that must seek or reread."""

import os
from io import BufferedReader, BytesIO
from typing import BinaryIO

_MOST_PIPED_BYTES_HELD = 1 << 24


def seekable_copy(pipe: BinaryIO) -> BufferedReader:
    """All that a pipe gives, in memory or, if it is long, in a temporary file."""
    import shutil
    import tempfile

    with tempfile.SpooledTemporaryFile(_MOST_PIPED_BYTES_HELD) as spool:
        shutil.copyfileobj(pipe, spool)
        is_long = spool.tell() > _MOST_PIPED_BYTES_HELD
        spool.seek(0)
        return (
            open(os.dup(spool.fileno()), "rb") if is_long else BufferedReader(BytesIO(spool.read()))
        )
