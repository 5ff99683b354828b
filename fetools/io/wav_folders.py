"""The `wav:` specifier: a WAV file for each key, and a `wav.scp` that lists them."""

import os
import re
from collections.abc import Iterable

from fetools.errors import FetoolsError
from fetools.io.outputs import Chunk, Outputs
from fetools.io.specifiers import WAV_LIST


class WavFolder:
    """Writes `folder/<key>.wav`. The list names them as the folder was named, relative or not."""

    def __init__(self, outputs: Outputs, folder: str) -> None:
        if re.search(r"[\r\n]", folder):
            raise FetoolsError(f"a {WAV_LIST} cannot name the folder {folder!r}")
        outputs.make_folder_for(folder, ".wav")
        self._outputs = outputs
        self._folder = os.path.join(".", folder) if folder[0].isspace() else folder
        self._list = outputs.open_file(os.path.join(folder, WAV_LIST))

    def write(self, key: str, chunks: Iterable[Chunk]) -> None:
        if "/" in key or os.sep in key:
            raise FetoolsError("a key that holds / cannot name a file")
        path = os.path.join(self._folder, key + ".wav")
        self._outputs.finish(self._outputs.open_file(path), chunks)
        self._list.write([os.fsencode(f"{key} {path}\n")])
