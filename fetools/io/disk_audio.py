"""Long audio that stays on disk, and is read a stretch at a time."""

import os
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from fetools.arrays import Samples
from fetools.errors import FetoolsError
from fetools.io import wav
from fetools.io.audio import MAX_RATE, Audio
from fetools.io.streams import command_of, is_standard_stream, open_file

_MIN_BYTES = 1 << 22  # anything smaller is quicker to read whole
# Formats in which a seek finds the very sample.
_FORMATS = ("WAV", "WAVEX", "RF64", "FLAC", "AIFF")
_TYPES = {"PCM_16": "int16", "PCM_24": "float32", "PCM_32": "float32", "FLOAT": "float32"}


@dataclass(frozen=True)
class _DiskSamples:
    """Stands for an array (count, channels), or one channel of it. Only `np.asarray` reads."""

    file: Any
    name: str
    rows: range
    channel: int | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self), self.file.channels) if self.channel is None else (len(self),)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: slice | tuple[slice, int]) -> "_DiskSamples":
        rows, channel = index if isinstance(index, tuple) else (index, self.channel)
        return replace(self, rows=self.rows[rows], channel=channel)

    def __array__(self, dtype: object = None, copy: object = None) -> Samples:
        kind = _TYPES[self.file.subtype]
        try:
            self.file.seek(self.rows.start if self.rows else 0)
            samples = self.file.read(len(self), kind, always_2d=True)
        except RuntimeError as error:  # libsndfile's
            raise FetoolsError(f"{self.name}: damaged or truncated audio ({error})") from None
        if len(samples) < len(self):
            raise FetoolsError(f"{self.name}: truncated: it has fewer samples than its header says")
        samples = samples if self.channel is None else samples[:, self.channel]
        return np.asarray(samples if kind == "int16" else samples * 32768)


def audio_on_disk(rxfilename: str, *, listed: bool) -> Audio | None:
    """The audio of a large, plain and whole file, with its samples unread. Otherwise None."""
    is_file = command_of(rxfilename) is None and not is_standard_stream(rxfilename)
    if not (is_file and os.path.isfile(rxfilename) and os.path.getsize(rxfilename) >= _MIN_BYTES):
        return None
    import soundfile

    with open_file(rxfilename, listed=listed) as stream:
        try:
            if (magic := stream.read(4)) in wav.MAGICS:
                promised = wav.read_header(stream, magic).data_size
                if promised is None or stream.tell() + promised > os.path.getsize(rxfilename):
                    return None
            file = soundfile.SoundFile(os.fsencode(os.path.abspath(rxfilename)))
        except (FetoolsError, RuntimeError, TypeError):  # the usual reader will name the fault
            return None
    is_known = file.format in _FORMATS and file.subtype in _TYPES
    if not (is_known and 0 < file.frames < 1 << 40 and file.samplerate <= MAX_RATE):
        file.close()
        return None
    return Audio(cast(Samples, _DiskSamples(file, rxfilename, range(file.frames))), file.samplerate)
