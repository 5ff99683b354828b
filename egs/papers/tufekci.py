"""Tufekci et al. (2006): MFDWC against MFCC under PMC, with a model for each speaker.

A state has one Gaussian. Five, fitted to the test files' pauses, are both the noise and the silence
model. Insertions count.
"""

from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np
from data_folders import Floats, Take, run
from digits import Task, read_task
from experiment import (
    LOOP,
    Features,
    accuracy,
    decibels,
    in_parallel,
    print_table,
    recognise,
    train,
)
from prepare_digits import RATE

import fetools

SNRS = (6, 0, -6)
# The paper shows its six wavelets, of Cohen et al. (1992), only as plots.
WAVELETS = ("bior4.4", "bior2.2", "bior2.4", "bior2.6", "bior2.8", "bior6.8")
PAUSE = slice(2, 24)  # frames before every word, whose deltas see nothing else
MODELS = fetools.TrainerOptions(num_gaussians=1, silence_states=1)
GRAMMAR = replace(LOOP, optional_silence=False)
WEIGHTED = fetools.CompensationOptions(recipe="tufekci")
METHODS = {"PMC": replace(WEIGHTED, variance_weight=0), "Weighted": WEIGHTED}


def main() -> None:
    task = read_task(__doc__).with_pauses()
    results = in_parallel(partial(accuracies, task), ["MFCC", *WAVELETS], task)
    titles = {"PMC": "Tables 1 and 4", "Weighted": "Tables 2 and 5", "Matched": "Table 3"}
    for method, title in titles.items():
        rows = {name: found[method] for name, found in results.items() if method in found}
        print_table(f"{title}: {method}", decibels(SNRS), rows)


def front_end_for(name: str) -> fetools.LinearFrontEnd[Any]:
    if name != "MFCC":
        return fetools.Mfdwc(RATE, recipe="paper", wavelet=name, delta_order=1)
    alike = vars(fetools.MfdwcOptions(recipe="paper", delta_order=1))
    shared = {
        key: value for key, value in alike.items() if key not in ("recipe", "wavelet", "num_ceps")
    }
    return fetools.Mfcc(RATE, **shared, num_ceps=17, use_energy=False)


def accuracies(task: Task, name: str) -> dict[str, list[float]]:
    """By method and SNR, as the mean of the noises."""
    front_end = front_end_for(name)
    clean = train_speakers(task.train, front_end)
    scores: dict[str, dict[float, list[float]]] = {}
    for snr, noise in ((snr, noise) for snr in SNRS for noise in task.noises):
        frames = [front_end(take.samples) for take in noise.added_to(task.test, snr)]
        heard = fetools.fit_mixture(np.vstack([each[PAUSE] for each in frames]), 5)
        systems = {
            method: {s: compensated(hmms, heard, front_end, options) for s, hmms in clean.items()}
            for method, options in METHODS.items()
        }
        if name in ("MFCC", WAVELETS[0]):
            systems["Matched"] = train_speakers(noise.added_to(task.train, snr), front_end)
        for method, models in systems.items():
            score = word_accuracy(task.test, frames, models, heard)
            scores.setdefault(method, {}).setdefault(snr, []).append(score)
    return {method: list(map(fmean, found.values())) for method, found in scores.items()}


def train_speakers(takes: list[Take], features: Features) -> dict[str, fetools.HmmSet]:
    return {
        speaker: train([take for take in takes if take.speaker == speaker], features, MODELS)
        for speaker in sorted({take.speaker for take in takes})
    }


def compensated(
    hmms: fetools.HmmSet,
    noise: fetools.Mixtures,
    front_end: fetools.LinearFrontEnd[Any],
    options: fetools.CompensationOptions,
) -> fetools.HmmSet:
    noisy = fetools.compensate(hmms.mixtures.gaussians, noise, front_end.linear_map(), options)
    return replace(hmms, mixtures=hmms.mixtures.expanded(noisy))


def word_accuracy(
    takes: list[Take],
    frames: list[Floats],
    models: dict[str, fetools.HmmSet],
    silence: fetools.Mixtures,
) -> float:
    decoders = {speaker: fetools.Decoder(hmms, GRAMMAR) for speaker, hmms in models.items()}
    heard = []
    for take, features in zip(takes, frames, strict=True):
        hmms = models[take.speaker]
        likelihoods = hmms.mixtures.log_likelihoods(features)
        likelihoods[:, hmms.hmms["sil"].states] = silence.log_likelihoods(features)
        heard.append(recognise(decoders[take.speaker], likelihoods))
    return accuracy(takes, heard)


if __name__ == "__main__":
    run(main)
