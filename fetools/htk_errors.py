"""Turning htk_io's errors into `FetoolsError`. It is separate so that htk_io loads only if used."""

from collections.abc import Iterator
from contextlib import contextmanager

from fetools.errors import FetoolsError
from htk_io import HtkError


class HtkInputError(FetoolsError, HtkError):
    """An error in an HTK file or value, which can be caught as either package's error."""


@contextmanager
def htk_errors() -> Iterator[None]:
    """A context manager or decorator for every call to htk_io that may fail."""
    try:
        yield
    except HtkInputError:
        raise
    except HtkError as error:
        raise HtkInputError(str(error), error.number) from None
