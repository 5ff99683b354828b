"""Hidden drafts, and how they take their own names."""

import os
import re
import signal
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

# All by which a shell or a scheduler ends a job, and that a process can answer.
ENDING_SIGNALS = [
    getattr(signal, name)
    for name in (
        "SIGINT",
        "SIGTERM",
        "SIGHUP",
        "SIGQUIT",
        "SIGUSR1",
        "SIGUSR2",
        "SIGXCPU",
        "SIGALRM",
    )
    if hasattr(signal, name)
]

_DRAFT = re.compile(r"\.fetools-([0-9a-f]{8})-([0-9]{1,9})-[0-9a-f]+\.tmp")


def draft_name() -> str:
    """It tells which process made it, so that a later run can tell if that is dead."""
    return f".fetools-{_system()}-{os.getpid()}-{os.urandom(6).hex()}.tmp"


@cache
def remove_orphans(folder: str) -> None:
    """Remove the drafts of processes on this system that were killed outright, once a folder."""
    with suppress(OSError):
        for found in filter(None, map(_DRAFT.fullmatch, os.listdir(folder or "."))):
            if os.name == "posix" and found[1] == _system() and _is_dead(int(found[2])):
                with suppress(OSError):
                    os.unlink(os.path.join(folder, found[0]))


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A signal that comes inside takes effect at the end."""
    handlers, caught = {}, []
    with suppress(ValueError):  # only the main thread has handlers, and only it is interrupted
        for number in ENDING_SIGNALS:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                handlers[number] = signal.signal(number, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])


@contextmanager
def locked(folder: str) -> Iterator[None]:
    """Keep other processes from changing a folder's list at the same time."""
    descriptor = None
    with suppress(ImportError, OSError):  # not every system or file system has locks
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    try:
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)


@cache
def _system() -> str:
    """What a process's number is unique within: the host, and on Linux the container."""
    namespace = 0
    with suppress(OSError):
        namespace = os.stat("/proc/self/ns/pid").st_ino
    host = os.uname().nodename if hasattr(os, "uname") else ""
    return f"{zlib.crc32(os.fsencode(f'{host} {namespace}')):08x}"


def _is_dead(process: int) -> bool:
    try:
        os.kill(process, 0)  # which only asks
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False
