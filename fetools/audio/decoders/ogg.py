"""Ogg's pages (RFC 3533). Decoders pass over a damaged one in silence, so we check them all."""

import struct
import zlib
from typing import NamedTuple

from fetools.audio.decoders import ffmpeg, libsndfile
from fetools.audio.decoders.lengths import joined, warn_truncated
from fetools.audio.samples import Audio
from fetools.errors import FetoolsError

_HEADER = struct.Struct("<4sBBqIIIB")
_FIRST, _LAST = 2, 4
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class _Link(NamedTuple):
    """One of the files that may be chained in a file."""

    data: bytes
    is_whole: bool
    num_streams: int


def decode_ogg(data: bytes, name: str) -> Audio:
    return joined([_decode_link(link, name) for link in _links(data)], name)


def _decode_link(link: _Link, name: str) -> Audio:
    is_known = any(codec in link.data[:64] for codec in (b"\1vorbis", b"OpusHead"))
    if is_known and link.num_streams == 1:
        audio = libsndfile.decode(link.data, name)
    else:
        audio = ffmpeg.decode(link.data, name, "Ogg with this content", "ogg")
    if not link.is_whole:
        warn_truncated(name, len(audio.samples))
    return audio


def _links(data: bytes) -> list[_Link]:
    links: list[_Link] = []
    start = position = 0
    due: dict[int, int | None] = {}  # each stream's next page, or None after its last
    was_first = True
    while data.startswith(b"OggS", position) and position + _HEADER.size <= len(data):
        _, _, flags, _, stream, number, checksum, count = _HEADER.unpack_from(data, position)
        body = position + _HEADER.size + count
        end = body + sum(data[body - count : body])
        if end > len(data):
            break
        if flags & _FIRST and not was_first:
            links.append(_Link(data[start:position], not any(due.values()), len(due)))
            start, due = position, {}
        # A recording of a broadcast jumps from its headers into the middle of the stream.
        is_missing = (due.get(stream) or 0) > 3 and number != due[stream]
        if is_missing or checksum != _checksum(data[position:end]):
            raise _damage(position)
        due[stream], was_first = None if flags & _LAST else number + 1, bool(flags & _FIRST)
        position = end
    if data.find(b"OggS\0", position + 1) >= 0:
        raise _damage(position)
    return [*links, _Link(data[start:position], not any(due.values()), len(due))]


def _checksum(page: bytes) -> int:
    """Ogg's CRC is zlib's with the bits in the other order, and with no inversions."""
    blanked = (page[:22] + bytes(4) + page[26:]).translate(_REVERSED_BITS)
    return int(f"{zlib.crc32(blanked, 0xFFFFFFFF) ^ 0xFFFFFFFF:032b}"[::-1], 2)


def _damage(position: int) -> FetoolsError:
    return FetoolsError(
        f"damaged audio: an Ogg page is wrong or missing at byte {position}; "
        "ffmpeg can decode the rest, with a gap in its times"
    )
