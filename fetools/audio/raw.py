"""Raw audio whose format comes from an HTK config and not from a header."""

from io import BufferedReader, BytesIO
from typing import NamedTuple

import numpy as np

from fetools.arrays import Samples
from fetools.audio.decoders import decode_audio
from fetools.audio.on_disk import LongFile
from fetools.audio.samples import Audio

AUDIO_MAGICS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"NIST", b"FORM", b".snd", b"fLaC", b"OggS")


class RawFormat(NamedTuple):
    """16-bit mono samples that follow `header_size` ignored bytes."""

    rate: int
    header_size: int
    is_little_endian: bool

    def samples(self, data: bytes) -> Samples:
        body = memoryview(data)[self.header_size :]
        samples = np.frombuffer(body, "<i2" if self.is_little_endian else ">i2", len(body) // 2)
        return samples.astype(np.int16, copy=False)[:, None]

    def on_disk(self, file: LongFile) -> Samples:
        start = min(self.header_size, file.size)
        return file.samples(start, file.size, 1, "<" if self.is_little_endian else ">")

    def decode(self, stream: BufferedReader, name: str) -> Audio:
        """Decode raw samples, unless the file has a known header, which then takes precedence."""
        from htk_io import is_parameter_file

        data = stream.read()
        if data[:4] in AUDIO_MAGICS or is_parameter_file(data):
            return decode_audio(BufferedReader(BytesIO(data)), name)
        return Audio(self.samples(data), self.rate)
