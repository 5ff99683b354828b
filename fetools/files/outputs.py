"""Atomic outputs, which appear complete or not at all. A target is a path, `-` or `| command`."""

import os
import stat
import sys
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, BinaryIO, cast

from fetools.errors import FetoolsError, RunFailed
from fetools.files.overlap import Overlap
from fetools.files.publishing import draft_name, remove_orphans, uninterrupted
from fetools.files.recordings import Content, check_replaceable
from fetools.files.streams import CommandFailed, command_of, is_standard_stream, stop
from fetools.options import Options, option
from fetools.paths import FileName, PlainPath, extended_name

if TYPE_CHECKING:
    from subprocess import Popen

Chunk = bytes | bytearray | memoryview
_Publisher = Callable[[str, str], None]

MAX_NAME_BYTES = 255
_BUFFER_BYTES = 1 << 16


@dataclass(frozen=True, kw_only=True)
class OutputOptions(Options, title="Standard options"):
    overwrite: bool = option(
        False, "Replace audio, lists of it or labels that fetools did not write"
    )


class Output:
    """An open output, which counts its bytes and names itself in errors."""

    def __init__(self, name: str, stream: BinaryIO, process: "Popen[bytes] | None" = None) -> None:
        self.name = name
        self.position = 0
        self._stream = stream
        self._process = process
        # On a pipe or a device, a reader may be waiting for each entry.
        self.is_live = not stat.S_ISREG(os.fstat(stream.fileno()).st_mode)

    def write(self, chunks: Iterable[Chunk], *, flush: bool = False) -> None:
        try:
            for chunk in chunks:
                self.position += self._stream.write(chunk)
            if flush:
                self._stream.flush()
        except OSError as error:
            raise self._failure(error) from None

    def close(self) -> None:
        try:
            self._stream.close()
        except OSError as error:
            raise self._failure(error) from None
        if self._process and self._process.wait():
            raise RunFailed(*CommandFailed(str(self._process.args), self._process.returncode).args)

    def abandon(self) -> None:
        with suppress(OSError):
            if not self._stream.closed and (self._process or self.name == "standard output"):
                _close_without_waiting(self._stream)
            self._stream.close()
        if self._process:
            stop(self._process)

    def _failure(self, error: OSError) -> FetoolsError:
        if self._process and (status := stop(self._process)):
            return RunFailed(*CommandFailed(str(self._process.args), status).args)
        cause = "the pipe was closed" if isinstance(error, BrokenPipeError) else error.strerror
        return RunFailed(f"cannot write to {self.name}: {cause}")


