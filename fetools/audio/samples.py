"""Audio on the 16-bit scale, and the form in which it is stored."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fetools.arrays import Floats, Samples
from fetools.dsp.signal import LOUDEST
from fetools.errors import FetoolsError

MAX_RATE = 1_000_000
FLOAT_CODINGS = ("FLOAT", "DOUBLE")

WavChunk = tuple[bytes, bytes]  # its name and its content


class Form(NamedTuple):
    """How a recording is stored. The default is what Kaldi and HTK read."""

    container: str = "WAV"
    coding: str = "PCM_16"  # libsndfile's name for a plain coding, or else the name of the codec
    tags: Mapping[str, str] = {}
    chunks: Sequence[WavChunk] = ()  # a WAV file's, in the place of tags


@dataclass(frozen=True, eq=False)
class Audio:
    """Samples (count, channels) on the 16-bit scale: int16 if the file fits it, else float32.

    >>> audio = fetools.read_audio("speech.wav")
    >>> audio.samples.shape, audio.rate, audio.format
    ((8000, 1), 8000, 'WAV, PCM_16')
    """

    samples: Samples
    rate: int
    form: Form = field(default=Form(), repr=False)

    @property
    def format(self) -> str:
        return f"{self.form.container}, {self.form.coding}"


class AudioStream(NamedTuple):
    """Audio that is computed while it is written, in blocks (samples, channels).

    `subject` and `remedy` appear in the warning if samples are clipped.
    """

    blocks: Iterable[Samples]
    shape: tuple[int, ...]  # of all the blocks together
    rate: int
    subject: str
    remedy: str = "lower the level"


def to_16_bit_scale(samples: Floats) -> Floats:
    """Scale floats whose full scale is 1, in place."""
    peak = max(-float(samples.min(initial=0)), float(samples.max(initial=0)))
    if not peak < 1e9:
        raise FetoolsError("the audio holds NaN, infinite or absurdly large samples")
    if peak > LOUDEST:
        raise FetoolsError(
            f"its float samples reach {peak:.0f}, where full scale is 1; if they are on the 16-bit "
            "scale, save them as 16-bit integers or divide them by 32768"
        )
    samples *= 32768
    return samples
