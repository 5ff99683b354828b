"""What the network must remove: steady noise, wind, babble, music, clatter and recorded sounds."""

import numpy as np
from data_folders import Floats
from signals import (
    RATE,
    Random,
    at_speed,
    colour,
    excerpt,
    filtered,
    in_room,
    log_uniform,
    room_response,
    unit_power,
    wander,
    white,
)
from soundfont import Note

_POOL_SIZE = 1500
_POOL_SAMPLES = 12 * RATE
_NEW_NOISE_CHANCE = 0.25


class Noises:
    """Making a noise is slow, so each stays in a pool for a while, and is mixed anew each time."""

    def __init__(self, recorded: list[Floats], notes: list[Note], speech: list[Floats]) -> None:
        self._recorded, self._notes, self._speech = recorded, notes, speech
        self._pool: list[Floats] = []
        self._kinds = {
            _steady: 0.17,
            _gusts: 0.1,
            self._babble: 0.2,
            self._music: 0.17,
            self._clatter: 0.18,
            self._recording: 0.18,
        }

    def __call__(self, random: Random, count: int) -> Floats:
        """One noise, or up to three together, at unit power."""
        noise = np.zeros(count, np.float32)
        for number in range(random.choice([1, 1, 1, 2, 2, 3])):
            gain = 10 ** (random.uniform(-20, 0) / 20) if number else 1
            noise += np.float32(gain) * unit_power(excerpt(random, self._from_pool(random), count))
        return unit_power(filtered(noise, colour(random, count, random.normal(0, 1.5), 3)))

    def _from_pool(self, random: Random) -> Floats:
        if len(self._pool) > 50 and random.random() > _NEW_NOISE_CHANCE:
            return self._pool[random.integers(len(self._pool))]
        make = list(self._kinds)[random.choice(len(self._kinds), p=list(self._kinds.values()))]
        noise = unit_power(make(random, _POOL_SAMPLES))
        if make not in (_steady, _gusts):
            noise = (
                unit_power(in_room(noise, room_response(random)))
                if random.random() < 0.6
                else noise
            )
            noise += log_uniform(random, 0.003, 0.4) * unit_power(_steady(random, _POOL_SAMPLES))
        self._pool = [*self._pool[1 - _POOL_SIZE :], noise]
        return noise

    def _babble(self, random: Random, count: int) -> Floats:
        crowd = np.zeros(count, np.float32)
        for index in random.integers(len(self._speech), size=int(log_uniform(random, 3, 40))):
            crowd += excerpt(random, self._speech[index], count) * np.exp(random.normal(0, 0.3))
        return np.resize(at_speed(crowd, log_uniform(random, 0.85, 1.2)), count)

    def _music(self, random: Random, count: int) -> Floats:
        """A few instruments, each of which plays random notes or chords on a common beat."""
        music, beat = np.zeros(count, np.float32), log_uniform(random, 0.1, 0.5) * RATE
        for _ in range(random.integers(1, 6)):
            first, step = (
                random.integers(len(self._notes)),
                int(beat * random.choice([1, 1, 2, 4, 8])),
            )
            length = min(int(step * random.uniform(0.6, 2.5)), 3 * RATE)
            envelope = np.exp(
                -np.arange(length, dtype=np.float32) / RATE * log_uniform(random, 0.2, 9)
            )
            envelope *= np.minimum(np.arange(length, 0, -1, dtype=np.float32) / 600, 1)
            notes = [self._notes[(first + k % 3) % len(self._notes)] for k in range(6)]
            sounds = [note.played(length, int(random.integers(-9, 6))) * envelope for note in notes]
            level, voices = np.exp(random.normal(0, 0.6)), random.choice([1, 1, 2, 3])
            for start in range(0, count, step):
                for index in random.integers(len(sounds), size=voices * (random.random() < 0.85)):
                    _add(music, sounds[index] * np.float32(level * random.uniform(0.5, 1)), start)
        return music

    def _clatter(self, random: Random, count: int) -> Floats:
        """Knocks, clicks and clinks, at random times or in the rhythm of a machine."""
        sounds = [self._impact(random) for _ in range(random.integers(1, 7))]
        clatter, gap = np.zeros(count, np.float32), RATE / log_uniform(random, 1, 18)
        gaps = random.gamma(
            shape := random.choice([0.6, 1, 3, 200]), gap / shape, int(2 * count / gap)
        )
        spread = random.uniform(0.1, 1.2)
        for start in np.cumsum(gaps).astype(int):
            gain = np.float32(np.exp(random.normal(0, spread)))
            _add(clatter, sounds[random.integers(len(sounds))] * gain, start)
        return clatter

    def _impact(self, random: Random) -> Floats:
        times = np.arange(RATE // 2, dtype=np.float32) / RATE
        if random.random() < 0.35:
            sound = self._recorded[random.integers(len(self._recorded))]
            sound = sound[max(0, int(np.abs(sound).argmax()) - 60) :][: len(times)]
            return unit_power(sound * np.exp(-times[: len(sound)] / log_uniform(random, 0.01, 0.3)))
        burst = filtered(
            white(random, len(times)), colour(random, len(times), random.uniform(-6, 5), 7)
        )
        sound = unit_power(burst) * np.exp(-times / log_uniform(random, 0.001, 0.06))
        ringing = log_uniform(random, 0.004, 0.15)
        for _ in range(random.integers(0, 8)):
            mode = np.sin(np.float32(2 * np.pi * log_uniform(random, 200, 7800)) * times)
            sound += mode * np.exp(
                random.normal(-1, 1) - times / (ringing * random.uniform(0.4, 1.5))
            )
        return unit_power(sound)

    def _recording(self, random: Random, count: int) -> Floats:
        sound = self._recorded[random.integers(len(self._recorded))]
        return excerpt(random, at_speed(sound, log_uniform(random, 0.5, 1.6)), count)


def _steady(random: Random, count: int) -> Floats:
    """Coloured noise, at times with the hum of an engine or of the mains."""
    response = colour(random, count, random.uniform(-9, 2), random.uniform(0, 5))
    noise = unit_power(filtered(white(random, count), response))
    if random.random() < 0.25:
        period = white(random, int(RATE / log_uniform(random, 25, 250)))
        hum = filtered(np.resize(period, count), colour(random, count, random.uniform(-12, -2), 6))
        noise += log_uniform(random, 0.2, 3) * unit_power(hum)
    return noise


def _gusts(random: Random, count: int) -> Floats:
    """Noises of several colours that swell and fade, like wind or passing traffic."""
    noise, seconds = np.zeros(count, np.float32), log_uniform(random, 0.06, 3)
    for _ in range(random.integers(1, 4)):
        part = filtered(white(random, count), colour(random, count, random.uniform(-12, 1), 7))
        noise += unit_power(part) * np.exp(
            random.uniform(0.2, 1.1) * wander(random, count, seconds)
        )
    return noise


def _add(total: Floats, sound: Floats, start: int) -> None:
    part = total[start : start + len(sound)]
    part += sound[: len(part)]
