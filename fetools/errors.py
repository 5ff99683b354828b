"""How bad input is reported: errors are raised, warnings go to the `fetools` logger."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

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


@contextmanager
def ending_the_run() -> Iterator[None]:
    """Make any error raised inside a `RunFailed`."""
    try:
        yield
    except (RunFailed, SkipUtterance):
        raise
    except FetoolsError as error:
        raise RunFailed(*error.args) from None


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Name the file or key in any error raised inside."""
    try:
        yield
    except FetoolsError as error:
        if not str(error).startswith(f"{subject}: "):
            error.args = (f"{subject}: {error}",)
        raise


@contextmanager
def skipping(subject: str) -> Iterator[None]:
    """Name the key in any error raised inside, and turn `SkipUtterance` into a warning."""
    try:
        with about(subject):
            yield
    except SkipUtterance as reason:
        log.warning(f"{reason}; skipped")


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
