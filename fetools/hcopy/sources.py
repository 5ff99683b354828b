"""Reading a source, audio or features, in whatever format it has."""

import os
import re
from functools import partial
from io import BufferedReader, BytesIO
from typing import NamedTuple

import numpy as np

from fetools.arrays import Samples, row_ranges
from fetools.audio.decoders import decode_audio
from fetools.audio.on_disk import LongFile, audio_on_disk, htk_waveform
from fetools.audio.raw import AUDIO_MAGICS, RawFormat
from fetools.audio.usual_wav import read_usual_wav
from fetools.dsp.lazy import mapped
from fetools.errors import FetoolsError, about, did_you_mean, log
from fetools.files.signatures import describe_format
from fetools.files.spool import CutSources
from fetools.hcopy.coding import HcopyError, Target, statuses
from fetools.hcopy.configuration import RAW_FORMATS, SOURCE_FORMATS, FileSettings
from fetools.hcopy.filters import files_read, open_through
from fetools.hcopy.history import ReadCallback
from fetools.hcopy.old_formats import OLD_FORMATS, decode_old_format
from fetools.paths import PlainPath
from fetools.tables.htk import check_header, parse_in_either_order
from htk_io import ExtendedName, HtkError, ParameterKind, is_parameter_file, parse_parameters

WAVEFORM = ParameterKind.parse("WAVEFORM")

_AUDIO_KINDS = ("WAV", "WAVE", "HAUDIO")  # common mistakes in SOURCEKIND, which HCopy accepts
_ANY_WAVEFORM = ("ANON", "WAVEFORM")
_MIX_BLOCK = 1 << 18


class Rows(NamedTuple):
    """Features (frames, dim) or a waveform (samples, 1), which is a lazy array if it is long."""

    data: Samples
    period: float  # in units of 100 ns
    kind: ParameterKind

    @property
    def duration(self) -> float:
        return len(self.data) * self.period


