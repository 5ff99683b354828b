"""The errors of htk_io as our own. Kept apart, so that commands with no HTK files never load it."""

from collections.abc import Iterator
from contextlib import contextmanager

from fetools.errors import FetoolsError
from htk_io import HtkError


class HtkInputError(FetoolsError, HtkError):
    """A fault in an HTK file or value, which either package's error catches."""


@contextmanager
def htk_errors() -> Iterator[None]:
    """Surrounds, or decorates, every call of htk_io that may fail."""
    try:
        yield
    except HtkInputError:
        raise
    except HtkError as error:
        raise HtkInputError(str(error), error.number) from None
