"""The calls into libsndfile, for plain samples and for the old formats that FFmpeg lacks."""

import io
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, BinaryIO

from fetools.arrays import Samples
from fetools.audio.samples import Audio, Form, to_16_bit_scale
from fetools.errors import FetoolsError

_FIT_16_BITS = {"PCM_16", "PCM_S8", "PCM_U8", "ULAW", "ALAW"}
# libsndfile takes samples with no header for MPEG if the first is -1. It gets only the MP3 that
# FFmpeg cannot read, which has a free bit rate.
_FALSE_MPEG = rb"(?!(\xff[\xe2\xe3\xf2\xf3\xfa\xfb])[\0-\x0b].{20,3000}?\1[\0-\x0b])\xff[\xe0-\xff]"


class _Buffer(io.BytesIO):
    def seek(self, offset: int, whence: int = 0) -> int:
        """A damaged header may lead anywhere, and an exception here would only be printed."""
        with suppress(ValueError, OverflowError):
            super().seek(offset, whence)
        return self.tell()


def decode(file: BinaryIO) -> Audio | None:
    """Return None if libsndfile cannot read it."""
    file.seek(0)
    data = file.read()
    try:
        return None if re.match(_FALSE_MPEG, data, re.DOTALL) else _read(data)
    except RuntimeError:
        return None


def decode_raw(data: bytes, channels: int, coding: str, order: str) -> Samples:
    endian = "BIG" if order == ">" else "LITTLE"
    try:
        return _read(data, samplerate=1, channels=channels, subtype=coding, endian=endian).samples
    except RuntimeError:
        raise FetoolsError(f"bad header: {channels} channels of {coding}") from None


def encode_raw(samples: Samples, coding: str) -> bytes:
    import soundfile

    soundfile.write(file := io.BytesIO(), samples, 1, coding, "LITTLE", "RAW")
    return file.getvalue()


def encode(file: BinaryIO, form: Form, rate: int, channels: int, blocks: Iterable[Samples]) -> None:
    import soundfile

    with soundfile.SoundFile(
        file, "w", rate, channels, form.coding, format=form.container
    ) as sound:
        for block in blocks:
            sound.write(block)


def _read(data: bytes, **raw: Any) -> Audio:
    import soundfile

    with soundfile.SoundFile(_Buffer(data), format="RAW" if raw else None, **raw) as file:
        fits = file.subtype in _FIT_16_BITS
        count = min(file.frames, 64 * len(data))  # a damaged header may state any length
        samples = file.read(count, "int16" if fits else "float32", always_2d=True)
        form = Form(file.format, file.subtype)
        return Audio(samples if fits else to_16_bit_scale(samples), file.samplerate, form)
