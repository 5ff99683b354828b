"""Zhu and Alwan (2003): each step alone and together, on isolated and on connected digits."""

from functools import partial
from typing import Any

import aurora
import numpy as np
from data_folders import Floats, run
from digits import Task, read_task, speech_shaped_noise
from experiment import by_snr, decibels, in_parallel, print_table, train

import fetools

Steps = dict[str, Any]

ENVELOPE: Steps = {"envelope": "nonlinear"}
FLOORING: Steps = {"noise_floor": 0.4}
ISOLATION: Steps = {"peak_isolation": True}
LOCKING: Steps = {"peak_locking": True}

ISOLATED_SNRS = (20, 10, 5, 3, 0)
ISOLATED: dict[str, Steps] = {
    "MFCC": {},
    "Linear envelope": {"envelope": "linear"},
    "Flooring": FLOORING,
    "Envelope": ENVELOPE,
    "Envelope, flooring": ENVELOPE | FLOORING,
    "Isolation": ISOLATION,
    "Isolation, envelope, flooring": ISOLATION | ENVELOPE | FLOORING,
    "Locking": LOCKING,
    "Isolation, locking": ISOLATION | LOCKING,
    "Isolation, locking, envelope": ISOLATION | LOCKING | ENVELOPE,
}
CONNECTED: dict[str, Steps] = {
    "MFCC": {},
    "Envelope, flooring": ENVELOPE | FLOORING,
    "Locking": LOCKING,
    "Envelope, flooring, locking": ENVELOPE | FLOORING | LOCKING,
    "All four": ENVELOPE | FLOORING | LOCKING | ISOLATION,
}


def main() -> None:
    task = read_task(__doc__)
    shaped = task._replace(noises=[speech_shaped_noise(task.train)])
    rows = in_parallel(partial(isolated, shaped), ISOLATED, task)
    print_table("Table 1, percent correct", ["clean", *decibels(ISOLATED_SNRS), "mean"], rows)
    rows = in_parallel(partial(connected, task.connected()), CONNECTED, task)
    print_table("Tables 2 to 6, word accuracy", aurora.COLUMNS, rows)


def isolated(task: Task, row: str) -> list[float]:
    """As on TI46: no pauses, no detector, and 4 states of 2 Gaussians. We assume no energy."""
    front_end = aurora.mfcc(num_mel_bins=26, envelope_width=525, locked_peak=6, **ISOLATED[row])

    def features(samples: Floats, key: str) -> Floats:
        return np.delete(front_end(samples, key), np.s_[:: front_end.options.num_ceps], axis=1)

    models = fetools.TrainerOptions(num_states=4, num_gaussians=2, silence_states=0)
    decoder = fetools.Decoder(train(task.train, features, models))
    return by_snr(task, ISOLATED_SNRS, decoder, features)


def connected(task: Task, row: str) -> list[float]:
    """The baseline is Aurora's own, which has neither the detector nor the wider silence."""
    if not (steps := CONNECTED[row]):
        return aurora.word_accuracies(task, aurora.mfcc())
    front_end = aurora.mfcc(speech_detector=True, **steps)
    return aurora.word_accuracies(task, front_end, silence_scale=1.2)


if __name__ == "__main__":
    run(main)
