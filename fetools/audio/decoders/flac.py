"""FLAC, whose length is unknown if it was written to a pipe."""

import re

from fetools.audio.decoders import ffmpeg, libsndfile
from fetools.audio.decoders.lengths import joined, warn_truncated, warn_understated
from fetools.audio.samples import Audio
from fetools.errors import FetoolsError

_START = re.compile(rb"fLaC[\0\x80]\0\0\x22")
_LENGTH = slice(21, 26)  # the last 36 bits of these bytes


def _stated_length(start: bytes) -> int:
    """In samples, or 0 if it is unknown."""
    return int.from_bytes(start[_LENGTH], "big") % (1 << 36)


def ends_as_stated(start: bytes, end: bytes) -> bool:
    """Whether a file with this start and end has its last frame where its length puts it."""
    last = (_stated_length(start) - 1) // _block_size(start)
    return last > 0 and _has_frame(end, last) and not _has_frame(end, last + 1)


def decode_flac(data: bytes, name: str) -> Audio:
    starts = [found.start() for found in _START.finditer(data)] or [0]
    ends = [*starts[1:], len(data)]
    return joined([_decode(data[a:b], name) for a, b in zip(starts, ends, strict=True)], name)


def _decode(data: bytes, name: str) -> Audio:
    if len(data) < _LENGTH.stop:
        raise FetoolsError("incomplete header: the FLAC file ends before its samples")
    if (bits := (int.from_bytes(data[20:22], "big") >> 4 & 31) + 1) not in (8, 16, 24):
        audio = ffmpeg.decode(data, name, f"{bits}-bit FLAC", "flac")
        if not len(audio.samples):
            raise FetoolsError(f"{bits}-bit FLAC needs ffmpeg 6 or later")
        return audio
    promised, is_cut = _stated_length(data), False
    # With no length stated, libsndfile goes on for as long as there are frames.
    unstated = data[:21] + bytes([data[21] & 0xF0]) + bytes(4) + data[_LENGTH.stop :]
    try:
        audio = libsndfile.decode(unstated, name)
    except libsndfile.Broken as error:
        audio = error.audio
        if not promised or len(audio.samples) != promised:  # or else a tag follows the frames
            # A file that is only cut has no frame after the one that failed.
            if error.bytes_left or _has_frame(data, len(audio.samples) // _block_size(data) + 1):
                raise
            is_cut = not data[-128:].startswith(b"TAG")
    if is_cut or len(audio.samples) < promised:
        warn_truncated(name, len(audio.samples), promised)
    elif 0 < promised < len(audio.samples):
        warn_understated(name)
    return audio


def _block_size(start: bytes) -> int:
    return int.from_bytes(start[10:12], "big") or 1


def _has_frame(data: bytes, number: int) -> bool:
    """A frame's header has its sync, its format, its number as in UTF-8, extras, and a CRC-8."""
    code = re.escape(chr(min(number, 0x10FFFF)).encode(errors="surrogatepass"))
    for found in re.finditer(rb"\xff\xf8(.).%s" % code, data, re.DOTALL):
        size_code, rate_code = divmod(found[1][0], 16)
        extras = {6: 1, 7: 2}.get(size_code, 0) + {12: 1, 13: 2, 14: 2}.get(rate_code, 0)
        if not _crc8(data[found.start() : found.end() + extras + 1]):
            return True
    return False


def _crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc << 1 ^ (0x107 if crc & 0x80 else 0)
    return crc
