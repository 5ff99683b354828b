"""Tables of audio: `wav.scp`, a wave archive, an HTK script, or one plain file."""

import re
from collections.abc import Iterator
from io import BufferedReader
from pathlib import PurePath

from fetools.errors import about
from fetools.io.audio import Audio, decode_audio, read_audio
from fetools.io.raw_audio import RawFormat
from fetools.io.specifiers import Specifier, is_specifier, refuse_bare_table
from fetools.io.streams import command_of, is_standard_stream, open_file, open_input
from fetools.io.tables import Entry, Table
from fetools.paths import FileName, extended_name


class AudioTable(Table[Audio]):
    """With `on_disk`, a long file's samples are left unread, and serve only as a `Signal`."""

    def __init__(
        self, source: FileName, *, on_disk: bool = False, raw: RawFormat | None = None
    ) -> None:
        self._on_disk, self._raw = on_disk, raw
        source = extended_name(source)
        self._is_one_file = not is_specifier(source)
        if self._is_one_file:
            refuse_bare_table(source)
        super().__init__(Specifier("scp", source) if self._is_one_file else source)

    def entries(self) -> Iterator[Entry]:
        if not self._is_one_file:
            return super().entries()
        self.size = 1
        source = self.specifier.name
        is_file = not is_standard_stream(source) and command_of(source) is None
        key = re.sub(r"[\x00-\x20\x7f]", "_", PurePath(source).stem) if is_file else "stdin"
        return iter([Entry(key, f"key {key}", source)])

    def _read(self, stream: BufferedReader, name: str) -> Audio:
        return decode_audio(stream, name)

    def _load(self, rxfilename: str) -> Audio:
        listed = not self._is_one_file
        if self._on_disk:
            from fetools.io.disk_audio import audio_on_disk

            if audio := audio_on_disk(rxfilename, listed=listed):
                return audio
        if self._raw:
            with open_input(rxfilename, listed=listed) as stream, about(rxfilename):
                return self._raw.decode(stream, rxfilename)
        return read_audio(rxfilename, listed=listed)

    def _load_htk(self, word: str) -> Audio:
        from fetools.htk_errors import htk_errors
        from htk_io import ExtendedName

        with htk_errors():
            source = ExtendedName.parse(word)
            with open_file(source.physical, listed=True) as stream, about(source.physical):
                audio = (self._raw.decode if self._raw else decode_audio)(stream, source.physical)
            return Audio(audio.samples[source.rows(len(audio.samples))], audio.rate)
