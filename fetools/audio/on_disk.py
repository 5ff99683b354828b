"""Long audio that stays on disk and is read one block at a time."""

import os
import stat
import struct
import weakref
from io import BytesIO, FileIO
from typing import BinaryIO

from fetools.arrays import Samples
from fetools.audio import wav
from fetools.audio.decoders.riff import plain_samples, start_of_next
from fetools.audio.samples import MAX_RATE, Audio, Form
from fetools.dsp.lazy import lazy
from fetools.errors import FetoolsError, about

MIN_BYTES = 1 << 22  # anything smaller is quicker to read whole

_MAX_METADATA_BYTES = 1 << 20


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

    def samples(
        self, start: int, stop: int, channels: int, order: str, coding: str = "PCM_16"
    ) -> Samples:
        """The bytes from `start` to `stop`, as lazily read samples (count, channels)."""
        block = channels * wav.sample_bytes(coding)

        def read(rows: slice) -> Samples:
            size = (rows.stop - rows.start) * block
            with about(self.name):
                if len(data := self.read(start + rows.start * block, size)) < size:
                    raise FetoolsError("it was cut short while it was being read")
                return plain_samples(data, channels, coding, order)

        return lazy((stop - start) // block, read, channels)


def audio_on_disk(file: LongFile) -> Audio | None:
    """Return audio with lazily read samples, if they are plain and their true length is clear.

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
    return file.samples(12, file.size, 1, order), period


def _wav(file: LongFile, start: bytes) -> Audio | None:
    stream = BytesIO(start)
    header, offset = wav.read_header(stream, stream.read(4)), stream.tell()
    end = file.size if header.data_size is None else offset + header.data_size
    if not header.coding or header.conflict or not 0 <= file.size - end <= _MAX_METADATA_BYTES:
        return None
    if start_of_next(file.read(end), header, end) != file.size - end:
        return None
    samples = file.samples(offset, end, header.channels, header.order, header.coding)
    return Audio(samples, header.rate, header.form)


def _other(file: LongFile, start: bytes) -> Audio | None:
    if start.startswith(b"NIST"):
        from fetools.audio.decoders.sphere import Header

        header = Header(start)
        if header.packing or header.size + header.count * header.block_size != file.size:
            return None
        layout = header.channels, header.order, header.form.coding
        return Audio(file.samples(header.size, file.size, *layout), header.rate, header.form)
    waveform = htk_waveform(file)
    return waveform and Audio(waveform[0], 10_000_000 // waveform[1], Form("HTK"))
