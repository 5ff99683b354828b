"""Long audio that stays on disk and is read one block at a time."""

import os
import stat
import struct
import weakref
from io import BytesIO, FileIO
from typing import BinaryIO

import numpy as np

from fetools.arrays import Samples
from fetools.audio import wav
from fetools.audio.samples import MAX_RATE, Audio
from fetools.dsp.lazy import lazy
from fetools.errors import FetoolsError, about

MIN_BYTES = 1 << 22  # anything smaller is quicker to read whole

_MAX_METADATA_BYTES = 1 << 16
# Formats and encodings in which seeking is sample-accurate.
_FORMATS = ("WAV", "WAVEX", "RF64", "FLAC", "AIFF")
_ENCODINGS = ("PCM_16", "PCM_24", "PCM_32", "PCM_U8", "PCM_S8", "FLOAT", "DOUBLE", "ULAW", "ALAW")


class LongFile:
    """An open file that any process can read at any offset. It closes when it is collected."""

    def __init__(self, stream: BinaryIO, size: int, name: str) -> None:
        self.size, self.name = size, name
        self.descriptor = os.dup(stream.fileno())
        weakref.finalize(self, os.close, self.descriptor)

    @classmethod
    def of(cls, stream: BinaryIO, name: str) -> "LongFile | None":
        """Wrap the stream, or return None unless it is at the start of a large regular file."""
        if not isinstance(getattr(stream, "raw", None), FileIO):  # it is in memory, or gzipped
            return None
        status = os.fstat(stream.fileno())
        is_long = status.st_size >= MIN_BYTES and stat.S_ISREG(status.st_mode)
        is_usable = is_long and hasattr(os, "pread") and not stream.tell()
        return cls(stream, status.st_size, name) if is_usable else None

    def read(self, start: int, count: int = _MAX_METADATA_BYTES) -> bytes:
        data = os.pread(self.descriptor, count, start)
        while len(data) < count and (  # one call reads 2 GiB at most
            more := os.pread(self.descriptor, count - len(data), start + len(data))
        ):
            data += more
        return data

    def pcm16(self, start: int, stop: int, channels: int, order: str) -> Samples:
        """The bytes from `start` to `stop`, as lazily read samples (count, channels)."""
        block = 2 * channels

        def read(rows: slice) -> Samples:
            size = (rows.stop - rows.start) * block
            if len(data := self.read(start + rows.start * block, size)) < size:
                raise FetoolsError(f"{self.name}: it was cut short while it was being read")
            samples = np.frombuffer(data, order + "i2").reshape(-1, channels)
            return samples.astype(np.int16, copy=False)

        return lazy((stop - start) // block, read, channels)


def audio_on_disk(file: LongFile) -> Audio | None:
    """Return audio with lazily read samples if its header clearly gives their true length.

    Otherwise return None, so that the usual reader decodes the file or reports the error.
    """
    start = file.read(0)
    try:
        audio = _wav(file, start) if start[:4] in wav.MAGICS else _other(file, start)
    except FetoolsError:
        return None
    return audio if audio and len(audio.samples) and 0 < audio.rate <= MAX_RATE else None


def htk_waveform(file: LongFile, is_little_endian: bool = False) -> tuple[Samples, int] | None:
    """The lazy samples and the sample period, if the file is exactly one HTK waveform."""
    order = "<" if is_little_endian else ">"
    count, period, sample_bytes, kind = struct.unpack(order + "iihH", file.read(0, 12))
    if (sample_bytes, kind) != (2, 0) or period <= 0 or 12 + 2 * count != file.size:
        return None
    return file.pcm16(12, file.size, 1, order), period


def _wav(file: LongFile, start: bytes) -> Audio | None:
    from fetools.audio.decoders.riff import start_of_next

    stream = BytesIO(start)
    header = wav.read_header(stream, stream.read(4))
    is_streamed, offset = header.data_size is None, stream.tell()
    end = file.size if header.data_size is None else offset + header.data_size
    if header.conflict or not 0 <= file.size - end <= _MAX_METADATA_BYTES:
        return None
    if start_of_next(file.read(end), header.order, end) != file.size - end:
        return None
    if header.is_pcm16:
        return Audio(file.pcm16(offset, end, header.channels, header.order), header.rate)
    return None if is_streamed else _by_libsndfile(file)


def _other(file: LongFile, start: bytes) -> Audio | None:
    from fetools.audio.decoders import containers, flac, sphere

    if layout := sphere.pcm16_layout(start, file.size):
        offset, channels, order, rate = layout
        return Audio(file.pcm16(offset, file.size, channels, order), rate)
    if waveform := htk_waveform(file):
        return Audio(waveform[0], 10_000_000 // waveform[1])
    if start[:4] == b"fLaC":
        is_whole = flac.ends_as_stated(start, file.read(file.size - _MAX_METADATA_BYTES))
    else:
        ends = file.size, file.size - 1
        is_whole = containers.is_container(start) and containers.stated_end(start) in ends
    return _by_libsndfile(file) if is_whole else None


def _by_libsndfile(file: LongFile) -> Audio | None:
    import soundfile

    try:
        sound = soundfile.SoundFile(_Cursor(file))
        sound.seek(-1, os.SEEK_END)
        sound.read(1)  # this fails in a truncated FLAC file
    except (RuntimeError, TypeError):
        return None
    if not (sound.format in _FORMATS and sound.subtype in _ENCODINGS and sound.frames < 1 << 40):
        return None

    def read(rows: slice) -> Samples:
        from fetools.audio.decoders.libsndfile import to_16_bit_scale, type_for

        count = rows.stop - rows.start
        try:
            sound.seek(rows.start)
            samples: Samples = sound.read(count, type_for(sound.subtype), always_2d=True)
        except RuntimeError as error:  # raised by libsndfile
            raise FetoolsError(f"{file.name}: damaged or truncated audio ({error})") from None
        if len(samples) < count:
            raise FetoolsError(f"{file.name}: truncated: it has fewer samples than its header says")
        if samples.dtype == np.float32 and samples.size:
            with about(file.name):
                to_16_bit_scale(samples)
        return samples

    return Audio(lazy(sound.frames, read, sound.channels), sound.samplerate)


class _Cursor:
    """A private file position for libsndfile, since other readers share the descriptor's."""

    def __init__(self, file: LongFile) -> None:
        self._file, self._position = file, 0

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._file.size)[whence])
        return self._position

    def read(self, count: int) -> bytes:
        data = self._file.read(min(self._position, self._file.size), count)
        self._position += len(data)
        return data