class Outputs:
    """A context manager for the outputs of one run.

    Each file is written as a draft, under a hidden name, and is renamed once all are complete.
    An index is renamed last, so that it never lists a missing file.
    """

    def __init__(self, overwrite: bool = False, overlap: Overlap | None = None) -> None:
        self.overwrite = overwrite
        self.overlap = overlap or Overlap()
        self._untagged: dict[str, str] = {}  # existing files, to compare with their drafts
        self._open: list[Output] = []
        self._drafts: dict[str, str] = {}  # the final real path -> the draft
        self._indexes: dict[str, _Publisher | None] = {}
        self._new_folders: list[str] = []
        self._stages: list[str] = []

    def __enter__(self) -> "Outputs":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self._publish()
        finally:
            if self._drafts:
                with uninterrupted():
                    for draft in self._drafts.values():
                        with suppress(OSError):
                            os.unlink(draft)
            for output in self._open:
                output.abandon()
            for stage in self._stages:
                import shutil

                shutil.rmtree(stage, ignore_errors=True)
            for folder in self._new_folders if kind else ():
                with suppress(OSError):
                    os.rmdir(folder)

    def open(self, target: FileName, content: Content = Content.OTHER) -> Output:
        wxfilename = extended_name(target)
        if is_standard_stream(wxfilename):
            return self._register(_standard_output())
        if wxfilename.startswith("|") and not isinstance(wxfilename, PlainPath):
            return self._register(_pipe_to(wxfilename[1:].strip()))
        if command_of(wxfilename) is not None:
            raise FetoolsError(f"'{wxfilename}' is an input pipe; an output pipe starts with |")
        return self.open_file(wxfilename, content)

    def open_file(self, path: str, content: Content = Content.OTHER) -> Output:
        """Open a plain path, in which no character is special."""
        try:
            if is_special(path):
                stream: BinaryIO = open(path, "ab", _BUFFER_BYTES)  # noqa: SIM115
            else:
                stream = self._draft(path, content)
        except FetoolsError:
            raise
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise RunFailed(f"cannot write to '{path}': {cause}") from None
        return self._register(Output(f"'{path}'", stream))

    def publish_last(self, path: str, publish: _Publisher | None = None) -> None:
        """Mark an open file as an index. `publish(draft, real_path)` replaces the usual rename."""
        self._indexes[os.path.realpath(path)] = publish

    def make_stage(self, folder: str) -> str:
        """Make a hidden subfolder for another program to write in. It is removed on exit."""
        self._stages.append(stage := os.path.join(folder or ".", draft_name()))
        try:
            os.mkdir(stage)
        except OSError as error:
            raise RunFailed(f"cannot write in '{folder or '.'}': {error.strerror}") from None
        return stage

    def adopt(self, draft: str, path: str, content: Content) -> None:
        """Register a file that another program wrote, so that it is renamed to `path`."""
        self._drafts[self._claim(path, content)[0]] = draft

    def make_folder_for(self, path: str, suffix: str) -> None:
        """Make a folder for files with this suffix. A failed run removes a folder that it made."""
        if path in ("", "-") or path.startswith("|"):
            raise FetoolsError(f"a file for each key needs a folder, which '{path}' is not")
        if os.path.isdir(path):
            for name in os.listdir(path):  # any may be replaced, so none may be an input
                if name.endswith(suffix):
                    self.overlap.add_output(os.path.join(path, name))
            return
        try:
            os.makedirs(path, exist_ok=True)
        except OSError as error:
            raise FetoolsError(f"cannot make the folder '{path}': {error.strerror}") from None
        self._new_folders.append(path)

    def finish(self, output: Output, chunks: Iterable[Chunk]) -> None:
        """Write all of an output and close it, so that many need not be open at once."""
        output.write(chunks)
        output.close()
        self._open.remove(output)

    def discard(self) -> None:
        """Publish nothing."""
        self.__exit__(GeneratorExit)
        self._open.clear()
        self._drafts.clear()

    def _register(self, output: Output) -> Output:
        self._open.append(output)
        return output

    def _claim(self, path: str, content: Content) -> tuple[str, os.stat_result | None]:
        """Check that `path` may be written. Return its real path and any existing file's status."""
        target = os.path.realpath(path)  # so that a symbolic link stays a link
        if target in self._drafts:
            raise FetoolsError(f"'{path}' would be written twice, the second over the first")
        if len(os.fsencode(os.path.basename(target))) > MAX_NAME_BYTES:
            raise FetoolsError(f"cannot write to '{path[:80]}...': its name is too long for a file")
        if not os.access(target, os.F_OK):
            return target, None
        self.overlap.add_output(path)
        check_replaceable(path, content, self.overwrite)
        if content is Content.UNTAGGED:
            self._untagged[target] = path
        if not os.access(target, os.W_OK):
            raise RunFailed(f"cannot write to '{path}': it is read-only")
        return target, os.stat(target)

    def _draft(self, path: str, content: Content) -> BinaryIO:
        target, existing = self._claim(path, content)
        remove_orphans(os.path.dirname(target))
        self._drafts[target] = draft = os.path.join(os.path.dirname(target), draft_name())
        stream = open(draft, "xb", _BUFFER_BYTES)  # noqa: SIM115
        if existing:
            with suppress(OSError, AttributeError):  # we may not be in its group
                os.chown(draft, -1, existing.st_gid)
            os.chmod(draft, stat.S_IMODE(existing.st_mode))
        return stream

    def _publish(self) -> None:
        for output in self._open:
            output.close()
        self._open.clear()
        for target, path in self._untagged.items():
            check_replaceable(path, Content.UNTAGGED, self.overwrite, self._drafts[target])
        with uninterrupted() if len(self._drafts) > 1 else nullcontext():
            for target in sorted(self._drafts, key=self._indexes.__contains__):
                (self._indexes.get(target) or os.replace)(self._drafts[target], target)
            self._drafts.clear()


def write_whole(
    target: FileName,
    chunks: Iterable[Chunk],
    content: Content = Content.OTHER,
    overwrite: bool = False,
) -> None:
    """Write one output. A file appears only once it is complete."""
    with Outputs(overwrite) as outputs:
        outputs.open(target, content).write(chunks)


def is_plain_file(wxfilename: str) -> bool:
    """Whether an output is a file, and not standard output, a command or a device."""
    is_command = wxfilename.startswith("|") and not isinstance(wxfilename, PlainPath)
    return not (is_standard_stream(wxfilename) or is_command or is_special(wxfilename))


def is_special(path: str) -> bool:
    """Whether this is a device, named pipe or descriptor, which can be written but not replaced."""
    is_descriptor = path.startswith(("/dev/std", "/dev/fd/", "/proc/"))
    return is_descriptor or (os.path.exists(path) and not os.path.isfile(path))


def _standard_output() -> Output:
    if sys.stdout is None:
        raise FetoolsError("standard output is closed")
    # A separate stream, so that Python has nothing left to flush into a closed pipe at exit.
    return Output("standard output", open(sys.stdout.fileno(), "wb", _BUFFER_BYTES, closefd=False))


def _pipe_to(command: str) -> Output:
    import subprocess

    process = subprocess.Popen(command, _BUFFER_BYTES, shell=True, stdin=subprocess.PIPE)
    return Output(f"command '{command}'", cast(BinaryIO, process.stdin), process)


def _close_without_waiting(stream: BinaryIO) -> None:
    """Drop the buffered data if the reader has stalled, because flushing it would hang."""
    import select

    if os.name == "posix" and not select.select([], [stream], [], 0.5)[1]:
        stream.raw.close()  # type: ignore[attr-defined]
