"""Audio on the 16-bit scale, and writing it as WAV."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from fetools.arrays import Floats, Samples, numbers
from fetools.audio import wav
from fetools.dsp.signal import checked_rate, mono, require_16_bit_scale
from fetools.errors import FetoolsError, log
from fetools.files.outputs import Chunk, write_whole
from fetools.files.recordings import AUDIO_SUFFIXES, Content
from fetools.paths import FileName, extended_name

MAX_RATE = 1_000_000
_MAX_CHANNELS = 256
_DEFAULT_REMEDY = "lower the level"


@dataclass(frozen=True, eq=False)
class Audio:
    """Samples (count, channels) on the 16-bit scale: int16 if the file fits it, else float32.

    >>> audio = fetools.read_audio("speech.wav")
    >>> audio.samples.shape, audio.rate
    ((8000, 1), 8000)
    """

    samples: Samples
    rate: int
    format: str = ""  # a description of the source file's format


@dataclass(repr=False, eq=False)
class AudioStream:
    """Mono audio that is computed while it is written: `count` samples, in blocks (`stretches`).

    `subject` and `remedy` appear in the warning if samples are clipped.
    """

    stretches: Iterable[Floats]
    count: int
    rate: int
    subject: str
    remedy: str = _DEFAULT_REMEDY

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
        _warn_if_clipped(self.subject, num_clipped, self.remedy)


def write_audio(
    target: FileName, audio: Audio | Samples, rate: int | None = None, *, overwrite: bool = False
) -> None:
    """Write 16-bit WAV: an `Audio`, or samples (count,) or (count, channels) with their `rate`.

    Samples are on the 16-bit scale. They are rounded, and clipped with a warning. A file that
    fetools did not write is replaced only with `overwrite`.

    >>> fetools.write_audio("quiet.wav", speech / 10, 8000)
    >>> fetools.read_audio("quiet.wav").samples.shape
    (8000, 1)
    """
    if isinstance(audio, Audio) == (rate is not None):
        raise FetoolsError("give either an Audio, or samples and their rate")
    samples, rate = (audio.samples, audio.rate) if isinstance(audio, Audio) else (audio, rate or 0)
    require_wav_name(name := extended_name(target))
    write_whole(name, encode_audio(as_pcm16(samples, rate, name)), Content.AUDIO, overwrite)


def require_wav_name(name: str) -> None:
    suffix = os.path.splitext(name)[1].lower()
    if suffix in AUDIO_SUFFIXES and suffix not in (".wav", ".wave", ".bwf") and name[0] != "|":
        raise FetoolsError(f"'{name}' would hold WAV, which its name denies; end it in .wav")


def as_pcm16(samples: Samples, rate: float, subject: str) -> Audio:
    """Validate samples and convert them to int16. `subject` appears in any clipping warning."""
    samples = numbers(samples, "the samples")
    samples = samples[:, None] if samples.ndim == 1 else samples
    if samples.ndim != 2 or not 0 < samples.shape[1] <= _MAX_CHANNELS:
        raise FetoolsError(f"expected samples (count, channels), not the shape {samples.shape}")
    if checked_rate(rate) % 1 or rate > MAX_RATE:
        raise FetoolsError(f"a file's sample rate is a whole number up to {MAX_RATE}, not {rate}")
    if samples.dtype != np.int16:
        require_16_bit_scale(flat := mono(samples.reshape(-1)))
        rounded, clipped = to_int16(flat)
        samples = rounded.reshape(samples.shape)
        _warn_if_clipped(subject, clipped)
    return Audio(samples, int(rate))


def encode_audio(audio: Audio | AudioStream) -> Iterator[Chunk]:
    """Yield the bytes of a 16-bit WAV file. Audio has no text form, even in a text archive."""
    if isinstance(audio, AudioStream):
        yield wav.pcm16_header(audio.rate, 1, 2 * audio.count)
        yield from audio.chunks()
        return
    samples = np.ascontiguousarray(audio.samples, "<i2")
    yield wav.pcm16_header(audio.rate, samples.shape[1], samples.nbytes)
    yield samples.reshape(-1).view(np.uint8).data


def to_int16(samples: Floats) -> tuple[Samples, int]:
    """Rounded and clipped samples, and how many were clipped."""
    rounded = np.rint(samples)
    if not rounded.size or (rounded.min() >= -32768 and rounded.max() <= 32767):
        return rounded.astype(np.int16), 0
    clipped = int(np.count_nonzero(rounded > 32767) + np.count_nonzero(rounded < -32768))
    return np.clip(rounded, -32768, 32767, out=rounded).astype(np.int16), clipped


def _warn_if_clipped(subject: str, count: int, remedy: str = _DEFAULT_REMEDY) -> None:
    if count:
        log.warning(f"{subject}: {count} samples clipped; {remedy}")
