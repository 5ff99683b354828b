"""The specifiers `wav:`, `npy:` and `htk:`: a file for each key, and a list of them."""

import os
import re
from collections.abc import Iterable

from fetools.errors import FetoolsError
from fetools.io.outputs import Chunk, Outputs
from fetools.io.publishing import FolderList
from fetools.io.specifiers import Form, list_in


class ListedFolder:
    """Writes `folder/<key>.<form>`. The list has the folder as it was given, relative or not."""

    def __init__(self, outputs: Outputs, folder: str, form: Form) -> None:
        if re.search(r"[\r\n]", folder):
            raise FetoolsError(f"the list {form}.scp cannot name the folder {folder!r}")
        self._outputs, self._suffix = outputs, f".{form}"
        outputs.make_folder_for(folder, self._suffix)
        self._folder = folder
        self._list = outputs.open_file(path := list_in(folder, form))
        outputs.publish_last(path, FolderList(path, self._suffix, self._file_on).publish)

    def write(self, key: str, chunks: Iterable[Chunk]) -> None:
        path = os.path.join(self._folder, key + self._suffix)
        line = self._line_for(key, path)
        self._outputs.finish(self._outputs.open_file(path), chunks)
        self._list.write([line])

    def _line_for(self, key: str, path: str) -> bytes:
        return os.fsencode(f"{key} {'./' * path[0].isspace()}{path}\n")

    def _file_on(self, line: bytes) -> str:
        return os.fsdecode(line.strip().split(None, 1)[-1])
