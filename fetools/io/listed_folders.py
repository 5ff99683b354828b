"""The specifiers `wav:` and `npy:`: a file for each key, and an scp that lists them."""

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
            raise FetoolsError(f"a {form}.scp cannot name the folder {folder!r}")
        self._outputs, self._suffix = outputs, f".{form}"
        outputs.make_folder_for(folder, self._suffix)
        self._folder = os.path.join(".", folder) if folder[0].isspace() else folder
        self._list = outputs.open_file(path := list_in(folder, form))
        outputs.publish_last(path, FolderList(path, self._suffix, _file_on).publish)

    def write(self, key: str, chunks: Iterable[Chunk]) -> None:
        path = os.path.join(self._folder, key + self._suffix)
        self._outputs.finish(self._outputs.open_file(path), chunks)
        self._list.write([os.fsencode(f"{key} {path}\n")])


def _file_on(line: bytes) -> str:
    return os.fsdecode(line.strip().split(None, 1)[-1])
