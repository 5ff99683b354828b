"""Synthetic words between pauses, and the model files that were once trained on them."""

from pathlib import Path

import numpy as np
from support import speech_like

# Never train these again: they stand for the files that users already have.
VERSION_1 = Path(__file__).with_name("paper-version-1.mdl")
VERSION_2 = Path(__file__).with_name("continuous-version-2.mdl")  # and .npy, its spoken(1)


def spoken(*words, take=0, rate=8000):
    """Each word, a number, is a vowel of its own and a hiss. The result is int16."""
    random = np.random.default_rng([take, *words])
    parts = [np.zeros(int(0.3 * rate))]
    for word in words:
        vowel = speech_like(0.3 + 0.02 * (take % 4), rate, seed=word)
        hiss = np.diff(400 * random.standard_normal(int(0.12 * rate)))
        parts += [vowel, hiss, parts[0]]
    signal = np.concatenate(parts)
    return np.rint(signal + 20 * random.standard_normal(len(signal))).astype(np.int16)


def white_noise(seconds=3.0, deviation=1000, seed=0):
    return deviation * np.random.default_rng(seed).standard_normal(int(8000 * seconds))


def corpus(num_words=6, num_takes=3):
    """Audio by key; a key is `w<word>-<take>`."""
    pairs = ((word, take) for word in range(num_words) for take in range(num_takes))
    return {f"w{word}-{take}": spoken(word, take=take) for word, take in pairs}
