"""The specifiers `wav:`, `npy:` and `htk:`: a file for each key, and a list of them."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress

from fetools.errors import FetoolsError
from fetools.files.outputs import Chunk, Outputs
from fetools.files.publishing import locked
from fetools.files.recordings import Content, check_replaceable, foreign_file_error, is_tagged
from fetools.tables.specifiers import Form, list_in


class ListedFolder:
    """Writes `folder/<key>.<form>`, and a list that names the folder as it was given.

    The list keeps the entries of earlier and concurrent runs.
    """

    def __init__(self, outputs: Outputs, folder: str, form: Form, content: Content) -> None:
        if re.search(r"[\r\n]" if form == "htk" else r"[\r\n|]", folder):
            raise FetoolsError(f"the list {form}.scp cannot name the folder {folder!r}")
        self._outputs, self._folder, self._content = outputs, folder, content
        self._suffix, self._list_path = f".{form}", list_in(folder, form)
        outputs.make_folder_for(folder, self._suffix)
        self._listed()  # so that a user's own list is refused before the work starts
        self._list = outputs.open_file(self._list_path, Content.FOLDER_LIST)
        outputs.publish_last(self._list_path, self._publish_list)

    def check_target(self, key: str) -> None:
        """Refuse a key whose file may not be replaced."""
        check_replaceable(self._path_for(key), self._content, self._outputs.overwrite)

    def write(self, key: str, chunks: Iterable[Chunk]) -> None:
        line = self._line_for(key, path := self._path_for(key))
        self._outputs.finish(self._outputs.open_file(path, self._content), chunks)
        self._list.write([line])

    def _path_for(self, key: str) -> str:
        # Kaldi refuses a path that holds a pipe sign.
        return os.path.join(self._folder, key.replace("|", "_") + self._suffix)

    def _line_for(self, key: str, path: str) -> bytes:
        return os.fsencode(f"{key} ./{path}\n" if path[0].isspace() else f"{key} {path}\n")

    def _entry_on(self, line: bytes) -> tuple[str, str]:
        """The key and the path on a line of the list."""
        fields = line.strip().split(None, 1)
        return os.fsdecode(fields[0]), os.fsdecode(fields[-1])

    def _entries(self, list_path: str) -> list[tuple[str, str]]:
        with suppress(FileNotFoundError), open(list_path, "rb") as file:
            return [self._entry_on(line) for line in file if line.strip()]
        return []

    def _listed(self) -> dict[str, str]:
        """The path of each key that other runs have listed, if its file is still there."""
        paths, home = {}, os.path.realpath(self._folder)
        for key, listed in self._entries(self._list_path):
            path, (folder, name) = self._path_for(key), os.path.split(listed)
            is_there = os.path.exists(path)
            # The folder may have been moved since, or named from another working directory.
            is_here = os.path.realpath(folder) == home or (is_there and not os.path.exists(listed))
            is_foreign = is_there and self._content is Content.AUDIO and not is_tagged(path)
            if is_here and name == os.path.basename(path) and not is_foreign:
                if is_there:
                    paths[key] = path
            elif not self._outputs.overwrite:
                raise foreign_file_error(self._list_path)
        return paths

    def _publish_list(self, draft: str, target: str) -> None:
        with locked(self._folder):
            self._complete(draft)
            os.replace(draft, target)

    def _complete(self, draft: str) -> dict[str, str]:
        """Add the entries of other runs to the list's draft, and return the path of each key."""
        paths = dict(self._entries(draft))
        taken = set(map(os.path.normpath, paths.values()))
        older = {k: p for k, p in self._listed().items() if os.path.normpath(p) not in taken}
        if older.keys() - paths.keys():
            paths = older | paths
            with open(draft, "wb") as file:
                file.writelines(self._line_for(k, paths[k]) for k in sorted(paths, key=os.fsencode))
        return paths
