"""Synthetic words with pauses, and noise to put them in."""

from pathlib import Path

import numpy as np
from support import speech_like

# From train_speech_prior(map(sentence, range(60)), 8000, SpeechPriorOptions(num_gaussians=8)).
PRIOR = Path(__file__).with_name("version-1.prior")


def sentence(seed, rate=8000, words=3):
    """Words of RMS 2000 and 0.4 s, between pauses of 0.3 s that are 50 dB under them."""
    pause = int(0.3 * rate)
    parts = [np.pad(speech_like(0.4, rate, 100 * seed + n), (pause, 0)) for n in range(words)]
    return with_hiss(np.pad(np.concatenate(parts), (0, pause)), 6, seed + 1000)


def with_hiss(samples, level=500, seed=0):
    return np.rint(samples + np.random.default_rng(seed).normal(0, level, len(samples)))


def decibels(signal, against):
    return 10 * np.log10((np.sum(np.square(signal, dtype=float)) + 1e-20) / np.sum(against**2.0))
