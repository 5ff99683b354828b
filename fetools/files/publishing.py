"""Drafts, the hidden files that outputs are written to, and how to rename them safely."""

import os
import re
import signal
import stat
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache

from fetools.files.overlap import Identity

# The catchable signals with which a shell or a scheduler ends a job.
_SIGNAL_NAMES = "SIGINT SIGTERM SIGHUP SIGQUIT SIGUSR1 SIGUSR2 SIGXCPU SIGALRM"
ENDING_SIGNALS = [getattr(signal, name) for name in _SIGNAL_NAMES.split() if hasattr(signal, name)]

_DRAFT = re.compile(r"\.fetools-([0-9a-f]{8})-([0-9]{1,9})-[0-9a-f]+\.tmp")


def draft_name() -> str:
    """A unique name that includes the process ID, so that a later run can detect an orphan."""
    return f".fetools-{_system_id()}-{os.getpid()}-{os.urandom(6).hex()}.tmp"


@cache
def remove_orphans(folder: str) -> None:
    """Remove the drafts that killed processes on this system left. It runs once per folder."""
    with suppress(OSError):
        for found in filter(None, map(_DRAFT.fullmatch, os.listdir(folder or "."))):
            if os.name == "posix" and found[1] == _system_id() and _is_dead(int(found[2])):
                with suppress(OSError):
                    os.unlink(os.path.join(folder, found[0]))


def publish_new(path: str, data: bytes) -> Identity | None:
    """Write a new file whole, in half the time of a draft, and return its identity.

    The file has no name until it is complete, and a link replaces nothing. Only Linux's local file
    systems offer this. If anything fails, nothing has changed, and the result is None.
    """
    folder = path[: path.rfind("/") + 1] or "."
    try:
        if sys.platform != "linux" or os.access(path, os.F_OK):
            return None
        remove_orphans(folder)
        file = os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
        try:
            status = os.fstat(file)
            # Before Linux 6.0, a file system without ACLs ignored the umask here.
            if status.st_mode & stat.S_IWOTH or os.write(file, data) < len(data):
                return None
            # Python follows this link only if it is given a src_dir_fd, which is then unused.
            os.link(f"/proc/self/fd/{file}", path, src_dir_fd=file)
            return status.st_dev, status.st_ino
        finally:
            os.close(file)
    except (OSError, ValueError):
        return None


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Delay a terminating signal until the block ends."""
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
    """Lock a folder, so that no other process changes its list at the same time."""
    with ExitStack() as cleanup:
        with suppress(ImportError, OSError):  # not every system or file system has locks
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            cleanup.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


@cache
def _system_id() -> str:
    """A hash of the scope in which process IDs are unique: the host and any Linux container."""
    namespace = 0
    with suppress(OSError):
        namespace = os.stat("/proc/self/ns/pid").st_ino
    host = os.uname().nodename if hasattr(os, "uname") else ""
    return f"{zlib.crc32(os.fsencode(f'{host} {namespace}')):08x}"


def _is_dead(pid: int) -> bool:
    try:
        os.kill(pid, 0)  # signal 0 only tests whether the process exists
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False
