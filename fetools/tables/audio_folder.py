"""A folder of audio in which each file appears as it is finished, with a wav.scp and a utt2spk."""

import os
import re
import shlex
from collections.abc import Iterable, Mapping
from pathlib import PurePath

from fetools.audio import wav
from fetools.errors import log
from fetools.files.journal import Journal, digest_of_file
from fetools.files.outputs import Outputs
from fetools.files.publishing import remove_orphans
from fetools.files.recordings import Content
from fetools.files.streams import open_file
from fetools.tables.listed_folders import ListedFolder
from fetools.tables.loose_files import speakers_of
from fetools.tables.writer import check_key

_CONVERTER = "convert-audio - - < "


class AudioFolder(ListedFolder):
    """`names` gives each key's path within the folder, which is otherwise `<key>.wav`."""

    has_file_per_key = True

    def __init__(self, outputs: Outputs, folder: str, names: Mapping[str, str]) -> None:
        self.journal, self._names = Journal(folder, outputs.overwrite), names
        self._speakers_path = os.path.join(folder, "utt2spk")
        super().__init__(outputs, folder, "wav", Content.AUDIO)
        if speakers_of(dict(names)):
            self.journal.check_replaceable(self._speakers_path)

    def check_key(self, key: str) -> None:
        check_key(key, "ark" if self._names else "wav")

    def check_target(self, key: str) -> None:
        self._outputs.overlap.add_output(self._path_for(key))
        self.journal.check_replaceable(self._path_for(key))

    def is_current(self, key: str, stamp: str) -> bool:
        return self.journal.is_current(self._path_for(key), stamp)

    def publish(self, key: str, chunks: Iterable[bytes], stamp: str) -> None:
        """Write a key's file at once. Any process may do so, and the first then calls `add`."""
        self.check_key(key)
        self.check_target(key)
        self.journal.publish(self._path_for(key), chunks, stamp)

    def add(self, key: str) -> None:
        if re.search(r"[\r\n]", path := self._path_for(key)):
            log.warning(f"{path!r} has a line end in its name, so wav.scp cannot list it")
        else:
            self._list.write([self._line_for(key, path)])

    def remove_drafts(self) -> None:
        """Clear away what worker processes were writing when they were ended."""
        remove_orphans.cache_clear()
        for folder in {"", *map(os.path.dirname, self._names.values())}:
            remove_orphans(os.path.join(self._folder, folder))

    def _path_for(self, key: str) -> str:
        name = self._names.get(key)
        return os.path.join(self._folder, name) if name else super()._path_for(key)

    def _line_for(self, key: str, path: str) -> bytes:
        """A file that Kaldi cannot read, or whose name it would misread, is listed as a command."""
        with open_file(path) as file:
            is_plain = file.read(4) == b"RIFF" and wav.read_header(file, b"RIFF").coding == "PCM_16"
        if is_plain and not re.search(r"\||\s$|:[0-9]+$", path):
            return super()._line_for(key, path)
        return os.fsencode(f"{key} {_CONVERTER}{shlex.quote(path)} |\n")

    def _entry_on(self, line: bytes) -> tuple[str, str]:
        key, entry = super()._entry_on(line)
        return key, shlex.split(entry)[-2] if entry.startswith(_CONVERTER) else entry

    def _listed(self) -> dict[str, str]:
        self.journal.reload()
        if not self.journal.wrote(self._list_path):
            return super()._listed()
        found = {key: self._located(path) for key, path in self._entries(self._list_path)}
        return {key: path for key, path in found.items() if path}

    def _located(self, listed: str) -> str:
        """A listed file's path today. The folder may have moved, or been named in another way."""
        parts = PurePath(listed).parts
        ends = (parts[start:] for start in range(os.path.isabs(listed), len(parts)))
        paths = (os.path.join(self._folder, *end) for end in ends if os.pardir not in end)
        return next(filter(os.path.isfile, paths), "")

    def _complete(self, draft: str) -> dict[str, str]:
        paths = super()._complete(draft)
        self.journal.note(digest_of_file(draft))
        names = {key: os.path.relpath(path, self._folder) for key, path in paths.items()}
        if speakers := speakers_of(names):
            lines = sorted(os.fsencode(f"{key} {speaker}\n") for key, speaker in speakers.items())
            self.journal.check_replaceable(self._speakers_path)
            self.journal.publish(self._speakers_path, lines)
        return paths
