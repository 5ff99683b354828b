"""Decoding by libsndfile, for as long as it gives samples."""

import io
from typing import Any

import numpy as np
import soundfile

from fetools.audio.samples import Audio
from fetools.dsp.signal import LOUDEST
from fetools.errors import FetoolsError

_BLOCK_SAMPLES = 1 << 18
_FIT_16_BITS = {"PCM_16", "PCM_S8", "PCM_U8", "ULAW", "ALAW"}


class UnknownFormat(FetoolsError):
    pass


class Broken(FetoolsError):
    """The decoder failed after it had given `audio`, with `bytes_left` of the file unread."""

    def __init__(self, cause: str, audio: Audio, bytes_left: int) -> None:
        super().__init__(f"damaged audio, after {len(audio.samples) / audio.rate:.2f} s ({cause})")
        self.audio, self.bytes_left = audio, bytes_left

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return FetoolsError, self.args  # to cross from a worker process


class _Buffer(io.BytesIO):
    """Its end seems to lie `exaggeration` times as far as it does."""

    def __init__(self, data: bytes, exaggeration: int) -> None:
        super().__init__(data)
        self.size, self.exaggeration = len(data), exaggeration

    def seek(self, offset: int, whence: int = 0) -> int:
        if whence == io.SEEK_END:
            offset, whence = self.size * self.exaggeration + offset, io.SEEK_SET
        try:
            return super().seek(offset, whence)
        except (ValueError, OverflowError):  # a damaged header; an error here would be printed
            return self.tell()

    def readinto(self, buffer: Any) -> int:
        if self.exaggeration > 1 and self.tell() > self.size:  # where tags are sought
            buffer[:] = bytes(len(buffer))
            return len(buffer)
        return super().readinto(buffer)


class _ForwardFile(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Or soundfile would seek after each block, which fails where the length is not known."""
        return False


def decode(data: bytes, name: str, *, exaggeration: int = 1, **raw_format: Any) -> Audio:
    """`exaggeration` is for a format whose length libsndfile guesses from the file's."""
    source = _Buffer(data, exaggeration)
    try:
        file = _ForwardFile(source, **raw_format)
    except (RuntimeError, ValueError, TypeError, OverflowError) as error:
        cause = getattr(error, "error_string", error)
        raise UnknownFormat(f"damaged, or in a coding that is not known ({cause})") from None
    with file:
        dtype = np.dtype(type_for(file.subtype))
        block = np.empty((max(1, _BLOCK_SAMPLES // file.channels), file.channels), dtype)
        decoded, failure = bytearray(), ""  # grown by blocks, as the header's length may be false
        try:
            while count := file.buffer_read_into(block, dtype.name):
                decoded += block[:count].data
        except RuntimeError as error:
            failure = getattr(error, "error_string", str(error))
            decoded += block[: _position(file) % len(block)].tobytes()
        samples = np.frombuffer(decoded, dtype).reshape(-1, file.channels)
        audio = Audio(samples, file.samplerate, f"{file.format}, {file.subtype}")
    if dtype == np.float32 and len(samples):
        to_16_bit_scale(samples)
    if failure:
        raise Broken(failure, audio, len(data) - source.tell())
    return audio


def decode_raw(
    data: bytes, name: str, rate: int, channels: int, subtype: str, endian: str
) -> Audio:
    return decode(
        data, name, format="RAW", samplerate=rate, channels=channels, subtype=subtype, endian=endian
    )


def type_for(subtype: str) -> str:
    return "int16" if subtype in _FIT_16_BITS else "float32"


def to_16_bit_scale(samples: np.ndarray) -> None:
    """Floats whose full scale is 1, changed in place."""
    peak = max(-float(samples.min()), float(samples.max()))
    if not peak < 1e9:
        raise FetoolsError("the audio holds NaN, infinite or absurdly large samples")
    if peak > LOUDEST:
        raise FetoolsError(
            f"its float samples reach {peak:.0f}, where full scale is 1; if they are on the 16-bit "
            "scale, save them as 16-bit integers or divide them by 32768"
        )
    samples *= 32768


def _position(file: Any) -> int:
    try:
        return int(file.tell())
    except RuntimeError:
        return 0
