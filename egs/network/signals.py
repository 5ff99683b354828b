"""Random filters, envelopes and rooms, which the simulated voices and noises share."""

import numpy as np
from data_folders import Floats
from scipy import fft

RATE = 16000
Random = np.random.Generator


def log_uniform(random: Random, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def white(random: Random, count: int) -> Floats:
    return random.standard_normal(count, np.float32)


def unit_power(samples: Floats) -> Floats:
    return np.asarray(samples / (samples.std() + np.float32(1e-9)), np.float32)


def excerpt(random: Random, samples: Floats, count: int) -> Floats:
    """A random stretch. Samples that are too few are repeated."""
    if len(samples) < count:
        return np.resize(np.roll(samples, random.integers(len(samples))), count)
    start = random.integers(len(samples) - count + 1)
    return samples[start : start + count]


def at_speed(samples: Floats, speed: float) -> Floats:
    """Play the samples faster or slower, which moves their pitch and formants too."""
    size = fft.next_fast_len(len(samples), real=True)
    played = fft.irfft(fft.rfft(samples, size), fft.next_fast_len(int(size / speed), real=True))
    return np.asarray(played[: len(samples) * len(played) // size], np.float32)


def wander(random: Random, count: int, seconds: float) -> Floats:
    """A curve of unit deviation, which goes to a new random value every so many seconds."""
    knots = random.standard_normal(int(count / RATE / seconds) + 2)
    coarse = np.interp(np.arange(0, count, 16) / RATE / seconds, np.arange(len(knots)), knots)
    return np.repeat(coarse.astype(np.float32), 16)[:count]


def colour(random: Random, count: int, tilt: float, ripple: float) -> Floats:
    """A smooth amplitude response for the FFT of `count` samples. `tilt` is in dB an octave."""
    octaves = np.log2(np.linspace(40, RATE / 2, 256) / 1000)
    knots = random.normal(0, ripple, random.integers(4, 20))
    decibels = tilt * octaves + np.interp(octaves, np.linspace(-4.7, 3, len(knots)), knots)
    response = (10 ** (decibels / 20)).astype(np.float32)
    return np.repeat(response, count // 512 + 1)[: count // 2 + 1]


def filtered(samples: Floats, response: Floats) -> Floats:
    return np.asarray(fft.irfft(fft.rfft(samples) * response, len(samples)))


def room_response(random: Random) -> Floats:
    """A direct sound, sparse reflections, and a tail that decays faster at high frequencies."""
    t60 = log_uniform(random, 0.15, 2.0)
    count = fft.next_fast_len(int(min(t60, 1.5) * RATE), real=True)
    times = np.arange(count, dtype=np.float32) / RATE
    density = np.minimum(1, (times / log_uniform(random, 0.005, 0.08)) ** 2 + 0.01)
    tail = white(random, count) * (random.random(count) < density) / np.sqrt(density)
    is_high = np.clip(np.log2(fft.rfftfreq(count, 1 / RATE) / 500 + 1e-9) / 3.5, 0, 1)
    high = filtered(tail, is_high)
    low_t60, high_t60 = t60 * random.uniform(0.8, 1.2), t60 * random.uniform(0.35, 1)
    tail = (tail - high) * np.exp(-6.9 * times / low_t60) + high * np.exp(-6.9 * times / high_t60)
    if random.random() < 0.3:  # a quick decay first, as near a wall or in a coupled room
        tail *= 1 + random.uniform(0, 4) * np.exp(-times / log_uniform(random, 0.005, 0.05))
    tail[: int(log_uniform(random, 0.001, 0.02) * RATE)] = 0
    tail = filtered(tail, colour(random, count, random.uniform(-2, 0.5), 2))
    direct_over_tail_db = random.uniform(-11, 14)
    response = tail / np.linalg.norm(tail) * 10 ** (-direct_over_tail_db / 20)
    response[0] += 1
    return np.asarray(response, np.float32)


def early_part(response: Floats) -> Floats:
    """The first 12 ms of a room's response, and then a fade of 60 dB in 100 ms."""
    times = np.arange(min(len(response), RATE // 8), dtype=np.float32) / RATE
    return np.asarray(response[: len(times)] * np.exp(-69 * np.maximum(times - 0.012, 0)))


def in_room(samples: Floats, response: Floats) -> Floats:
    size = fft.next_fast_len(len(samples) + len(response), real=True)
    return np.asarray(fft.irfft(fft.rfft(samples, size) * fft.rfft(response, size)))[: len(samples)]
