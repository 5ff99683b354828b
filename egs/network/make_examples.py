#!/usr/bin/env python3
"""Simulate noisy and reverberant speech, and store the network's inputs with the wanted gains."""

import argparse
from pathlib import Path

import numpy as np
import soundfile
from data_folders import Floats, read_mono, run
from noises import Noises
from signals import RATE, Random, early_part, in_room, log_uniform, room_response, unit_power
from soundfont import read_notes
from training_speech import speech_files
from voices import Voices

from fetools import SpeechPrior, resample
from fetools.noise_removal.analysis import LOGS_PER_DB, NUM_BANDS, Analysis
from fetools.noise_removal.environment import NoiseEstimator
from fetools.noise_removal.recording import NoisyRecording

# The share of the audio that has each length, in seconds. A batch holds clips of one length.
LENGTHS = {0.5: 0.025, 1: 0.035, 2: 0.09, 3: 0.2, 4: 0.2, 6: 0.2, 10: 0.25}
NARROW_BAND_CHANCE, ROOM_CHANCE, NOISE_CHANCE = 0.22, 0.5, 0.76
RESIDUAL_SNR_DB = 45  # the wanted speech keeps the noise at this SNR
LEVEL = 1e4  # far over the floor of the analysis, which is added later at a random depth
SUNG_NOTES = ("ahh", "ohh", "solo vox")


class Simulator:
    def __init__(self, voices: Voices, noises: Noises, priors: Path, random: Random) -> None:
        self._voices, self._noises, self._random = voices, noises, random
        self._stages = {}
        for rate in (16000, 8000):
            prior = SpeechPrior.read(priors / f"{rate}.prior")
            self._stages[rate] = Analysis(RATE, rate), prior, NoiseEstimator(prior)

    def example(self, count: int) -> Floats:
        """(frames, 7, bands): the five views, the wanted log gains, and 1 for narrow-band audio."""
        is_narrow = self._random.random() < NARROW_BAND_CHANCE
        analysis, prior, estimator = self._stages[8000 if is_narrow else 16000]
        channel, floor = self._channel(), np.log(analysis.floor)
        noisy, wanted = (
            np.logaddexp(analysis(LEVEL * each)[0] + channel, floor) for each in self._audio(count)
        )
        recording = NoisyRecording(noisy, prior, estimator)
        views = np.concatenate([recording.views(block) for block in range(len(recording.blocks))])
        labels = np.stack([wanted - noisy, np.full_like(noisy, is_narrow)], axis=1)
        return np.concatenate([views, labels], axis=1)

    def _audio(self, count: int) -> tuple[Floats, Floats]:
        """What the microphone hears, and the early speech that is wanted."""
        random = self._random
        heard = wanted = unit_power(self._voices(random, count))
        if random.random() < ROOM_CHANCE:
            response = room_response(random)
            heard, wanted = in_room(heard, response), in_room(heard, early_part(response))
            heard, wanted = heard / heard.std(), wanted / heard.std()
        if random.random() < NOISE_CHANCE:
            snr = random.uniform(-4, 16) if random.random() < 0.78 else random.uniform(16, 35)
            noise = self._noises(random, count)
            if random.random() < 0.1:  # the noise starts or stops
                noise[: random.integers(count)] *= log_uniform(random, 0.01, 0.5)
                noise = noise[:: random.choice([1, -1])]
            heard = heard + noise * np.float32(10 ** (-snr / 20))
            wanted = wanted + noise * np.float32(10 ** (-RESIDUAL_SNR_DB / 20))
        fade = self._fade(count) if random.random() < 0.08 else np.float32(1)
        return heard * fade, wanted * fade

    def _fade(self, count: int) -> Floats:
        """A fade or a nearly silent stretch, at the start or at the end."""
        random, fade = self._random, np.ones(count, np.float32)
        length = int(random.uniform(0.02, 0.3) * count)
        is_sudden = random.random() < 0.5
        fade[:length] = (
            log_uniform(random, 3e-4, 0.05) if is_sudden else np.linspace(0.001, 1, length)
        )
        return fade[:: random.choice([1, -1])]

    def _channel(self) -> Floats:
        """A level and a microphone's response, in log bands. Some lack the lowest or top bands."""
        random, bands = self._random, np.arange(NUM_BANDS)
        decibels = np.interp(bands, np.linspace(0, NUM_BANDS - 1, 7), random.normal(0, 3, 7))
        decibels += random.normal(0, 0.3) * (bands - 11) + random.uniform(-42, -8)
        if random.random() < 0.12:
            decibels -= np.clip(25 * (bands - random.uniform(15, 21)), 0, 70)
        if random.random() < 0.15:
            decibels -= np.clip(12 * (random.uniform(0, 3.5) - bands), 0, 40)
        return np.asarray(decibels * LOGS_PER_DB, np.float32)


def read_sounds(paths: list[Path]) -> list[Floats]:
    sounds = []
    for path in paths:
        samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
        sound = np.trim_zeros(samples[:, 0])
        if len(sound) > rate // 20:
            sounds.append(unit_power(resample(1e4 * sound, rate, RATE)))
    return sounds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("librispeech", "an4", "esc10", "sonic_pi", "soundfonts", "priors", "out"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--hours", type=float, default=1)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--swell-share", type=float, default=0, help="of vowels that fade slowly")
    given = parser.parse_args()

    files = speech_files(given.librispeech, given.an4)
    sentences, spelled = ([unit_power(read_mono(path, RATE)) for path in each] for each in files)
    notes = [
        note for path in sorted(given.soundfonts.glob("FluidR3*.sf2")) for note in read_notes(path)
    ]
    sung = [note for note in notes if note.name.startswith(SUNG_NOTES)]
    played = [note for note in notes if not note.name.startswith(SUNG_NOTES)]
    # The fifth fold of ESC-10 is kept for development.
    recorded = sorted(given.esc10.glob("*/[1-4]-*.ogg")) + sorted(given.sonic_pi.glob("*.flac"))
    noises = Noises(read_sounds(recorded), played, sentences)
    voices = Voices(sentences, spelled, sung, given.swell_share)
    simulator = Simulator(voices, noises, given.priors, np.random.default_rng(given.seed))
    for seconds, share in LENGTHS.items():
        count = round(given.hours * 3600 * share / seconds)
        examples = [simulator.example(int(seconds * RATE)).astype(np.float16) for _ in range(count)]
        np.save(given.out / f"{seconds}-{given.seed}.npy", np.array(examples))


if __name__ == "__main__":
    run(main)
