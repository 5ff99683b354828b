"""WAV headers. They are parsed here, and not by a library, as pipes and archives cannot seek."""

import struct
from typing import BinaryIO, NamedTuple

from fetools.errors import FetoolsError
from fetools.files.recordings import FETOOLS_TAG
from fetools.files.streams import read_up_to

MAGICS = {b"RIFF": "<", b"RIFX": ">"}
PCM, FLOAT, A_LAW, MU_LAW = 1, 3, 6, 7
LINEAR_ENCODINGS = (PCM, FLOAT, A_LAW, MU_LAW)  # a block holds one sample per channel

_EXTENSIBLE = 0xFFFE
_MAX_CHUNKS = 1000


class WavHeader(NamedTuple):
    order: str  # the byte order, "<" or ">"
    format_chunk: bytes
    encoding: int
    channels: int
    rate: int
    block_size: int
    bits: int
    data_size: int | None  # None: written to a pipe, so the samples run to the end

    @property
    def is_pcm16(self) -> bool:
        return self.encoding == PCM and self.bits == 16 and self.block_size == 2 * self.channels

    @property
    def conflict(self) -> str:
        """Describe how the fields of a linear encoding disagree, or return "" if they agree."""
        (byte_rate,) = struct.unpack_from(self.order + "I", self.format_chunk, 8)
        if self.block_size < self.channels * self.bits / 8 or self.block_size % self.channels:
            return f"{self.channels} channels of {self.bits} bits in {self.block_size} bytes"
        if byte_rate != self.rate * self.block_size:
            return f"{self.rate} Hz, which is taken, but {byte_rate} bytes a second"
        return ""


def is_placeholder(size: int) -> bool:
    """Whether a size in bytes is a dummy, left by a writer that cannot seek back to the header."""
    near_limits = ((0x7EFF0000, 0x7F010000), (0x7FFF0000, 0x80010000), (0xFFFF0000, 0xFFFFFFFF))
    return size == 0 or size >= 1 << 62 or any(low <= size <= high for low, high in near_limits)


def read_header(stream: BinaryIO, magic: bytes) -> WavHeader:
    """Read from just after the first four bytes to the first sample."""
    order = MAGICS[magic]
    riff_size, form = struct.unpack(order + "I4s", _header_bytes(stream, 8))
    if form != b"WAVE":
        raise FetoolsError(
            "not a known audio format: a RIFF file, but not WAVE; for video, name it in a wav.scp "
            "as 'KEY ffmpeg -nostdin -loglevel error -i FILE -f wav - |'"
        )
    format_chunk, size = b"", 0
    for _ in range(_MAX_CHUNKS):
        head = _header_bytes(stream, 8)
        if size % 2 and not head[:1].isalnum():  # not every writer pads an odd chunk
            head = head[1:] + _header_bytes(stream, 1)
        name, size = struct.unpack(order + "4sI", head)
        if name == b"data":
            is_streamed = riff_size in (0, 0xFFFFFFFF) or is_placeholder(size)
            return _header(order, format_chunk, None if is_streamed else size)
        body = _header_bytes(stream, size)
        if name == b"fmt ":
            format_chunk = body
    raise FetoolsError(f"no samples in the first {_MAX_CHUNKS} chunks of the WAV file")


def format_header(order: str, format_chunk: bytes, data_size: int, tags: bytes = b"") -> bytes:
    """A minimal WAV header, with the format chunk followed by any chunks in `tags`."""
    format_chunk += bytes(len(format_chunk) % 2)
    riff_size = 20 + len(format_chunk) + len(tags) + data_size
    if riff_size >= 0xFFFFFFFF:
        raise FetoolsError("a WAV file may hold 4 GiB at most")
    magic = b"RIFF" if order == "<" else b"RIFX"
    start = struct.pack(order + "4sI4s4sI", magic, riff_size, b"WAVE", b"fmt ", len(format_chunk))
    return start + format_chunk + tags + struct.pack(order + "4sI", b"data", data_size)


def pcm16_header(rate: int, channels: int, data_size: int) -> bytes:
    block = 2 * channels
    format_chunk = struct.pack("<HHIIHH", PCM, channels, rate, rate * block, block, 16)
    return format_header("<", format_chunk, data_size, FETOOLS_TAG)


def _header(order: str, format_chunk: bytes, data_size: int | None) -> WavHeader:
    if len(format_chunk) < 16:
        raise FetoolsError("incomplete header: the WAV file has no format before its samples")
    encoding, channels, rate, _, block, bits = struct.unpack_from(order + "HHIIHH", format_chunk)
    if encoding == _EXTENSIBLE and len(format_chunk) >= 28:
        (encoding,) = struct.unpack_from(order + "I", format_chunk, 24)
    if not (channels and block):
        raise FetoolsError(f"bad WAV header: {channels} channels in blocks of {block} bytes")
    return WavHeader(order, format_chunk, encoding, channels, rate, block, bits, data_size)


def _header_bytes(stream: BinaryIO, size: int) -> bytes:
    data = read_up_to(stream, size)
    if len(data) < size:
        raise FetoolsError("incomplete header: the WAV file ends before its samples")
    return bytes(data)
