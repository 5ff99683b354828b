"""Kotnik and Kačič (2007): connected digits, and each stage's worth as in their section 10.1."""

import logging
from functools import partial
from typing import Any

import aurora
from data_folders import Take, run
from digits import Task, read_task
from experiment import in_parallel, print_table
from prepare_digits import RATE

import fetools

MULTI_CONDITION_SNRS = (None, 20, 15, 10, 5)

# What each row changes in the paper's recipe.
CHANGES: dict[str, dict[str, Any]] = {
    "WPDAM": {},
    "with theta fitted": {"fit_theta": True},
    "with no pre-processing": {"preprocess": False},
    "with db16": {"wavelet": "db16"},
    "with a hard threshold": {"shrinkage": "hard"},
    "with a soft threshold": {"shrinkage": "soft"},
    # Donoho's sqrt(2 ln N), for the 384 coefficients of a frame.
    "with a universal threshold": {"threshold_rule": "universal", "threshold_scale": 3.45},
    "with an energy detector": {"detector": "energy"},
    "with the voiced tree alone": {"tree": "voiced"},
    "with the unvoiced tree alone": {"tree": "unvoiced"},
    "with the log alone": {"compression": "log"},
    "with LPC cepstra alone": {"energies": False, "lda_dim": 30},
    "with the energies alone": {"lpcc": "none"},
    "with PCA": {"transform": "pca"},
}


def main() -> None:
    task = read_task(__doc__).connected()
    if not task.training_noises:
        raise fetools.FetoolsError("this paper trains on noisy copies; give --noise-train")
    rows = in_parallel(partial(word_accuracies, task), ["MFCC", *CHANGES], task)
    print_table("Table 6 and section 10.1: clean training", aurora.COLUMNS, rows)
    mixed = task._replace(train=multi_condition(task))
    rows = in_parallel(partial(word_accuracies, task, mixed=mixed), ["MFCC", "WPDAM"], task)
    print_table("Table 5: multi-condition training", aurora.COLUMNS, rows)


def multi_condition(task: Task) -> list[Take]:
    """Each training string once, in turn clean or in a training noise."""
    conditions = [(noise, snr) for noise in task.training_noises for snr in MULTI_CONDITION_SNRS]
    takes = []
    for number, take in enumerate(task.train):
        noise, snr = conditions[number % len(conditions)]
        takes += [take] if snr is None else noise.added_to([take], snr)
    return takes


def word_accuracies(task: Task, row: str, mixed: Task | None = None) -> list[float]:
    """The front end learns from `task`, and the recogniser from `mixed` if that is given."""
    if row == "MFCC":
        return aurora.word_accuracies(mixed or task, aurora.mfcc())
    logging.basicConfig(format="%(message)s", level=logging.INFO)  # for the fitted theta
    examples = [fetools.WpdamExample(t.key, t.samples, RATE, t.text.split()) for t in task.train]
    options = fetools.WpdamTrainerOptions(recipe="paper", **CHANGES[row])
    noises = [(noise.rest, RATE) for noise in task.training_noises]
    model = fetools.train_wpdam(examples, options, noises)
    return aurora.word_accuracies(mixed or task, fetools.Wpdam(RATE, model=model))


if __name__ == "__main__":
    run(main)
