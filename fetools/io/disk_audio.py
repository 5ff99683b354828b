"""Long audio that stays on disk, and is read a stretch at a time."""

import os
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, cast

import numpy as np

from fetools.arrays import Samples
from fetools.errors import FetoolsError
from fetools.io import wav
from fetools.io.audio import MAX_RATE, Audio
from fetools.io.streams import file_of, open_file

_MIN_BYTES = 1 << 22  # anything smaller is quicker to read whole
_MAX_METADATA_BYTES = 1 << 16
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
        from fetools.io.decoders.libsndfile import to_16_bit_scale

        kind = _TYPES[self.file.subtype]
        try:
            self.file.seek(self.rows.start if self.rows else 0)
            samples = self.file.read(len(self), kind, always_2d=True)
        except RuntimeError as error:  # libsndfile's
            raise FetoolsError(f"{self.name}: damaged or truncated audio ({error})") from None
        if len(samples) < len(self):
            raise FetoolsError(f"{self.name}: truncated: it has fewer samples than its header says")
        samples = samples if self.channel is None else samples[:, self.channel]
        if kind == "float32" and samples.size:
            to_16_bit_scale(samples, self.name)
        return np.asarray(samples)


def audio_on_disk(rxfilename: str, *, listed: bool) -> Audio | None:
    """The audio of a large, plain and whole file, with its samples unread. Otherwise None."""
    is_file = file_of(rxfilename) == rxfilename and os.path.isfile(rxfilename)
    if not (is_file and os.path.getsize(rxfilename) >= _MIN_BYTES):
        return None
    import soundfile

    with open_file(rxfilename, listed=listed) as stream:
        try:
            if not _ends_as_stated(stream, os.path.getsize(rxfilename)):
                return None
            file = soundfile.SoundFile(os.fsencode(os.path.abspath(rxfilename)))
            file.seek(-1, os.SEEK_END)
            file.read(1)  # which fails in a FLAC file that is cut
        except (FetoolsError, RuntimeError, TypeError):  # the usual reader will name the fault
            return None
    is_known = file.format in _FORMATS and file.subtype in _TYPES
    if not (is_known and 0 < file.frames < 1 << 40 and file.samplerate <= MAX_RATE):
        file.close()
        return None
    return Audio(cast(Samples, _DiskSamples(file, rxfilename, range(file.frames))), file.samplerate)


def _ends_as_stated(stream: BinaryIO, size: int) -> bool:
    """Whether the header is plainly right about the length."""
    from fetools.io.decoders import containers, flac, riff

    if (magic := stream.read(4)) in wav.MAGICS:
        header = wav.read_header(stream, magic)
        end, is_sound = stream.tell() + (header.data_size or size), not header.conflict
        if not (is_sound and 0 <= size - end <= _MAX_METADATA_BYTES):
            return False
        stream.seek(end)
        return riff.start_of_next(stream.read(), header.order, end) == size - end
    start = magic + stream.read(_MAX_METADATA_BYTES)
    if magic == b"fLaC":
        stream.seek(-_MAX_METADATA_BYTES, os.SEEK_END)
        return flac.ends_as_stated(start, stream.read())
    return containers.is_container(start) and containers.stated_end(start) in (size, size - 1)
