"""Audio of any format, recognised by content, on the 16-bit scale."""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from fetools.arrays import Floats, Samples, numbers
from fetools.dsp.mixing import to_int16
from fetools.dsp.signal import SampleCheck, checked_rate
from fetools.errors import FetoolsError, about, log
from fetools.io import wav
from fetools.io.outputs import Chunk, write_whole
from fetools.io.streams import (
    CommandFailed,
    command_of,
    display_name,
    open_input,
    read_command,
    read_up_to,
)
from fetools.paths import FileName, extended_name

MAX_RATE = 1_000_000

_MAX_CHANNELS = 256
_LOWER = "lower the level"
_BLOCK_SAMPLES = 1 << 18
_FIT_16_BITS = {"PCM_16", "PCM_S8", "PCM_U8", "ULAW", "ALAW"}
_SHORTEN_DECODERS = {
    "sph2pipe": ["-p", "-f", "wav", "{}"],
    "ffmpeg": ["-nostdin", "-loglevel", "error", "-f", "nistsphere", "-i", "{}", "-f", "wav", "-"],
}


@dataclass(frozen=True, eq=False)
class Audio:
    """Samples (count, channels) on the 16-bit scale: int16 if the file fits it, else float32.

    >>> audio = fetools.read_audio("speech.wav")
    >>> audio.samples.shape, audio.rate
    ((8000, 1), 8000)
    """

    samples: Samples
    rate: int
    format: str = ""  # of the file that it came from, in words


@dataclass(frozen=True, eq=False)
class AudioStream:
    """Mono audio that is made as it is written: `count` samples, in `stretches`.

    `subject` is named in a warning of clipping.
    """

    stretches: Iterable[Floats]
    count: int
    rate: int
    subject: str

    def whole(self) -> Audio:
        data = bytearray()
        for chunk in self.chunks():
            data += chunk
        return Audio(np.frombuffer(data, "<i2")[:, None], self.rate)

    def chunks(self) -> Iterator[bytes]:
        """The samples as 16-bit PCM."""
        num_clipped = 0
        for stretch in self.stretches:
            rounded, clipped = to_int16(stretch)
            num_clipped += clipped
            yield rounded.astype("<i2", copy=False).tobytes()
        _warn_if_clipped(self.subject, num_clipped)


def read_audio(source: FileName, *, listed: bool = False) -> Audio:
    """Read a file, or anything else that may stand in a `wav.scp`. A path object is only a file.

    >>> fetools.read_audio("cat speech.wav |").samples.dtype
    dtype('int16')
    """
    rxfilename = extended_name(source)
    command = command_of(rxfilename)
    if command is not None:
        return _from_command(command)
    with open_input(rxfilename, listed=listed) as stream, about(display_name(rxfilename)):
        return decode_audio(stream, display_name(rxfilename))


def write_audio(target: FileName, audio: Audio | Samples, rate: int | None = None) -> None:
    """Write 16-bit WAV: an `Audio`, or samples (count,) or (count, channels) with their `rate`.

    Samples are on the 16-bit scale. They are rounded, and clipped with a warning.

    >>> fetools.write_audio("quiet.wav", speech / 10, 8000)
    >>> fetools.read_audio("quiet.wav").samples.shape
    (8000, 1)
    """
    if isinstance(audio, Audio) == (rate is not None):
        raise FetoolsError("give either an Audio, or samples and their rate")
    samples, rate = (audio.samples, audio.rate) if isinstance(audio, Audio) else (audio, rate or 0)
    write_whole(target, encode_audio(as_pcm16(samples, rate, extended_name(target))))


def as_pcm16(samples: Samples, rate: float, subject: str, remedy: str = _LOWER) -> Audio:
    """Audio that a 16-bit file can hold. `subject` is named in a warning of clipping."""
    samples = numbers(samples, "the samples")
    samples = samples[:, None] if samples.ndim == 1 else samples
    if samples.ndim != 2 or not 0 < samples.shape[1] <= _MAX_CHANNELS:
        raise FetoolsError(f"expected samples (count, channels), not the shape {samples.shape}")
    if checked_rate(rate) % 1 or rate > MAX_RATE:
        raise FetoolsError(f"a file's sample rate is a whole number up to {MAX_RATE}, not {rate}")
    if samples.dtype != np.int16:
        rounded, clipped = to_int16(SampleCheck()(samples.reshape(-1)))
        samples = rounded.reshape(samples.shape)
        _warn_if_clipped(subject, clipped, remedy)
    return Audio(samples, int(rate))


def decode_audio(stream: BinaryIO, name: str) -> Audio:
    """Decode from a stream; of a WAV file, only its stated length. `name` is for warnings."""
    magic = stream.read(4)
    if not magic:
        raise FetoolsError("empty audio: the file has no bytes")
    if magic in wav.MAGICS:
        audio = _decode_wav(stream, magic, name)
    elif magic == b"NIST":
        audio = _decode_sphere(magic + stream.read(), name)
    else:
        audio = _decode_any(magic + stream.read())
    if not len(audio.samples):
        raise FetoolsError("empty audio: the file has no samples")
    if not 0 < audio.rate <= MAX_RATE:
        raise FetoolsError(f"bad header: a sample rate of {audio.rate} Hz")
    return audio


