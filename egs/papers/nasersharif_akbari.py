"""Nasersharif and Akbari (2010): three sub-bands against the full band, on words with no pauses."""

from functools import partial
from statistics import fmean
from typing import Any

import numpy as np
from data_folders import Take, run
from digits import Task, read_task
from experiment import Rows, accuracy, by_snr, decibels, in_parallel, print_table, train
from prepare_digits import RATE

import fetools

SNRS = (10, 5, 0)
SPECTRA = ("power", "product", "pac")
WEIGHTINGS: Any = ("equal", "snr", "entropy", "donoho", "minimax")
NUM_BANDS = 3
MODELS = fetools.TrainerOptions(num_states=6, num_gaussians=8, silence_states=0)
COLUMNS = ["clean", *decibels(SNRS), "mean"]


def main() -> None:
    task = read_task(__doc__).with_noises("white", "pink", "factory")
    for spectrum, rows in in_parallel(partial(accuracies, task), SPECTRA, task).items():
        print_table(f"Figure 2, {spectrum} spectrum, percent correct", COLUMNS, rows)


def accuracies(task: Task, spectrum: str) -> Rows:
    front_end = partial(
        fetools.Subband, RATE, recipe="paper", num_bands=NUM_BANDS, spectrum=spectrum, delta_order=1
    )
    decoders = [
        fetools.Decoder(train(task.train, front_end(band=band), MODELS))
        for band in range(NUM_BANDS + 1)
    ]
    centred = front_end(centre_columns=True)
    rows = {
        "Full band": by_snr(task, SNRS, decoders[0], front_end()),
        "less its mean": by_snr(
            task, SNRS, fetools.Decoder(train(task.train, centred, MODELS)), centred
        ),
    }
    score = partial(fused_accuracies, front_end(), decoders)
    clean = score(task.test)
    noisy = [
        np.mean([score(each.added_to(task.test, snr)) for each in task.noises], 0) for snr in SNRS
    ]
    for weighting, quiet, loud in zip(WEIGHTINGS, clean, np.transpose(noisy), strict=True):
        rows[f"Fused, {weighting}"] = [quiet, *loud, fmean(loud)]
    return rows


def fused_accuracies(
    front_end: fetools.Subband, decoders: list[fetools.Decoder], takes: list[Take]
) -> list[float]:
    """For each of the weightings."""
    heard: dict[str, list[list[str]]] = {weighting: [] for weighting in WEIGHTINGS}
    for take in takes:
        streams = zip(decoders, front_end.streams(take.samples, take.key), strict=True)
        likelihoods = [decoder.hmms.mixtures.log_likelihoods(frames) for decoder, frames in streams]
        scores: Any = [d(each).word_scores for d, each in zip(decoders, likelihoods, strict=True)]
        for method in WEIGHTINGS:
            options = fetools.SubbandWeightOptions(
                recipe="paper", method=method, num_bands=NUM_BANDS
            )
            if method == "entropy":
                weights = fetools.entropy_weights(likelihoods, options)
            else:
                weights = fetools.subband_weights(take.samples, RATE, options)
            heard[method].append([decoders[0].words[fetools.fuse_scores(scores, weights).argmax()]])
    return [accuracy(takes, words) for words in heard.values()]


if __name__ == "__main__":
    run(main)
