"""Tables of audio: `wav.scp`, a wave archive, an HTK script, a plain file or a folder."""

from dataclasses import replace
from io import BufferedReader

import numpy as np

from fetools.arrays import Samples
from fetools.audio.decoders import decode_audio
from fetools.audio.raw import RawFormat
from fetools.audio.reading import open_audio
from fetools.audio.samples import Audio
from fetools.errors import about
from fetools.files.spool import CutSources
from fetools.files.streams import is_standard_stream, open_file, open_input
from fetools.paths import FileName, PlainPath
from fetools.tables.loose_files import AUDIO_FILES
from fetools.tables.reader import Table


class AudioTable(Table[Audio]):
    """A table of audio. With `on_disk`, a long file is read lazily and serves only as a `Signal`.

    `is_cut`, for audio that is cut into segments, does so too, but reads a pipe into an array, as
    `CutSources` assumes that anything else is cheap to reopen. `stdin_rate` is for raw stdin.
    """

    file_kind = AUDIO_FILES

    def __init__(
        self,
        source: FileName,
        *,
        on_disk: bool = False,
        is_cut: bool = False,
        raw: RawFormat | None = None,
        stdin_rate: float | None = None,
    ) -> None:
        self._on_disk, self._is_cut = on_disk, is_cut
        self._raw, self._stdin_rate = raw, stdin_rate
        self._recordings = CutSources[Audio]()
        super().__init__(source)

    def _open(self, name: str, *, listed: bool, is_cut: bool, rate: float | None = None) -> Audio:
        on_disk, spools = self._on_disk or self._is_cut, self._on_disk and not is_cut
        return open_audio(name, listed=listed, on_disk=on_disk, spools_pipes=spools, raw_rate=rate)

    def _read(self, stream: BufferedReader, name: str) -> Audio:
        return decode_audio(stream, name, is_alone=False)

    def _load(self, rxfilename: str) -> Audio:
        if self._raw:
            with open_input(rxfilename) as stream, about(rxfilename):
                return self._raw.decode(stream, rxfilename)
        is_lone_stdin = self.specifier.form == "files" and is_standard_stream(rxfilename)
        raw_rate = self._stdin_rate if is_lone_stdin else None
        listed = self.specifier.form != "files" or self.size != 1
        return self._open(rxfilename, listed=listed, is_cut=self._is_cut, rate=raw_rate)

    def _load_htk(self, word: str) -> Audio:
        from fetools.htk_errors import htk_errors
        from htk_io import ExtendedName

        def load() -> tuple[Samples, Audio]:
            if self._raw:
                with open_file(source.physical) as stream, about(source.physical):
                    audio = self._raw.decode(stream, source.physical)
            else:
                is_cut = self._is_cut or bool(source.segment)
                audio = self._open(PlainPath(source.physical), listed=True, is_cut=is_cut)
            return audio.samples, replace(audio, samples=np.empty(0))

        with htk_errors():
            source = ExtendedName.parse(word)
            found = self._recordings.get(source.physical, load) if source.segment else load()
            samples, audio = found
            return replace(audio, samples=samples[source.rows(len(samples))])
