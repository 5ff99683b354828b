"""WAV and RF64, whose usual form needs no library."""

import io
import re
import struct
from typing import BinaryIO

import numpy as np

from fetools.arrays import Samples
from fetools.audio import libsndfile, wav
from fetools.audio.decoders.lengths import (
    MAX_JUNK_BYTES,
    TAG_STARTS,
    joined,
    warn_truncated,
    warn_understated,
)
from fetools.audio.samples import Audio
from fetools.errors import FetoolsError, log
from fetools.files.streams import read_up_to

_TAGS = (*TAG_STARTS, b"LIST", b"id3 ")


def decode_wav(stream: BinaryIO, magic: bytes, name: str, is_alone: bool) -> Audio:
    parts = []
    while True:
        header = wav.read_header(stream, magic)
        promised = header.data_size
        data = read_up_to(stream) if promised is None else read_up_to(stream, promised)
        rest = read_up_to(stream) if is_alone else b""
        following = start_of_next(rest, header, len(data))
        if following is None:
            warn_understated(name)
            data = bytes(data) + rest
        parts.append(audio := _decoded(header, data, name))
        if len(audio.samples) and promised is not None and len(data) < promised:
            warn_truncated(
                name, len(audio.samples), bool(header.coding) * promised // header.block_size
            )
        if following is None or following == len(rest):
            return joined(parts, name)
        stream = io.BytesIO(rest[following:])
        magic = stream.read(4)


def start_of_next(rest: bytes | bytearray, header: wav.WavHeader, data_size: int) -> int | None:
    """Where another WAV file starts in what follows the samples, or else the length of that.

    Any chunks on the way are added to the header's. None means that `rest` is more samples.
    """
    position, is_odd = 0, data_size % 2
    while position < len(rest):
        position += is_odd and not rest[position : position + 1].isalnum()
        head = bytes(rest[position : position + 12])
        if head[:4] in wav.MAGICS and head[8:] == b"WAVE":
            return position
        size = struct.unpack_from(header.order + "I", head, 4)[0] if len(head) >= 8 else 0
        if not re.match(rb"[\w ]{4}", head) or position + size > len(rest) + MAX_JUNK_BYTES:
            is_junk = position > 1 or head.startswith(_TAGS)
            return len(rest) if is_junk or len(rest.strip(b"\0")) < MAX_JUNK_BYTES else None
        header.chunks.append((head[:4], bytes(rest[position + 8 : position + 8 + size])))
        position, is_odd = position + 8 + size, size % 2
    return len(rest)


def plain_samples(data: bytes | bytearray, channels: int, coding: str, order: str) -> Samples:
    if coding == "PCM_16":
        samples = np.frombuffer(data, order + "i2", len(data) // (2 * channels) * channels)
        return samples.astype(np.int16, copy=False).reshape(-1, channels)
    return libsndfile.decode_raw(bytes(data), channels, coding, order)


def _decoded(header: wav.WavHeader, data: bytes | bytearray, name: str) -> Audio:
    if header.coding or not data:
        if conflict := header.conflict:
            log.warning(f"{name}: its header contradicts itself: {conflict}")
        samples = plain_samples(data, header.channels, header.coding or "PCM_16", header.order)
        return Audio(samples, header.rate, header.form)
    from fetools.audio.decoders import compressed

    # A fresh header, since a stream's does not give its size.
    file = io.BytesIO(
        wav.make_header([(b"fmt ", header.format_chunk)], len(data), header.order) + data
    )
    is_mpeg = header.encoding in (0x50, 0x55)
    if audio := (not is_mpeg and libsndfile.decode(file)) or compressed.decode(file, name, False):
        # libsndfile takes the byte that pads an odd size for one more block of GSM's 320 samples.
        count = len(data) // header.block_size * 320 if audio.form.coding == "GSM610" else None
        return Audio(
            audio.samples[:count], audio.rate, header.form._replace(coding=audio.form.coding)
        )
    raise FetoolsError(f"damaged, or WAV in a coding that is not known ({header.encoding:#x})")