def encode_audio(audio: Audio | AudioStream) -> Iterator[Chunk]:
    """A 16-bit WAV file, which has no text form."""
    if isinstance(audio, AudioStream):
        yield wav.pcm16_header(audio.rate, 1, 2 * audio.count)
        yield from audio.chunks()
        return
    samples = np.ascontiguousarray(audio.samples, "<i2")
    yield wav.pcm16_header(audio.rate, samples.shape[1], samples.nbytes)
    yield samples.reshape(-1).view(np.uint8).data


def _from_command(command: str) -> Audio:
    data, status = read_command(command)
    failure = CommandFailed(command, status) if status else None
    try:
        with about(f"the output of '{command}'"):
            audio = decode_audio(io.BytesIO(data), f"the output of '{command}'")
    except FetoolsError as error:
        raise failure or error from None
    if failure:
        header = data[:4] in wav.MAGICS and wav.read_header(io.BytesIO(data[4:]), data[:4])
        if header and header.data_size is None:
            raise FetoolsError(f"{failure}, and its audio states no length, so it may be cut short")
        log.warning(f"{failure}; its audio is kept")
    return audio


def _decode_wav(stream: BinaryIO, magic: bytes, name: str) -> Audio:
    header = wav.read_header(stream, magic)
    promised = header.data_size
    data = read_up_to(stream) if promised is None else read_up_to(stream, promised)
    count = len(data) // header.block_size
    if count and promised is not None and len(data) < promised:
        _warn_truncated(name, promised // header.block_size, count)
    if header.is_pcm16 or not count:
        samples = np.frombuffer(data, header.order + "i2", count * header.channels)
        samples = samples.astype(np.int16, copy=False).reshape(-1, header.channels)
        return Audio(samples, header.rate, "WAV, PCM_16")
    # A fresh header, since soundfile takes a streamed size of 0 at its word.
    whole = wav.format_header(header.order, header.format_chunk, len(data)) + data
    del data
    return _decode_any(whole)


def _decode_sphere(data: bytes, name: str) -> Audio:
    if b"embedded-shorten" in data[:1024]:
        return _decode_shorten(data, name)
    audio = _decode_any(data)
    promised = re.search(rb"sample_count -i (\d{1,18})", data[:1024])
    if promised and 0 < len(audio.samples) < int(promised[1]):
        _warn_truncated(name, int(promised[1]), len(audio.samples))
    return audio


def _decode_shorten(data: bytes, name: str) -> Audio:
    import shutil
    import subprocess
    import tempfile

    program = next(filter(shutil.which, _SHORTEN_DECODERS), None)
    if program is None:
        raise FetoolsError("SPHERE with shorten coding needs sph2pipe or ffmpeg on PATH")
    with tempfile.NamedTemporaryFile(suffix=".sph") as copy:
        copy.write(data)
        copy.flush()
        arguments = [word.format(copy.name) for word in _SHORTEN_DECODERS[program]]
        decoded = subprocess.run([program, *arguments], capture_output=True, check=False)
    if decoded.returncode or decoded.stderr or decoded.stdout[:4] not in wav.MAGICS:
        remedy = "; install sph2pipe" if program == "ffmpeg" else ""
        raise FetoolsError(f"{program} could not decode this shorten coding{remedy}")
    return replace(decode_audio(io.BytesIO(decoded.stdout), name), format="NIST, shorten")


def _decode_any(data: bytes) -> Audio:
    import soundfile

    try:
        file = soundfile.SoundFile(_QuietBuffer(data))
    except soundfile.LibsndfileError as error:
        raise FetoolsError(f"not a known audio format ({error.error_string})") from None
    with file:
        dtype = "int16" if file.subtype in _FIT_16_BITS else "float32"
        decoded = bytearray()  # grown by blocks, because a header's length may be false
        try:
            while block := file.buffer_read(max(1, _BLOCK_SAMPLES // file.channels), dtype):
                decoded += block
        except soundfile.LibsndfileError as error:
            raise FetoolsError(f"damaged or truncated audio ({error.error_string})") from None
        samples = np.frombuffer(decoded, dtype).reshape(-1, file.channels)
        if dtype == "float32" and len(samples):
            if not -1e9 < samples.min() <= samples.max() < 1e9:
                raise FetoolsError("the audio holds NaN, infinite or absurdly large samples")
            samples *= 32768
        return Audio(samples, file.samplerate, f"{file.format}, {file.subtype}")


class _QuietBuffer(io.BytesIO):
    """libsndfile seeks wherever a damaged header says, and an error in its callback is printed."""

    def seek(self, offset: int, whence: int = 0) -> int:
        try:
            return super().seek(offset, whence)
        except (ValueError, OverflowError):
            return self.tell()


def _warn_if_clipped(subject: str, count: int, remedy: str = _LOWER) -> None:
    if count:
        log.warning(f"{subject}: {count} samples clipped; {remedy}")


def _warn_truncated(name: str, promised: int, found: int) -> None:
    log.warning(f"{name}: truncated: the header promises {promised} samples, and {found} are there")