class SourceReader:
    """Reads sources. A file that a segment is cut from is cached, as more segments often follow."""

    def __init__(
        self, settings: FileSettings, sample_period: float, target: Target, on_read: ReadCallback
    ) -> None:
        self._settings, self._sample_period, self._on_read = settings, sample_period, on_read
        self._target = target.kind.base
        self._format = settings.format
        self._cache = CutSources[tuple[float, ParameterKind]]()
        self._warnings: set[str] = set()
        self._expected = _source_kind(settings.sourcekind)
        self._is_audio = self._format not in ("", "HTK") or self._expected == WAVEFORM
        self._is_audio |= self._target == "WAVEFORM"
        self._filter = settings.hwavefilter if self._is_audio else settings.hparmfilter
        takes_wav = self._format in ("", "WAV", "WAVE") and str(self._expected) in _ANY_WAVEFORM
        self._may_be_usual = takes_wav and not self._filter
        self._check()

    def read(self, source: str) -> tuple[str, Rows]:
        """A source's logical name and its rows."""
        may_be_extended = "=" in source or "[" in source
        if not (may_be_extended and self._settings.extendfilenames) or type(source) is PlainPath:
            return source, self._load(source)
        with statuses.failing_as(statuses.NO_WAVEFORM):
            name = ExtendedName.parse(source)
        if name.segment is None:
            return name.logical, self._load(name.physical)
        rows = self._load_cached(name.physical)
        is_waveform = rows.kind == WAVEFORM
        with statuses.failing_as(statuses.NO_WAVEFORM if is_waveform else statuses.BAD_SOURCE):
            return name.logical, rows._replace(data=rows.data[name.rows(len(rows.data))])

    def _check(self) -> None:
        settings = self._settings
        if self._format and self._format not in SOURCE_FORMATS:
            hint = did_you_mean(self._format.upper(), SOURCE_FORMATS)
            if not hint and "ESIG" not in self._format:
                hint = "; for a header to skip, set HEADERSIZE"
            message = f"the source format {self._format} is not supported{hint}"
            raise HcopyError(message, statuses.BAD_SOURCE)
        if self._format in RAW_FORMATS and self._sample_period <= 0:
            raise HcopyError(f"{self._format} audio needs SOURCERATE", statuses.BAD_SOURCE)
        if self._format == "ALIEN" and settings.headersize < 0:
            raise HcopyError("ALIEN audio needs HEADERSIZE", statuses.BAD_SOURCE)
        if settings.stereomode not in ("", "LEFT", "RIGHT", "BOTH"):
            raise HcopyError(f"STEREOMODE = {settings.stereomode}: expected LEFT, RIGHT or BOTH")

    def _load_cached(self, path: str) -> Rows:
        if self._filter or not (status := self._on_read(path)):
            return self._load(path)
        identity = (status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size)

        def load() -> tuple[Samples, tuple[float, ParameterKind]]:
            data, period, kind = self._load(path)
            return data, (period, kind)

        data, description = self._cache.get(identity, load)
        return Rows(data, *description)

    def _load(self, path: str) -> Rows:
        status = self._on_read(path)
        if self._may_be_usual and (usual := read_usual_wav(path, status)):
            samples = _one_channel(usual.samples, self._settings.stereomode)
            return Rows(samples, 1e7 / usual.rate, WAVEFORM)
        for name in files_read(self._filter, path) - {path}:
            self._on_read(name)
        wants_waveform = self._target == "WAVEFORM" or (self._target == "ANON" and self._is_audio)
        with statuses.failing_as(statuses.BAD_WAVEFORM if wants_waveform else statuses.BAD_SOURCE):
            rows = self._decode(path)
            if not len(rows.data):
                raise FetoolsError(f"{path}: empty: the file has no samples or frames")
            if self._expected.base != "ANON" and self._expected != rows.kind:
                raise FetoolsError(f"{path}: holds {rows.kind}, but SOURCEKIND is {self._expected}")
        return rows

    def _decode(self, path: str) -> Rows:
        with self._open(path) as stream:
            long = LongFile.of(stream, path)
            raw = self._settings.raw_format(self._sample_period)
            if raw and (self._format == "ALIEN" or describe_format(stream.peek()) != "audio"):
                return self._raw(raw, stream, long, path)
            is_foreign = stream.peek(4)[:4] in AUDIO_MAGICS
            if self._format in OLD_FORMATS and not is_foreign:
                order = self._settings.stated_order
                return Rows(*decode_old_format(stream.read(), path, self._format, order), WAVEFORM)
            if is_foreign and self._format == "HTK":
                message = f"{path}: audio with a foreign header, but the format is set to HTK"
                raise FetoolsError(message)
            if is_foreign:
                return self._audio(stream, path, long)
            if long and (waveform := htk_waveform(long, self._settings.naturalreadorder)):
                return Rows(*waveform, WAVEFORM)
            data = stream.read()
        if self._format != "HTK" and not is_parameter_file(data):
            try:
                return self._audio(BufferedReader(BytesIO(data)), path)
            except FetoolsError as error:
                if self._format or "not a known audio format" not in str(error):
                    raise
        natural = self._settings.naturalreadorder
        if natural and self._settings.stated_order == ">":  # here HCopy obeys BYTEORDER
            file = parse_in_either_order(data, path)
        else:
            file = parse_parameters(data, path, little_endian=natural, on_truncated=log.warning)
        check_header(file, data, path)
        return Rows(file.data, file.period, file.kind)

    def _raw(
        self, raw: RawFormat, stream: BufferedReader, long: LongFile | None, path: str
    ) -> Rows:
        samples = raw.on_disk(long) if long else raw.samples(stream.read())
        if self._filter and 0 < self._settings.nsamples < len(samples):
            self._warn_once(path, "only NSAMPLES of its samples are taken")
            samples = samples[: self._settings.nsamples]
        return Rows(samples, self._sample_period, WAVEFORM)

    def _warn_once(self, path: str, text: str) -> None:
        """Warn only once of a problem caused by the config, as it likely affects many files."""
        if text not in self._warnings:
            self._warnings.add(text)
            log.warning(f"{path}: {text}")

    def _open(self, path: str) -> BufferedReader:
        try:
            return open_through(self._filter, path)
        except FetoolsError as error:
            number = statuses.UNKNOWN_SOURCE if self._target == "ANON" else statuses.BAD_SOURCE
            message = f"{error}{'' if self._filter else _spaces_hint(path)}"
            raise HcopyError(message, statuses.NO_WAVEFORM if self._is_audio else number) from None

    def _audio(self, stream: BufferedReader, path: str, long: LongFile | None = None) -> Rows:
        order = re.match(rb"NIST.*?sample_byte_format -s2 (01|10)", stream.peek(), re.DOTALL)
        if order and self._settings.stated_order not in ("", "<" if order[1] == b"01" else ">"):
            self._warn_once(path, "BYTEORDER contradicts its header, which is followed")
        with about(path):
            audio = (long and audio_on_disk(long)) or decode_audio(stream, path, on_disk=True)
        samples = mapped(partial(_one_channel, mode=self._settings.stereomode), audio.samples, 1)
        return Rows(samples, 1e7 / audio.rate, WAVEFORM)


def _source_kind(text: str) -> ParameterKind:
    """Parse SOURCEKIND. As in HCopy, an unknown name means any kind."""
    try:
        return ParameterKind.parse("ANON" if text in ("", *_AUDIO_KINDS) else text).without("CK")
    except HtkError as error:
        log.warning(f"SOURCEKIND: {error}; the sources' own kinds are taken")
        return ParameterKind.parse("ANON")


def _one_channel(samples: Samples, mode: str) -> Samples:
    if samples.shape[1] == 1:
        return samples
    if mode in ("LEFT", "RIGHT"):
        return samples[:, [0 if mode == "LEFT" else 1]]
    mixed = np.empty((len(samples), 1), samples.dtype)
    for rows in row_ranges(len(samples), _MIX_BLOCK):
        # For int16 samples this truncates toward zero, as HTK does.
        mixed[rows, 0] = sum(samples[rows].T.astype(np.float32)) / samples.shape[1]
    return mixed


def _spaces_hint(path: str) -> str:
    """A hint for the error message if `path` looks like a file name split at a space."""
    folder, start = os.path.split(path)
    try:
        was_split = any(name.startswith(start + " ") for name in os.listdir(folder or "."))
    except (OSError, ValueError):
        return ""
    return "; a name with spaces needs quotes" if was_split else ""
