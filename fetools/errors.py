"""How bad input is reported: errors are raised, warnings go to the `fetools` logger."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Literal, NoReturn

log = logging.getLogger("fetools")


class FetoolsError(ValueError):
    """Bad input. The message is one line: the file or key, the cause and any remedy.

    >>> try:
    ...     fetools.read_audio("nowhere.wav")
    ... except fetools.FetoolsError as error:
    ...     print(error)
    cannot open 'nowhere.wav': file not found
    """


class WrongType(FetoolsError, TypeError):
    """An argument of a library call has the wrong type."""


class NotLinear(FetoolsError):
    """A model's features are no linear map of log bands, so it has no exact compensation."""


class SkipUtterance(FetoolsError):
    """An error in one utterance, which a command skips with a warning."""


class RunFailed(FetoolsError):
    """An error that is not specific to one utterance, so even `scp,p:` does not skip it."""


class Catching:
    """A context manager that passes any error to `handle`, which raises an error or suppresses it.

    It is a class because several wrap each utterance, and `contextmanager` is five times slower.
    """

    __slots__ = ("_details", "_handle")

    def __init__(self, handle: Callable[..., None], *details: object) -> None:
        self._handle, self._details = handle, details

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if error is not None:
            self._handle(error, *self._details)
        return True


class Raising(Catching):
    """A `Catching` whose `handle` always raises."""

    __slots__ = ()

    if TYPE_CHECKING:

        def __exit__(self, *error: object) -> Literal[False]: ...


def as_fatal() -> Raising:
    """Turn a `FetoolsError` in the block into `RunFailed`, unless it is `SkipUtterance`."""
    return Raising(_end_run)


def about(subject: str) -> Raising:
    """Prefix the message of a `FetoolsError` in the block with a file name or key."""
    return Raising(_raise_about, subject)


def skipping(subject: str) -> Catching:
    """Like `about`, but also turn `SkipUtterance` into a warning."""
    return Catching(skip_or_raise, subject)


def skip_or_raise(error: BaseException, subject: str) -> None:
    try:
        _raise_about(error, subject)
    except SkipUtterance as reason:
        log.warning(f"{reason}; skipped")


def _end_run(error: BaseException) -> NoReturn:
    if isinstance(error, FetoolsError) and not isinstance(error, RunFailed | SkipUtterance):
        raise RunFailed(*error.args) from None
    raise error


def _raise_about(error: BaseException, subject: str) -> NoReturn:
    if isinstance(error, FetoolsError) and not str(error).startswith(f"{subject}: "):
        error.args = (f"{subject}: {error}",)
    raise error


def without_warnings() -> AbstractContextManager[None]:
    return _without(logging.WARNING)


def without_notes() -> AbstractContextManager[None]:
    return _without(logging.INFO)


@contextmanager
def _without(level: int) -> Iterator[None]:
    def is_shown(record: logging.LogRecord) -> bool:
        return record.levelno != level

    log.addFilter(is_shown)
    try:
        yield
    finally:
        log.removeFilter(is_shown)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A suffix for a message that suggests the closest known word, or "" if none is close."""
    from difflib import get_close_matches

    nearest = get_close_matches(word, list(known), n=1)
    return f"; did you mean {nearest[0]}?" if nearest else ""
