"""What the network must keep: speech of many kinds, whispers, held vowels and singing."""

import numpy as np
from data_folders import Floats
from scipy import fft, signal
from signals import RATE, Random, at_speed, excerpt, log_uniform, unit_power, wander, white
from soundfont import Note


class Voices:
    def __init__(
        self, sentences: list[Floats], spelled: list[Floats], sung: list[Note], swell_share: float
    ) -> None:
        self._sentences, self._spelled, self._sung = sentences, spelled, sung
        self._swell_share = swell_share

    def __call__(self, random: Random, count: int) -> Floats:
        kind = random.random()
        if kind > 1 - self._swell_share:
            return _swells(random, count)
        if kind < 0.05:
            return self._held_notes(random, count)
        speech = self._speech(random, count)
        return _whispered(random, speech) if kind < 0.08 else speech

    def _speech(self, random: Random, count: int) -> Floats:
        """One talker or several in turn, with or without pauses. Some are as high as children."""
        is_child = random.random() < 0.12
        speed = random.uniform(1.15, 1.45) if is_child else log_uniform(random, 0.88, 1.14)
        needed, parts = int(count * speed * 1.08) + 64, list[Floats]()
        takes = self._spelled if random.random() < 0.45 else self._sentences
        level_spread_db, has_pauses = random.choice([1, 1, 3, 7]), random.random() < 0.3
        while sum(map(len, parts)) < needed:
            take = takes[random.integers(len(takes))]
            if count >= 2 * RATE and random.random() < 0.15:
                take = excerpt(random, take, min(len(take), int(random.uniform(1, 4) * RATE)))
            if has_pauses:
                before, after = (_pause(random, take, random.uniform(0.1, 2)) for _ in range(2))
                take = np.concatenate([before, take[: int(random.uniform(1, 6) * RATE)], after])
            parts.append(take * np.float32(10 ** (random.normal(0, level_spread_db) / 20)))
        joined = np.concatenate(parts)
        # Of a few excerpts, the loudest is taken, so that a short one is not all pause.
        excerpts = [excerpt(random, joined, needed) for _ in range(3 if count < 2 * RATE else 1)]
        chosen = joined[:needed] if count >= 2 * RATE and random.random() < 0.5 else None
        return at_speed(max(excerpts, key=np.var) if chosen is None else chosen, speed)[:count]

    def _held_notes(self, random: Random, count: int) -> Floats:
        """Vowels or sung notes, which a model of speech would take for a steady noise."""
        notes, start = white(random, count) * log_uniform(random, 3e-4, 2e-2), 0
        longest = random.choice([1, 10, 10])
        while (start := start + int(random.uniform(0, min(1.2, count / RATE / 4)) * RATE)) < count:
            length = min(count - start, int(random.uniform(0.3, 1) * longest * RATE))
            length = max(length - int(random.uniform(0, 0.15) * length), 1)
            note = self._sung[random.integers(len(self._sung))]
            is_sung = random.random() < 0.3
            sound = (
                note.played(length, random.uniform(-4, 4)) if is_sung else _vowel(random, length)
            )
            ramp = np.minimum(np.arange(length), np.arange(length)[::-1]) / (0.05 * RATE)
            swell = np.exp(random.uniform(0, 0.25) * wander(random, length, 0.7))
            notes[start : start + length] += unit_power(sound) * swell * np.minimum(ramp, 1)
            start += length + RATE // 20
        return notes


def _swells(random: Random, count: int) -> Floats:
    """Vowels that swell and fade slowly, which the network would take for a room's echo."""
    vowels, start = white(random, count) * log_uniform(random, 3e-4, 2e-2), 0
    while (start := start + int(random.uniform(0, min(0.8, count / RATE / 4)) * RATE)) < count - 99:
        length = min(count - start, int(log_uniform(random, 0.15, 1.5) * RATE))
        edges = random.uniform(0.15, 0.5), 1 - random.uniform(0.15, 0.5)
        ramp = np.interp(np.linspace(0, 1, length), [0, *edges, 1], [0, 1, 1, 0])
        vowel = signal.lfilter([1, -random.choice([0, 0.9])], 1, _vowel(random, length))
        envelope = np.sin(np.pi / 2 * ramp) ** random.uniform(1, 2) * log_uniform(random, 0.5, 2)
        vowels[start : start + length] += unit_power(vowel) * envelope
        start += length
    return vowels


def _pause(random: Random, take: Floats, seconds: float) -> Floats:
    """Noise with the spectrum of the take's quietest frames."""
    frames = take[: len(take) // 512 * 512].reshape(-1, 512)
    quiet = frames[np.argsort(frames.var(axis=1))[:4]] * np.hanning(512)
    spectrum = np.sqrt((np.abs(fft.rfft(quiet)) ** 2).mean(axis=0) / 192)
    count = fft.next_fast_len(int(seconds * RATE), real=True)
    response = np.interp(fft.rfftfreq(count), fft.rfftfreq(512), spectrum)
    return np.asarray(fft.irfft(fft.rfft(white(random, count)) * response, count), np.float32)


def _vowel(random: Random, count: int) -> Floats:
    """Glottal pulses, with vibrato and breath, through five formants."""
    vibrato = np.sin(2 * np.pi * random.uniform(4, 7) * np.arange(count) / RATE)
    drift = random.uniform(0, 0.03) * vibrato + random.uniform(0, 0.04) * wander(random, count, 0.5)
    cycles = np.cumsum(log_uniform(random, 80, 450) * np.exp(drift)) / RATE
    sound = np.diff(np.floor(cycles), prepend=0) + log_uniform(random, 1e-4, 1e-2) * white(
        random, count
    )
    sound = signal.lfilter([1, -1], np.poly([0.995, random.uniform(0.7, 0.99)]), sound)
    formants = random.uniform([270, 850, 2200, 3200, 4200], [850, 2300, 3000, 3900, 5500])
    for formant in formants[: random.integers(3, 6)] * random.uniform(0.95, 1.25):
        radius = np.exp(-np.pi * random.uniform(50, 130) * (1 + formant / 3000) / RATE)
        sound = signal.lfilter(
            [1], [1, -2 * radius * np.cos(2 * np.pi * formant / RATE), radius**2], sound
        )
    return np.asarray(sound, np.float32)


def _whispered(random: Random, speech: Floats) -> Floats:
    """Noise under the speech's spectral envelope, with little below 500 Hz."""
    frequencies, _, envelopes = signal.stft(speech, RATE, nperseg=128)
    _, _, noise = signal.stft(white(random, len(speech)), RATE, nperseg=128)
    shaped = noise * np.abs(envelopes) * np.minimum(frequencies / 900, 1)[:, None] ** 2
    return np.asarray(signal.istft(shaped, RATE, nperseg=128)[1][: len(speech)], np.float32)
