#!/usr/bin/env python3
"""Write seeded, synthetic stand-ins for spoken words and for noises. None of it is real speech.

A word is a path of formants with bursts of hiss. A speaker sets the pitch and the length of the
vocal tract, and each take varies in timing and in every target.
"""

import argparse
from pathlib import Path

import numpy as np
from data_folders import Floats, levelled, run
from scipy.signal import butter, lfilter, sosfilt

from fetools import generator_for, write_audio

RATE = 8000
STEP = 40  # samples for which the formants stand still
VOWELS = {
    "a": (730, 1090, 2440),
    "e": (530, 1840, 2480),
    "i": (270, 2290, 3010),
    "o": (570, 840, 2410),
    "u": (300, 870, 2240),
}
HISSES = {"s": (2800, 3900), "x": (1500, 2600), "f": (600, 3800)}
BANDWIDTHS = (80, 110, 160)
WORDS = ("sai", "sau", "xei", "fou", "fia", "eus", "oix", "uaf", "ie", "aoe")
SPEAKERS = {"low": (95, 0.94), "mid": (130, 1.0), "high": (200, 1.1)}  # pitch, formant scale
NOISE_SECONDS = 12


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="gets recordings/ and noise/")
    parser.add_argument("--takes", type=int, default=15, help="of each word by each speaker")
    arguments = parser.parse_args()
    recordings, noises = arguments.folder / "recordings", arguments.folder / "noise"
    for folder in (recordings, noises):
        folder.mkdir(parents=True, exist_ok=True)
    for word in WORDS:
        for speaker in SPEAKERS:
            for take in range(arguments.takes):
                name = f"{word}_{speaker}_{take}"
                write_audio(recordings / f"{name}.wav", speak(word, speaker, name), RATE)
    for name, samples in make_noises().items():
        write_audio(noises / f"{name}.wav", levelled(samples), RATE)


def speak(word: str, speaker: str, seed: str) -> Floats:
    random = generator_for(seed)
    pitch, scale = SPEAKERS[speaker]
    targets = np.array([VOWELS[letter] for letter in word if letter in VOWELS]) * scale
    targets *= random.normal(1, 0.06, targets.shape)
    steps = int(random.uniform(0.1, 0.17) * len(targets) * RATE / STEP)
    pitches = pitch * random.uniform(0.85, 1.15) * np.linspace(1.1, 0.9, steps * STEP)
    pulses = np.diff(np.floor(np.cumsum(pitches / RATE)), prepend=0)
    voice = lfilter([1, -1], [1, -1.6, 0.64], pulses + 0.02 * random.standard_normal(len(pulses)))
    for path, bandwidth in zip(targets.T, BANDWIDTHS, strict=True):
        places = np.linspace(-0.4, len(path) - 0.6, steps)
        voice = resonate(voice, np.interp(places, np.arange(len(path)), path), bandwidth)
    voice = levelled(voice * np.hanning(len(voice)) ** 0.4)
    edges = [
        hiss(letter, random) if letter in HISSES else np.zeros(0) for letter in (word[0], word[-1])
    ]
    return np.concatenate([edges[0], voice, edges[1]])


def resonate(signal: Floats, frequencies: Floats, bandwidth: float) -> Floats:
    radius = np.exp(-np.pi * bandwidth / RATE)
    state, pieces = np.zeros(2), []
    for piece, frequency in zip(signal.reshape(-1, STEP), frequencies, strict=True):
        poles = [1, -2 * radius * np.cos(2 * np.pi * frequency / RATE), radius**2]
        filtered, state = lfilter([sum(poles)], poles, piece, zi=state)
        pieces.append(filtered)
    return np.concatenate(pieces)


def hiss(letter: str, random: np.random.Generator) -> Floats:
    white = random.standard_normal(int(random.uniform(0.06, 0.12) * RATE))
    band = sosfilt(butter(3, HISSES[letter], "bandpass", fs=RATE, output="sos"), white)
    return levelled(band * np.hanning(len(band)) ** 0.5) * random.uniform(0.15, 0.35)


def make_noises() -> dict[str, Floats]:
    random = generator_for("noises")
    time = np.arange(NOISE_SECONDS * RATE) / RATE
    white, other = random.standard_normal((2, len(time)))
    hum = sum(np.sin(2 * np.pi * 85 * partial * time) / partial for partial in range(1, 12))
    rumble = levelled(lfilter([1], [1, -0.85], other)) * (1 + 0.3 * np.sin(2 * np.pi * 3 * time))
    return {"hiss": white, "engine": rumble + 0.5 * levelled(np.asarray(hum))}


if __name__ == "__main__":
    run(main)
