"""WAV headers. They are parsed here, and not by a library, as pipes and archives cannot seek."""

import struct
from collections.abc import Iterable
from typing import BinaryIO, NamedTuple

from fetools.audio.samples import Form, WavChunk
from fetools.errors import FetoolsError
from fetools.files.streams import read_up_to

MAGICS = {b"RIFF": "<", b"RIFX": ">", b"RF64": "<"}
MAX_RIFF_BYTES = 0xFFFF0000  # a larger size would be taken for a stream's placeholder
# Each plain coding's number in the format chunk, and its bytes for a sample.
CODINGS = {
    "PCM_U8": (1, 1),
    "PCM_16": (1, 2),
    "PCM_24": (1, 3),
    "PCM_32": (1, 4),
    "FLOAT": (3, 4),
    "DOUBLE": (3, 8),
    "ALAW": (6, 1),
    "ULAW": (7, 1),
}

_CODING_NAMES = {numbers: name for name, numbers in CODINGS.items()}
_EXTENSIBLE = 0xFFFE
_MAX_CHUNKS = 1000


class WavHeader(NamedTuple):
    magic: bytes
    order: str  # the byte order, "<" or ">"
    chunks: list[WavChunk]  # all but the samples
    format_chunk: bytes
    encoding: int
    coding: str  # one of CODINGS, or "" if the samples are compressed
    channels: int
    rate: int
    block_size: int
    bits: int
    data_size: int | None  # None: written to a pipe, so the samples run to the end

    @property
    def form(self) -> Form:
        chunks = self.chunks if self.order == "<" else []  # what we write is little-endian
        return Form("RF64" if self.magic == b"RF64" else "WAV", self.coding, chunks=chunks)

    @property
    def conflict(self) -> str:
        """Describe how the fields of a plain coding disagree, or return "" if they agree."""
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
        raise FetoolsError("not a known audio format: a RIFF file, but not WAVE")
    chunks: list[WavChunk] = []
    size = 0
    for _ in range(_MAX_CHUNKS):
        head = _header_bytes(stream, 8)
        if size % 2 and not head[:1].isalnum():  # not every writer pads an odd chunk
            head = head[1:] + _header_bytes(stream, 1)
        name, size = struct.unpack(order + "4sI", head)
        if name == b"data":
            if magic == b"RF64":
                size = int.from_bytes(dict(chunks).get(b"ds64", b"")[8:16], "little")
                return _header(magic, chunks, size if 0 < size < 1 << 62 else None)
            is_streamed = riff_size in (0, 0xFFFFFFFF) or is_placeholder(size)
            return _header(magic, chunks, None if is_streamed else size)
        chunks.append((name, _header_bytes(stream, size)))
    raise FetoolsError(f"no samples in the first {_MAX_CHUNKS} chunks of the WAV file")


def sample_bytes(coding: str) -> int:
    """For a plain coding. PCM_S8, which WAV lacks, takes one."""
    return CODINGS[coding][1] if coding in CODINGS else 1


def make_header(
    chunks: Iterable[WavChunk], data_size: int, order: str = "<", *, rf64_count: int | None = None
) -> bytes:
    """All that comes before the samples. With `rf64_count` samples a channel, the file is RF64."""
    body = b"".join(
        struct.pack(order + "4sI", name, len(data)) + data + bytes(len(data) % 2)
        for name, data in chunks
    )
    size, magic = 12 + len(body) + data_size + data_size % 2, b"RIFF" if order == "<" else b"RIFX"
    if rf64_count is not None:
        body = struct.pack("<4sI3QI", b"ds64", 28, size + 36, data_size, rf64_count, 0) + body
        magic, size, data_size = b"RF64", 0xFFFFFFFF, 0xFFFFFFFF
    start = struct.pack(order + "4sI4s", magic, min(size, 0xFFFFFFFF), b"WAVE")
    return start + body + struct.pack(order + "4sI", b"data", min(data_size, 0xFFFFFFFF))


def _header(magic: bytes, chunks: list[WavChunk], data_size: int | None) -> WavHeader:
    order, layout = MAGICS[magic], dict(chunks).get(b"fmt ", b"")
    if len(layout) < 16:
        raise FetoolsError("incomplete header: the WAV file has no format before its samples")
    encoding, channels, rate, _, block, bits = struct.unpack_from(order + "HHIIHH", layout)
    if encoding == _EXTENSIBLE and len(layout) >= 28:
        (encoding,) = struct.unpack_from(order + "I", layout, 24)
    if not (channels and block):
        raise FetoolsError(f"bad WAV header: {channels} channels in blocks of {block} bytes")
    coding = _CODING_NAMES.get((encoding, max(block // channels, (bits + 7) // 8)), "")
    numbers = channels, rate, block, bits, data_size
    return WavHeader(magic, order, chunks, layout, encoding, coding, *numbers)


def _header_bytes(stream: BinaryIO, size: int) -> bytes:
    data = read_up_to(stream, size)
    if len(data) < size:
        raise FetoolsError("incomplete header: the WAV file ends before its samples")
    return bytes(data)
