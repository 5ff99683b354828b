"""Messages on standard error, in Kaldi's form: `WARNING (program) text`."""

import errno
import logging
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from fetools.errors import FetoolsError, log

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f]")
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
_LEVELS = {logging.DEBUG: "VLOG[2]", logging.INFO: "LOG"}


class _Handler(logging.Handler):
    def __init__(self, program: str) -> None:
        super().__init__()
        self._program = program

    def emit(self, record: logging.LogRecord) -> None:
        level = _LEVELS.get(record.levelno, record.levelname)
        text = _CONTROL_CHARACTERS.sub(lambda found: repr(found[0])[1:-1], record.getMessage())
        erase_progress_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
        sys.stderr.write(f"{erase_progress_bar}{level} ({self._program}) {text}\n")


@contextmanager
def reporting_as(program: str) -> Iterator[None]:
    handler = _Handler(program)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)


def describe_error(error: Exception, to_save_memory: str, to_debug: str = "") -> str:
    """A one-line message for any error, expected or not."""
    if isinstance(error, OSError) and error.errno in _NO_ROOM:  # outputs raise their own errors
        return f"cannot write a temporary file: {error.strerror}; set TMPDIR to a folder with room"
    if isinstance(error, FetoolsError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"out of memory; {to_save_memory}"
    return f"internal error, {type(error).__name__}: {error}{to_debug}"
