"""Adding noise to speech at a stated signal-to-noise ratio."""

import numpy as np

from fetools.arrays import Floats, Samples
from fetools.dsp.seeding import generator_for
from fetools.dsp.signal import mono
from fetools.errors import FetoolsError, SkipUtterance

_BLOCK_SAMPLES = 1 << 18


def add_noise(
    speech: Samples,
    noise: Samples,
    snr: float,
    *,
    key: str = "",
    seed: int = 0,
    speech_rms: float | None = None,
) -> Floats:
    """Speech plus a stretch of noise of the same rate, as float32, neither rounded nor clipped.

    `snr` is 10 log10 of the speech's power over the stretch's, each without its mean. The speech's
    is that of all its samples, unless `speech_rms` gives it. `key` and `seed` pick the stretch; a
    noise that is too short is repeated. Both signals are (count,) or (count, 1), and the result is
    (count,).

    >>> noisy = fetools.add_noise(speech, noise, snr=20)
    >>> round(float(speech.std() / (noisy - speech).std()))
    10
    """
    speech, noise = mono(speech), mono(noise)
    if not (len(noise) and np.isfinite(snr)):
        raise FetoolsError(f"{len(noise)} samples of noise cannot be added at {snr} dB")
    spare = len(noise) - len(speech)
    offset = int(generator_for(key, seed).integers(spare + 1 if spare >= 0 else len(noise)))
    stretch = noise[offset:][: len(speech)] if spare >= 0 else np.roll(noise, -offset)
    mixture = np.resize(stretch.astype(np.float32), len(speech))
    speech_level, noise_level = rms(speech) if speech_rms is None else speech_rms, rms(mixture)
    if not speech_level:
        raise SkipUtterance("the audio is silent, so no level of noise gives an SNR")
    if not noise_level:
        raise FetoolsError(f"the noise is silent from sample {offset} on")
    mixture -= np.float32(mixture.mean(dtype=np.float64))
    mixture *= np.float32(speech_level / noise_level * 10 ** (-snr / 20))
    mixture += speech
    return mixture


def rms(samples: Samples) -> float:
    """The root of the mean square about the mean."""
    if not len(samples):
        return 0.0
    mean = samples.mean(dtype=np.float64)
    starts = range(0, len(samples), _BLOCK_SAMPLES)
    squares = sum(np.square(samples[start:][:_BLOCK_SAMPLES] - mean).sum() for start in starts)
    return float(np.sqrt(squares / len(samples)))


def to_int16(samples: Floats) -> tuple[Samples, int]:
    """Rounded and clipped samples, and how many were clipped."""
    rounded = np.rint(samples)
    clipped = int(np.count_nonzero(rounded > 32767) + np.count_nonzero(rounded < -32768))
    return np.clip(rounded, -32768, 32767, out=rounded).astype(np.int16), clipped
