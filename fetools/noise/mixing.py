"""Adding noise to speech at a stated signal-to-noise ratio."""

import numpy as np

from fetools.arrays import Floats, Samples
from fetools.dsp.lazy import is_lazy, lazy, mapped, stretches
from fetools.dsp.seeding import generator_for
from fetools.dsp.signal import Signal, as_channels, mono, periodic_span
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
    """Add a segment of noise of the same rate, and return floats, neither rounded nor clipped.

    `snr` is the ratio in dB of the speech's power to the segment's, with their means removed. The
    speech's power is measured over all its samples, unless `speech_rms` is given. `key` and `seed`
    pick a segment that is not silent, and a noise that is too short is repeated. The noise is mono.
    The result has the speech's shape, and each channel gets a segment of its own.

    >>> noisy = fetools.add_noise(speech, noise, snr=20)
    >>> round(float(speech.std() / (noisy - speech).std()))
    10
    """
    (channels, join), noise = as_channels(speech), mono(noise)
    if not (len(noise) and np.isfinite(snr)):
        raise FetoolsError(f"{len(noise)} samples of noise cannot be added at {snr} dB")
    noisy = join(mixtures(channels, noise, noise_levels(channels, snr, speech_rms), key, seed))
    return noisy.astype(channels[0].dtype, copy=False) if channels[0].dtype.kind == "f" else noisy


def mixtures(
    channels: list[Samples], noise: Signal, levels: list[float], key: str, seed: int
) -> list[Floats]:
    """Add to each channel a segment of noise whose RMS is its level. Lazy channels stay lazy."""
    return [
        _mixture(channel, noise, level, f"{key} {number}" if number else key, seed)
        for number, (channel, level) in enumerate(zip(channels, levels, strict=True))
    ]


def _mixture(speech: Samples, noise: Signal, level: float, key: str, seed: int) -> Floats:
    offset = _draw_offset(noise, len(speech), key, seed)

    def read_noise(rows: slice) -> Floats:
        return periodic_span(noise, offset + rows.start, rows.stop - rows.start).astype(np.float32)

    if not is_lazy(speech):
        mixed = at_level(read_noise(slice(0, len(speech))), level)
        return np.add(mixed, speech, out=mixed)
    added = at_level(lazy(len(speech), read_noise), level)
    return lazy(len(speech), lambda rows: np.asarray(added[rows]) + np.asarray(speech[rows]))


def noise_levels(channels: list[Samples], snr: float, speech_rms: float | None) -> list[float]:
    """The RMS of the noise that gives each channel this SNR. A silent channel gets none."""
    if any(levels := [speech_rms or rms(channel) for channel in channels]):
        return [float(level * 10 ** (-snr / 20)) for level in levels]
    raise FetoolsError("the audio is silent, so no level of noise gives an SNR; give --speech-rms")


def _draw_offset(noise: Signal, count: int, key: str, seed: int) -> int:
    """Draw the start of `count` samples of noise, and draw again if they are silent."""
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
    for chunk in stretches(samples):
        if (differs := chunk != first).any():
            return done + int(differs.argmax())
        done += len(chunk)
    return 0


def at_level(samples: Floats, level: float) -> Floats:
    """Remove the samples' mean, and scale them to the RMS `level`."""
    gain, mean = np.float32(level / rms(samples)), np.float32(_mean(samples))
    return mapped(lambda chunk: (chunk - mean) * gain, samples)


def rms(samples: Samples) -> float:
    """The root mean square, with the mean removed."""
    if not len(samples):
        return 0.0
    mean = _mean(samples)
    squares = sum(np.square(chunk - mean).sum() for chunk in stretches(samples))
    return float(np.sqrt(squares / len(samples)))


def _mean(samples: Samples) -> np.float64:
    total = sum(chunk.sum(dtype=np.float64) for chunk in stretches(samples))
    return np.float64(total / len(samples))
