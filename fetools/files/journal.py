"""A folder's record of the files that fetools wrote in it, so that a run can be resumed.

Each line of the hidden file has two SHA-256 digests: a stamp of all that an output was made from,
and the digest of the output itself. A line that does not match only means that work is done again.
"""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial

from fetools.errors import RunFailed
from fetools.files.outputs import Chunk, Outputs
from fetools.files.recordings import Content, foreign_file_error, is_tagged
from fetools.files.streams import open_file

_NAME = ".fetools-journal-1"  # the number is the format's version


class Journal:
    def __init__(self, folder: str, overwrite: bool) -> None:
        self._path, self._overwrite = os.path.join(folder, _NAME), overwrite
        self._pairs: set[tuple[str, ...]] = set()
        self.reload()

    def reload(self) -> None:
        """Learn what other runs have written."""
        with suppress(OSError), open(self._path, encoding="latin-1") as file:
            self._pairs = {tuple(line.split()) for line in file if len(line.split()) == 2}
        self.stamps = {stamp for stamp, _ in self._pairs}
        self._digests = {digest for _, digest in self._pairs}

    def wrote(self, path: str) -> bool:
        """Whether the file is still as fetools wrote it."""
        return digest_of_file(path) in self._digests

    def is_current(self, path: str, stamp: str) -> bool:
        return stamp in self.stamps and (stamp, digest_of_file(path)) in self._pairs

    def check_replaceable(self, path: str) -> None:
        has_content = os.path.exists(path) and os.path.getsize(path)
        if has_content and not (self._overwrite or is_tagged(path) or self.wrote(path)):
            raise foreign_file_error(path)

    def publish(self, path: str, chunks: Iterable[Chunk], stamp: str = "") -> None:
        """Write a file whole, unless it already has this content. The caller checks that it may."""
        try:
            os.makedirs(os.path.dirname(path), exist_ok=True)
        except OSError as error:
            raise RunFailed(f"cannot make a folder for '{path}': {error.strerror}") from None
        with Outputs(overwrite=True) as outputs:
            output, hasher = outputs.open_file(path, Content.AUDIO), hashlib.sha256()
            for chunk in chunks:
                hasher.update(chunk)
                output.write([chunk])
            # The line comes first, so that no kill can leave a file that is unaccounted for.
            self.note(hasher.hexdigest(), stamp)
            if digest_of_file(path) == hasher.hexdigest():
                outputs.discard()

    def note(self, digest: str, stamp: str = "") -> None:
        if (pair := (stamp or "-", digest)) not in self._pairs:
            with open(self._path, "a") as file:
                file.write(" ".join(pair) + "\n")


def digest_of(chunks: Iterable[Chunk]) -> str:
    hasher = hashlib.sha256()
    for chunk in chunks:
        hasher.update(chunk)
    return hasher.hexdigest()


def digest_of_file(path: str) -> str:
    return digest_of(chunks_of(path)) if os.path.isfile(path) else ""


def chunks_of(path: str) -> Iterator[bytes]:
    with open_file(path) as file:
        yield from iter(partial(file.read, 1 << 20), b"")
