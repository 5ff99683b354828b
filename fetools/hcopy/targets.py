"""Writing a target file, audio or features."""

from collections.abc import Iterable

import numpy as np

from fetools.audio.writing import as_stream, encode_audio
from fetools.errors import FetoolsError, about
from fetools.files.outputs import Chunk, Outputs
from fetools.files.overlap import Identity
from fetools.files.publishing import publish_new
from fetools.files.recordings import Content
from fetools.hcopy.coding import HcopyError, statuses
from fetools.hcopy.coding.settings import rate_of_period
from fetools.hcopy.configuration import FileSettings
from fetools.hcopy.filters import write_through
from fetools.hcopy.sources import WAVEFORM, Rows
from htk_io import ParameterKind, Parameters, stream_parameters

_FORMATS = ("HTK", "NOHEAD", "WAV", "WAVE")
_MAX_SHORT_VALUES = 1 << 18


class TargetWriter:
    """Writes targets. _C and _K in `kind`, the TARGETKIND, ask for compression and a checksum."""

    def __init__(self, settings: FileSettings, kind: ParameterKind) -> None:
        self._settings = settings
        self._format = settings.targetformat or "HTK"
        if self._format not in _FORMATS:
            message = f"the target format {self._format} is not supported; use HTK, NOHEAD or WAV"
            raise HcopyError(message, statuses.NOT_SAVED)
        self._compressed = settings.savecompressed or "C" in kind
        self._checksum = settings.savewithcrc or "K" in kind
        forced = settings.forcepkind
        self._forced_kind = ParameterKind.parse(forced) if forced else None
        self._is_plain = self._format == "HTK" and not (settings.hparmofilter or forced)

    def write_new(self, rows: Rows, path: str) -> Identity | None:
        """The quick way for short features that replace nothing. None means to use `write`."""
        if self._is_plain and rows.data.size <= _MAX_SHORT_VALUES and rows.kind.base != "WAVEFORM":
            return publish_new(path, b"".join(self._parameter_file(rows, path)))
        return None

    def write(self, rows: Rows, path: str, outputs: Outputs) -> None:
        settings = self._settings
        if rows.kind == WAVEFORM:
            is_tagged = self._format in ("WAV", "WAVE") and not settings.hwaveofilter
            content = Content.AUDIO if is_tagged else Content.UNTAGGED
            write_through(settings.hwaveofilter, path, self._waveform(rows, path), outputs, content)
        elif self._format == "HTK":
            rows = rows._replace(kind=self._forced_kind or rows.kind)
            write_through(settings.hparmofilter, path, self._parameter_file(rows, path), outputs)
        else:
            raise FetoolsError(f"{path}: {rows.kind} features cannot be stored as {self._format}")

    def _waveform(self, rows: Rows, path: str) -> Iterable[Chunk]:
        samples = rows.data
        if samples.dtype != np.int16:
            samples = np.rint(samples).clip(-32768, 32767).astype(np.int16)
        if self._format == "HTK":
            return self._parameter_file(rows._replace(data=samples), path)
        if self._format == "NOHEAD":
            order = "<" if self._settings.naturalwriteorder else ">"
            return [samples.astype(order + "i2").reshape(-1).view(np.uint8).data]
        with about(path):
            return encode_audio(as_stream(samples, rate_of_period(rows.period), path))

    def _parameter_file(self, rows: Rows, path: str) -> Iterable[Chunk]:
        data, period, kind = rows
        stored = Parameters(data, int(period), kind, self._compressed, self._checksum)
        return stream_parameters(stored, path, little_endian=self._settings.naturalwriteorder)
