"""Adding noise to speech at a stated signal-to-noise ratio."""

import numpy as np

from fetools.arrays import Floats, Samples
from fetools.dsp.seeding import generator_for
from fetools.dsp.signal import Signal, mono
from fetools.errors import FetoolsError, SkipUtterance

_BLOCK_SAMPLES = 1 << 18
_MAX_DRAWS = 20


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
    is that of all its samples, unless `speech_rms` gives it. `key` and `seed` pick a stretch with
    sound; a noise that is too short is repeated. Both signals are (count,) or (count, 1), and the
    result is (count,).

    >>> noisy = fetools.add_noise(speech, noise, snr=20)
    >>> round(float(speech.std() / (noisy - speech).std()))
    10
    """
    speech, noise = mono(speech), mono(noise)
    if not (len(noise) and np.isfinite(snr)):
        raise FetoolsError(f"{len(noise)} samples of noise cannot be added at {snr} dB")
    level = noise_level(speech, snr, speech_rms)
    mixture = at_level(draw_stretch(noise, len(speech), key, seed), level)
    mixture += speech
    return mixture


def noise_level(speech: Samples, snr: float, speech_rms: float | None) -> float:
    """The RMS that a noise must have."""
    if not (level := rms(speech) if speech_rms is None else speech_rms):
        raise SkipUtterance("the audio is silent, so no level of noise gives an SNR")
    return float(level * 10 ** (-snr / 20))


def draw_stretch(noise: Signal, count: int, key: str, seed: int) -> Floats:
    """`count` samples from a random offset, which is drawn again if they are silent."""
    random, spare = generator_for(key, seed), len(noise) - count
    for _ in range(_MAX_DRAWS):
        offset = int(random.integers(spare + 1 if spare >= 0 else len(noise)))
        stretch = noise[offset : offset + count] if spare >= 0 else np.roll(noise[:], -offset)
        if stretch.size and stretch.min() < stretch.max():
            break
    else:
        changes = np.flatnonzero(np.diff(noise[:]))
        if not len(changes):
            raise FetoolsError("the noise is silent")
        if count < 2:
            raise SkipUtterance("too short to have an SNR")
        stretch = noise[min(int(changes[0]), spare) :][:count]
    return np.resize(stretch.astype(np.float32), count)


def at_level(samples: Floats, level: float) -> Floats:
    """The samples, changed in place to have no mean and this RMS."""
    gain = np.float32(level / rms(samples))
    samples -= np.float32(samples.mean(dtype=np.float64))
    samples *= gain
    return samples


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
