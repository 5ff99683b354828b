"""Copies of pipes and other read-once streams, for readers that must seek or reread."""

import os
from io import BufferedReader, BytesIO
from typing import BinaryIO

_MAX_BYTES_IN_MEMORY = 1 << 24


def seekable_copy(pipe: BinaryIO) -> BufferedReader:
    """Copy the whole stream into memory or, if it is long, into a temporary file."""
    import shutil
    import tempfile

    with tempfile.SpooledTemporaryFile(_MAX_BYTES_IN_MEMORY) as spool:
        shutil.copyfileobj(pipe, spool)
        is_long = spool.tell() > _MAX_BYTES_IN_MEMORY
        spool.seek(0)
        if is_long:
            return open(os.dup(spool.fileno()), "rb")
        return BufferedReader(BytesIO(spool.read()))
