"""Noisy copies of clean speech, simulated directly in the log bands, to train the refiner.

No noise recording is used. Each noise is either babble made from the training speech, or coloured
noise that may swell and may have bursts.
"""

from collections.abc import Sequence

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.seeding import generator_for
from fetools.noise_removal.analysis import FRAMES_PER_SECOND, LOGS_PER_DB, NUM_BANDS

_BABBLE_CHANCE, _SWELL_CHANCE, _BURST_CHANCE = 0.3, 0.5, 0.6
_VOLLEY_CHANCE, _LONE_BURST_CHANCE, _FAINT_CHANCE = 0.35, 0.4, 0.1
_SNRS, _FAINT_SNRS = (-10, 25), (25, 70)  # in dB
_TALKERS = (4, 40)

_TILT = np.linspace(-0.5, 0.5, NUM_BANDS)
_ORDERS = np.arange(1, 9)[:, None]
_RIPPLES = np.cos(np.pi * _ORDERS * (np.arange(NUM_BANDS) + 0.5) / NUM_BANDS) / _ORDERS


class NoiseSimulator:
    """`white` holds the log bands of a long white noise. `power_weights` sum bands to a power."""

    def __init__(self, speech: Sequence[Floats], white: Floats, power_weights: Floats) -> None:
        self._speech, self._power_weights = speech, power_weights
        self._white_mean = white.mean(axis=0)
        self._fluctuations = white - self._white_mean
        self._random = generator_for("noisy copies")

    def __call__(self, speech: Floats) -> tuple[Floats, Floats]:
        """Apply a random channel, then a random noise. Return both results, as float32."""
        random, count = self._random, len(speech)
        clean = speech + self._ripple(0.4)
        noise = self._babble(count) if random.random() < _BABBLE_CHANCE else self._coloured(count)
        snr = random.uniform(*_FAINT_SNRS if random.random() < _FAINT_CHANCE else _SNRS)
        noise += np.log(self._power(clean) / self._power(noise)) - snr * LOGS_PER_DB
        # The cross term's cosine has mean 0, and about half the variance of a steady log band.
        cosines = np.tanh(0.62 * self._fluctuation(count))
        powers = np.exp(clean) + np.exp(noise) + 2 * cosines * np.exp((clean + noise) / 2)
        return clean.astype(np.float32), np.log(np.maximum(powers, 1e-30)).astype(np.float32)

    def _babble(self, count: int) -> Floats:
        random, powers = self._random, np.zeros((count, NUM_BANDS))
        for index in random.integers(len(self._speech), size=int(self._log_uniform(*_TALKERS))):
            talker = self._speech[index]
            rows = np.arange(count) + random.integers(len(talker))
            powers += np.exp(talker.take(rows, axis=0, mode="wrap") + random.normal(0, 0.5))
        return np.asarray(np.log(powers) + self._ripple(0.7) + 0.9 * self._fluctuation(count))

    def _coloured(self, count: int) -> Floats:
        random = self._random
        colour = self._white_mean + random.uniform(-10, 1) * _TILT + self._ripple(1.5)
        noise = colour + self._fluctuation(count)
        if random.random() < _SWELL_CHANCE:
            noise += random.uniform(0, 0.7) * self._drift(count, self._log_uniform(4, 90), 1)
            ripples = self._drift(count, self._log_uniform(3, 33), len(_RIPPLES)) @ _RIPPLES
            noise += random.uniform(0, 0.6) * ripples
        if random.random() < _BURST_CHANCE:
            noise -= random.uniform(0, 8) if random.random() < _LONE_BURST_CHANCE else 0
            noise = np.log(np.exp(noise) + self._burst_powers(count, colour))
        return np.asarray(noise)

    def _burst_powers(self, count: int, background: Floats) -> Floats:
        """Single or repeated bursts: sudden onsets that decay, more slowly in the low bands."""
        random, powers = self._random, np.zeros((count, NUM_BANDS))
        colour = background + random.uniform(-6, 4) * _TILT + self._ripple(1.5)
        loudest, decay = random.uniform(1.5, 5), self._log_uniform(0.6, 12)
        num_bursts = random.poisson(count / FRAMES_PER_SECOND * self._log_uniform(0.4, 7))
        onsets = random.uniform(0, count, num_bursts)
        spread = 1.0  # of the bursts about their common loudness and colour
        if random.random() < _VOLLEY_CHANCE:
            shots = self._log_uniform(6, 25) * np.arange(random.integers(3, 10))
            onsets, spread = (onsets[::3, None] + shots).ravel(), 0.3
        for onset in onsets:
            rows = slice(max(0, int(onset) - 3), min(count, int(onset) + 100))
            delays = np.arange(rows.start, rows.stop)[:, None] - onset
            frames_to_decay = decay * np.exp(random.normal(0, 0.5 * spread) - _TILT)
            envelope = np.where(delays < 0, -(delays**2), -delays / frames_to_decay)
            level = loudest * (1 - spread * random.random())
            powers[rows] += np.exp(envelope + colour + self._ripple(spread) + level)
        return powers * np.exp(self._fluctuation(count))

    def _fluctuation(self, count: int) -> Floats:
        """A steady noise's deviations from its mean log bands, correlated in time and by band."""
        rows = np.arange(count) + self._random.integers(len(self._fluctuations))
        return np.asarray(self._fluctuations.take(rows, axis=0, mode="wrap"))

    def _ripple(self, size: float) -> Floats:
        """A smooth random shape over the bands."""
        return self._random.normal(0, size, len(_RIPPLES)) @ _RIPPLES

    def _drift(self, count: int, frames_between: float, dim: int) -> Floats:
        """Random curves (count, dim), linear between knots that are `frames_between` apart."""
        positions = np.arange(count) / frames_between + self._random.random()
        knots = self._random.normal(size=(dim, int(positions[-1]) + 2))
        return np.column_stack([np.interp(positions, np.arange(len(row)), row) for row in knots])

    def _log_uniform(self, low: float, high: float) -> float:
        return float(np.exp(self._random.uniform(np.log(low), np.log(high))))

    def _power(self, bands: Floats) -> float:
        return float(np.exp(bands).mean(axis=0) @ self._power_weights)
