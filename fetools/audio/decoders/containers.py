"""AIFF, AU, CAF, RF64 and W64: plain samples, after a header that states their size."""

import re
import struct
from typing import NamedTuple

from fetools.audio.decoders import ffmpeg, libsndfile
from fetools.audio.decoders.lengths import warn_truncated, warn_understated
from fetools.audio.samples import Audio
from fetools.audio.wav import is_placeholder

_MAX_TAIL_BYTES = 512


class _Layout(NamedTuple):
    demuxer: str
    anchor: bytes  # what the size of the samples follows
    size_format: str  # for struct, with any bytes between
    counted: int  # bytes before the size's end that it counts too


_LAYOUTS = {
    b"FORM": _Layout("aiff", rb"SSND", ">I", 0),
    b".snd": _Layout("au", rb"\A\.snd", ">4xI", 0),
    b"caff": _Layout("caf", rb"data", ">Q", 0),
    b"RF64": _Layout("wav", rb"ds64", "<12xQ", 0),
    b"riff": _Layout("w64", rb"data\xf3\xac\xd3\x11.{8}", "<Q", 24),
}


def is_container(start: bytes) -> bool:
    return start[:4] in _LAYOUTS


def stated_end(start: bytes) -> int | None:
    """Where the samples should end, by the file's start. None if it does not say."""
    layout = _LAYOUTS[start[:4]]
    field = _size_field(start)
    if not field or is_placeholder(size := struct.unpack(layout.size_format, start[field])[0]):
        return None
    return int(_origin(start, field) + size)


def decode_container(data: bytes, name: str) -> Audio:
    layout, end, field = _LAYOUTS[data[:4]], stated_end(data), _size_field(data)
    rest = data[end:] if end else b""
    goes_on = len(rest.strip(b"\0")) > _MAX_TAIL_BYTES and not re.match(rb"\0{0,7}[\w (]{4}", rest)
    if goes_on:
        warn_understated(name)
    if field and (end is None or goes_on or end > len(data)):
        size_format = layout.size_format[0] + layout.size_format[-1]
        size = struct.pack(size_format, min(len(data) - _origin(data, field), 0xFFFFFFFE))
        data = data[: field.stop - len(size)] + size + data[field.stop :]
    try:
        audio = libsndfile.decode(data, name)
    except libsndfile.UnknownFormat:
        audio = ffmpeg.decode(data, name, f"{layout.demuxer.upper()} of this kind", layout.demuxer)
    if end and end > len(data) + 1 and len(audio.samples):
        warn_truncated(name, len(audio.samples))
    return audio


def _size_field(start: bytes) -> slice | None:
    layout = _LAYOUTS[start[:4]]
    found = re.search(layout.anchor, start, re.DOTALL)
    stop = found.end() + struct.calcsize(layout.size_format) if found else 0
    return slice(found.end(), stop) if found and stop <= len(start) else None


def _origin(start: bytes, field: slice) -> int:
    """The byte from which the size counts."""
    if start.startswith(b".snd"):
        return min(int.from_bytes(start[4:8], "big"), len(start))
    if start.startswith(b"RF64"):
        return min(start.find(b"data", field.stop) + 8, len(start))
    return int(field.stop - _LAYOUTS[start[:4]].counted)
