"""Reading a source, audio or features, in whatever format it has."""

import io
import os
from typing import NamedTuple

import numpy as np

from fetools.arrays import Samples
from fetools.errors import FetoolsError, about, did_you_mean, log
from fetools.frontends.htk import HcopyError, Target, statuses
from fetools.io.audio import decode_audio
from fetools.io.overlap import note_input
from fetools.io.raw_audio import AUDIO_MAGICS
from fetools.io.streams import open_file
from fetools.pipelines.hcopy.configuration import RAW_FORMATS, FileSettings
from fetools.pipelines.hcopy.filters import read_through
from htk_io import ExtendedName, ParameterKind, is_parameter_file, parse_parameters

WAVEFORM = ParameterKind.parse("WAVEFORM")

_HEADED_FORMATS = ("WAV", "WAVE", "NIST", "AIFF", "SUNAU8", "FLAC")
_FORMATS = ("HTK", *_HEADED_FORMATS, *RAW_FORMATS)
_MIX_BLOCK = 1 << 18


class Rows(NamedTuple):
    """Features (frames, dim), or a waveform (samples, 1), with the period in units of 100 ns."""

    data: Samples
    period: float
    kind: ParameterKind

    @property
    def duration(self) -> float:
        return len(self.data) * self.period


class SourceReader:
    """Reads sources. It keeps the last file that a segment came from, as more usually follow."""

    def __init__(self, settings: FileSettings, sample_period: float, target: Target) -> None:
        self._settings = settings
        self._sample_period = sample_period
        self._target = target.kind.base
        self._format = settings.sourceformat
        self._kept: dict[tuple[int, ...], Rows] = {}
        self._expected = ParameterKind.parse(settings.sourcekind or "ANON").without("CK")
        self._is_audio = self._format not in ("", "HTK") or self._expected == WAVEFORM
        self._is_audio |= self._target == "WAVEFORM"
        self._filter = settings.hwavefilter if self._is_audio else settings.hparmfilter
        self._check()

    def read(self, name: ExtendedName) -> Rows:
        rows = self._recall(name.physical) if name.segment else self._load(name.physical)
        if name.segment is None:
            return rows
        is_waveform = rows.kind == WAVEFORM
        with statuses.failing_as(statuses.NO_WAVEFORM if is_waveform else statuses.BAD_SOURCE):
            return rows._replace(data=rows.data[name.rows(len(rows.data))])

    def _check(self) -> None:
        settings = self._settings
        if self._format and self._format not in _FORMATS:
            hint = did_you_mean(self._format.upper(), _FORMATS)
            raise HcopyError(
                f"the source format {self._format} is not supported{hint}", statuses.BAD_SOURCE
            )
        if self._format in RAW_FORMATS and self._sample_period <= 0:
            raise HcopyError(f"{self._format} audio needs SOURCERATE", statuses.BAD_SOURCE)
        if self._format == "ALIEN" and settings.headersize < 0:
            raise HcopyError("ALIEN audio needs HEADERSIZE", statuses.BAD_SOURCE)
        if settings.stereomode not in ("", "LEFT", "RIGHT"):
            raise HcopyError(f"STEREOMODE = {settings.stereomode} must be LEFT or RIGHT")

    def _recall(self, path: str) -> Rows:
        if self._filter or not os.path.isfile(path):
            return self._load(path)
        status = os.stat(path)
        identity = (status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size)
        if identity in self._kept:
            note_input(path, path)
        else:
            self._kept.clear()
            self._kept[identity] = self._load(path)
        return self._kept[identity]

    def _load(self, path: str) -> Rows:
        wants_waveform = self._target == "WAVEFORM" or (self._target == "ANON" and self._is_audio)
        with statuses.failing_as(statuses.BAD_WAVEFORM if wants_waveform else statuses.BAD_SOURCE):
            rows = self._decode(path)
            if not len(rows.data):
                raise FetoolsError(f"{path}: empty: the file has no samples or frames")
            if self._expected.base != "ANON" and self._expected != rows.kind:
                raise FetoolsError(f"{path}: holds {rows.kind}, but SOURCEKIND is {self._expected}")
        if rows.kind == WAVEFORM and self._sample_period:
            return rows._replace(period=self._sample_period)
        return rows

    def _decode(self, path: str) -> Rows:
        with self._open(path) as stream:
            if raw := self._settings.raw_format(self._sample_period):
                return Rows(raw.samples(stream.read()), self._sample_period, WAVEFORM)
            is_foreign = stream.peek(4)[:4] in AUDIO_MAGICS
            if is_foreign and self._format == "HTK":
                raise FetoolsError(
                    f"{path}: audio with a foreign header, but the format is set to HTK"
                )
            if is_foreign:
                return self._audio(stream, path)
            data = stream.read()
        if self._format in _HEADED_FORMATS and not is_parameter_file(data):
            return self._audio(io.BufferedReader(io.BytesIO(data)), path)
        natural = self._settings.naturalreadorder
        parameters = parse_parameters(data, path, little_endian=natural, on_truncated=log.warning)
        return Rows(parameters.data, parameters.period, parameters.kind)

    def _open(self, path: str) -> io.BufferedReader:
        command = self._filter
        try:
            if not command:
                return open_file(path)
            return io.BufferedReader(io.BytesIO(read_through(command, path)))
        except FetoolsError as error:
            number = statuses.UNKNOWN_SOURCE if self._target == "ANON" else statuses.BAD_SOURCE
            message = f"{error}{'' if command else _spaces_hint(path)}"
            raise HcopyError(message, statuses.NO_WAVEFORM if self._is_audio else number) from None

    def _audio(self, stream: io.BufferedReader, path: str) -> Rows:
        with about(path):
            audio = decode_audio(stream, path)
        return Rows(
            _one_channel(audio.samples, self._settings.stereomode), 1e7 / audio.rate, WAVEFORM
        )


def _one_channel(samples: Samples, mode: str) -> Samples:
    if samples.shape[1] == 1:
        return samples
    if mode:
        return samples[:, [0 if mode == "LEFT" else 1]]
    mixed = np.empty((len(samples), 1), samples.dtype)
    for start in range(0, len(samples), _MIX_BLOCK):
        rows = slice(start, start + _MIX_BLOCK)
        # Into int16 this truncates toward zero, as HTK does.
        mixed[rows, 0] = sum(samples[rows].T.astype(np.float32)) / samples.shape[1]
    return mixed


def _spaces_hint(path: str) -> str:
    """Notice a name that was split at a blank."""
    folder, start = os.path.split(path)
    try:
        was_split = any(name.startswith(start + " ") for name in os.listdir(folder or "."))
    except (OSError, ValueError):
        return ""
    return "; a name with spaces needs quotes" if was_split else ""
