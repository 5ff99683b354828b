"""The fast path for the files of a corpus, which mostly share one header."""

import os
from functools import lru_cache
from io import BytesIO

import numpy as np

from fetools.audio import wav
from fetools.audio.on_disk import MIN_BYTES
from fetools.audio.samples import MAX_RATE, Audio, Form
from fetools.errors import FetoolsError

_MAX_HEADER_BYTES = 256
_READ_FLAGS = os.O_RDONLY | getattr(os, "O_BINARY", 0)


def read_usual_wav(path: str, status: os.stat_result | None) -> Audio | None:
    """Read a short, faultless 16-bit file, given its `regular_status`. Others give None."""
    if not status or status.st_size >= MIN_BYTES:
        return None
    try:
        descriptor = os.open(path, _READ_FLAGS)
        try:
            data = os.read(descriptor, status.st_size + 1)
        finally:
            os.close(descriptor)
    except OSError:
        return None
    start = data.find(b"data", 0, _MAX_HEADER_BYTES) + 8
    size = int.from_bytes(data[start - 4 : start], "little")
    is_whole = 0 < size == len(data) - start == status.st_size - start
    if not (is_whole and data.startswith(b"RIFF") and (layout := _layout(data[8 : start - 4]))):
        return None
    channels, rate, form = layout
    if size % (2 * channels):
        return None
    return Audio(np.frombuffer(data, "<i2", offset=start).reshape(-1, channels), rate, form)


@lru_cache(16)
def _layout(chunks: bytes) -> tuple[int, int, Form] | None:
    """The channels, rate and form, from all that lies between a header's two sizes."""
    stream = BytesIO(b"size" + chunks + b"size")
    try:
        header = wav.read_header(stream, b"RIFF")
    except FetoolsError:
        return None
    is_usual = header.coding == "PCM_16" and not header.conflict and 0 < header.rate <= MAX_RATE
    return (header.channels, header.rate, header.form) if is_usual and not stream.read() else None
