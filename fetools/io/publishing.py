"""Hidden drafts, and how they take their own names."""

import os
import re
import signal
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

from fetools.errors import log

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


def remove_orphans(folder: str) -> None:
    """Remove the drafts of processes on this system that were killed outright."""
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


class FolderList:
    """The list of a folder that has a file for each key, and that other jobs may be filling too.

    `file_on` gives the path that a line of it names.
    """

    def __init__(self, path: str, suffix: str, file_on: Callable[[bytes], str]) -> None:
        self._path, self._suffix, self._file_on = path, suffix, file_on
        self._folder = os.path.dirname(path) or "."
        self._at_start = self._version()

    def publish(self, draft: str, target: str) -> None:
        """It takes in what another job has listed since this one started, but nothing older."""
        with self._locked():
            with open(draft, "rb") as file:
                names = set(map(self._name_on, file))
            if self._version() not in (self._at_start, None):
                with open(self._path, "rb") as file:
                    theirs = [line for line in file if self._name_on(line) not in names]
                with open(draft, "ab") as file:
                    file.writelines(theirs)
                names.update(map(self._name_on, theirs))
            os.replace(draft, target)
            there = (name for name in os.listdir(self._folder) if name.endswith(self._suffix))
            if unlisted := sorted(name for name in there if name not in names):
                log.warning(
                    f"{self._path} leaves out {len(unlisted)} files there that this run did not "
                    f"write, such as {unlisted[0]}; give each job a folder of its own"
                )

    def _name_on(self, line: bytes) -> str:
        return os.path.basename(self._file_on(line)) if line.strip() else ""

    def _version(self) -> tuple[int, int] | None:
        with suppress(OSError):
            status = os.stat(self._path)
            return status.st_ino, status.st_mtime_ns
        return None

    @contextmanager
    def _locked(self) -> Iterator[None]:
        descriptor = None
        with suppress(ImportError, OSError):  # not every system or file system has locks
            import fcntl

            descriptor = os.open(self._folder, os.O_RDONLY)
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
