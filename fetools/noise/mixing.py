"""Adding noise to speech at a stated signal-to-noise ratio."""

import numpy as np

from fetools.arrays import Floats, Samples
from fetools.dsp.lazy import is_lazy, lazy, mapped, stretches
from fetools.dsp.seeding import generator_for
from fetools.dsp.signal import Signal, mono, periodic_span
from fetools.errors import FetoolsError, SkipUtterance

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
    return mixture(speech, noise, noise_level(speech, snr, speech_rms), key, seed)


def mixture(speech: Samples, noise: Signal, level: float, key: str, seed: int) -> Floats:
    """Speech plus a stretch of noise at this RMS. It is lazy if the speech is."""
    offset = _draw_offset(noise, len(speech), key, seed)

    def read_noise(rows: slice) -> Floats:
        return periodic_span(noise, offset + rows.start, rows.stop - rows.start).astype(np.float32)

    if not is_lazy(speech):
        mixed = at_level(read_noise(slice(0, len(speech))), level)
        return np.add(mixed, speech, out=mixed)
    added = at_level(lazy(len(speech), read_noise), level)
    return lazy(len(speech), lambda rows: np.asarray(added[rows]) + np.asarray(speech[rows]))


def noise_level(speech: Samples, snr: float, speech_rms: float | None) -> float:
    """The RMS that a noise must have."""
    if not (level := rms(speech) if speech_rms is None else speech_rms):
        raise FetoolsError(
            "the audio is silent, so no level of noise gives an SNR; give --speech-rms"
        )
    return float(level * 10 ** (-snr / 20))


def _draw_offset(noise: Signal, count: int, key: str, seed: int) -> int:
    """Where `count` samples of the noise start. It is drawn again if they are silent."""
    random, spare = generator_for(key, seed), len(noise) - count
    whole = lazy(len(noise), noise.__getitem__)
    for _ in range(_MAX_DRAWS):
        offset = int(random.integers(spare + 1 if spare >= 0 else len(noise)))
        if first_change(whole[offset : offset + count] if spare >= 0 else whole):
            return offset
    if not (change := first_change(whole)):
        raise FetoolsError("the noise is silent")
    if count < 2:
        raise SkipUtterance("too short to have an SNR")
    return min(change - 1, spare)


def first_change(samples: Signal) -> int:
    """The position of the first sample that differs from the very first, or 0 if none does."""
    done, first = 0, np.asarray(samples[:1])
    for stretch in stretches(samples):
        if (differs := stretch != first).any():
            return done + int(differs.argmax())
        done += len(stretch)
    return 0


def at_level(samples: Floats, level: float) -> Floats:
    """The samples with no mean, and this RMS."""
    gain, mean = np.float32(level / rms(samples)), np.float32(_mean(samples))
    return mapped(lambda stretch: (stretch - mean) * gain, samples)


def rms(samples: Samples) -> float:
    """The root of the mean square about the mean."""
    if not len(samples):
        return 0.0
    mean = _mean(samples)
    squares = sum(np.square(stretch - mean).sum() for stretch in stretches(samples))
    return float(np.sqrt(squares / len(samples)))


def _mean(samples: Samples) -> np.float64:
    total = sum(stretch.sum(dtype=np.float64) for stretch in stretches(samples))
    return np.float64(total / len(samples))
