"""How bad input is reported: errors are raised, warnings go to the `fetools` logger."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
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
    """An argument of a library call is of the wrong kind."""


class SkipUtterance(FetoolsError):
    """A fault of one utterance, which a command warns of and goes past."""


class RunFailed(FetoolsError):
    """No fault of the utterance at hand, so not even `scp,p:` goes past it."""


class Catching:
    """A context that hands any error to `handle`, which raises one or else swallows it.

    Several surround each utterance, and `contextmanager` costs five times as much.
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
    """The same, for a `handle` that always raises."""

    __slots__ = ()

    if TYPE_CHECKING:

        def __exit__(self, *error: object) -> Literal[False]: ...


def as_fatal() -> Raising:
    """Make any error raised inside a `RunFailed`."""
    return Raising(_end_run)


def about(subject: str) -> Raising:
    """Name the file or key in any error raised inside."""
    return Raising(_raise_about, subject)


def skipping(subject: str) -> Catching:
    """Name the key in any error raised inside, and turn `SkipUtterance` into a warning."""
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


@contextmanager
def without_warnings() -> Iterator[None]:
    def is_no_warning(record: logging.LogRecord) -> bool:
        return record.levelno != logging.WARNING

    log.addFilter(is_no_warning)
    try:
        yield
    finally:
        log.removeFilter(is_no_warning)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a message that offers the nearest known word, if one is near."""
    from difflib import get_close_matches

    nearest = get_close_matches(word, list(known), n=1)
    return f"; did you mean {nearest[0]}?" if nearest else ""
