"""Hwang and Wang (1998): weighted PMC at four factors, of which 1 is plain PMC.

C0 serves compensation but is not scored, deltas are left alone, and the noise has two Gaussians.
"""

from dataclasses import replace
from functools import partial
from statistics import fmean

import discriminate
import numpy as np
from data_folders import Floats, Take, run
from digits import Task, read_task
from discriminate import FACTORS
from experiment import accuracy, decibels, in_parallel, print_table, recognise, train
from prepare_digits import RATE

import fetools

SNRS = (20, 15, 10, 5, 0)
NOISE_SECONDS = 2
MFCC = fetools.Mfcc(
    RATE,
    frame_length=32,
    frame_shift=16,
    window_type="hamming",
    num_mel_bins=20,
    use_energy=False,
    delta_order=1,
)
ROWS = {"No adaptation": None} | {f"Factor {factor}": factor for factor in FACTORS}


def main() -> None:
    task = read_task(__doc__).with_noises("white", "babble", "factory").with_pauses()
    print_discriminative_scores(task)
    hmms = train(task.train, MFCC, fetools.TrainerOptions(num_gaussians=4))
    rows = in_parallel(partial(error_rates, task, hmms), ROWS, task)
    print_table("Table 2, percent wrong", decibels(SNRS), rows)


def error_rates(task: Task, hmms: fetools.HmmSet, row: str) -> list[float]:
    decoder, rates = fetools.Decoder(hmms), []
    for snr in SNRS:
        scores = []
        for noise in task.noises:
            mixtures = adapted(hmms.mixtures, noise.sample_at(snr), ROWS[row])
            takes = noise.added_to(task.test, snr)
            likelihoods = (mixtures.log_likelihoods(MFCC(take.samples, take.key)) for take in takes)
            scores.append(accuracy(takes, [recognise(decoder, each) for each in likelihoods]))
        rates.append(100 - fmean(scores))
    return rates


def adapted(clean: fetools.Mixtures, noise: Floats, factor: int | None) -> fetools.Mixtures:
    if factor is None:
        means, variances = clean.gaussians.means.copy(), clean.gaussians.variances.copy()
        c0 = np.s_[:, :: MFCC.options.num_ceps]
        means[c0], variances[c0] = 0, 1e4  # alike in all states, as the recipe makes it
        return replace(clean, gaussians=fetools.Gaussians(means, variances))
    heard = fetools.fit_mixture(MFCC(noise[: NOISE_SECONDS * RATE]), 2)
    options = fetools.CompensationOptions(recipe="hwang", contraction=factor)
    return clean.expanded(fetools.compensate(clean.gaussians, heard, MFCC.linear_map(), options))


def print_discriminative_scores(task: Task) -> None:
    def features(takes: list[Take]) -> dict[str, Floats]:
        return {take.key: discriminate.MFCC(take.samples, take.key) for take in takes}

    clean = features(task.test)
    loudest = discriminate.loudest_frames(clean)
    models = {s: discriminate.fit(own) for s, own in discriminate.stretches(clean, loudest).items()}
    rows = {}
    for noise, snr in ((noise, snr) for noise in task.noises for snr in SNRS[::2]):
        noisy = discriminate.stretches(features(noise.added_to(task.test, snr)), loudest)
        heard = fetools.fit_mixture(discriminate.MFCC(noise.sample_at(snr)))
        scores = (discriminate.mean_score(models, heard, noisy, factor) for factor in FACTORS)
        rows[f"{noise.name}, {snr} dB"] = [100 * score for score in scores]
    print_table("Table 1, score in 100 frames", list(map(str, FACTORS)), rows)


if __name__ == "__main__":
    run(main)
