"""WAV, whose usual form needs no library."""

import io
import re
import struct
from typing import BinaryIO

import numpy as np

from fetools.audio import wav
from fetools.audio.decoders.lengths import joined, warn_truncated, warn_understated
from fetools.audio.samples import Audio
from fetools.errors import FetoolsError, log
from fetools.files.streams import read_up_to

_MPEG_ENCODINGS = (0x50, 0x55)
_TAGS = (b"TAG", b"ID3", b"APETAGEX")
_MAX_JUNK_BYTES = 512  # less than this after the samples is padding


def decode_wav(stream: BinaryIO, magic: bytes, name: str, is_alone: bool) -> Audio:
    parts = []
    while True:
        header = wav.read_header(stream, magic)
        promised = header.data_size
        data = read_up_to(stream) if promised is None else read_up_to(stream, promised)
        rest = read_up_to(stream) if is_alone else b""
        following = start_of_next(rest, header.order, len(data))
        if following is None:
            warn_understated(name)
            data = bytes(data) + rest
        parts.append(audio := _decoded(header, data, name))
        if len(audio.samples) and promised is not None and len(data) < promised:
            is_linear = header.encoding in wav.LINEAR_ENCODINGS
            warn_truncated(name, len(audio.samples), is_linear * promised // header.block_size)
        if following is None or following == len(rest):
            return joined(parts, name)
        stream = io.BytesIO(rest[following:])
        magic = stream.read(4)


def start_of_next(rest: bytes | bytearray, order: str, data_size: int) -> int | None:
    """Where another WAV file starts in what follows the samples, or else the length of that.

    None means that it is no metadata either, and so must be more samples.
    """
    position, is_odd = 0, data_size % 2
    while position < len(rest):
        position += is_odd and not rest[position : position + 1].isalnum()
        head = bytes(rest[position : position + 12])
        if head[:4] in wav.MAGICS and head[8:] == b"WAVE":
            return position
        size = struct.unpack_from(order + "I", head, 4)[0] if len(head) >= 8 else 0
        if not re.match(rb"[\w ]{4}", head) or position + size > len(rest) + _MAX_JUNK_BYTES:
            is_junk = position > 1 or head.startswith(_TAGS) or head[:4] in (b"LIST", b"id3 ")
            return len(rest) if is_junk or len(rest.strip(b"\0")) < _MAX_JUNK_BYTES else None
        position, is_odd = position + 8 + size, size % 2
    return len(rest)


def _decoded(header: wav.WavHeader, data: bytes | bytearray, name: str) -> Audio:
    if header.encoding in wav.LINEAR_ENCODINGS and (conflict := header.conflict):
        log.warning(f"{name}: its header contradicts itself: {conflict}")
    count = len(data) // header.block_size
    if header.is_pcm16 or not count:
        samples = np.frombuffer(data, header.order + "i2", count * header.channels)
        samples = samples.astype(np.int16, copy=False).reshape(-1, header.channels)
        return Audio(samples, header.rate, "WAV, PCM_16")
    from fetools.audio.decoders import ffmpeg, libsndfile, mpeg

    if header.encoding in _MPEG_ENCODINGS:
        if audio := mpeg.decode_mpeg(bytes(data), name):
            return audio
        raise FetoolsError("damaged: the WAV file should hold MPEG frames, and does not")
    # A fresh header, since libsndfile takes a streamed size of 0 at its word.
    whole = (
        wav.format_header(header.order, header.format_chunk, len(data))
        + data
        + bytes(len(data) % 2)
    )
    del data
    try:
        return libsndfile.decode(whole, name)
    except libsndfile.UnknownFormat:
        if header.encoding in wav.LINEAR_ENCODINGS:
            raise
        return ffmpeg.decode(whole, name, f"WAV with the coding {header.encoding:#x}", "wav")
