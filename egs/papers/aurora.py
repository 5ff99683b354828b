"""The recogniser and the baseline of Aurora 2 (Hirsch and Pearce 2000), which two papers use."""

from dataclasses import replace
from typing import Any

import numpy as np
from digits import Task
from experiment import LOOP, Features, by_snr, decibels, train
from prepare_digits import RATE

import fetools

SNRS = (20, 15, 10, 5, 0)
COLUMNS = ["clean", *decibels(SNRS), "mean"]

_MODELS = fetools.TrainerOptions(num_states=16, num_gaussians=3, num_iters=3)


def mfcc(**steps: Any) -> fetools.Hdmfcc:
    """MFCC of magnitudes, with the energy and two derivatives, and only the steps given."""
    plain = {"envelope": "none", "noise_floor": 0, "peak_isolation": False, "peak_locking": False}
    options: dict[str, Any] = plain | {"speech_detector": False} | steps
    return fetools.Hdmfcc(RATE, recipe="paper", delta_order=2, **options)


def word_accuracies(task: Task, features: Features, silence_scale: float = 1) -> list[float]:
    """The `COLUMNS` for connected digits. `silence_scale` widens the silence model's variances."""
    hmms = train(task.train, features, _MODELS)
    mixtures = hmms.mixtures
    is_silence = np.isin(np.arange(len(mixtures)), hmms.hmms["sil"].states)
    scales = np.repeat(np.where(is_silence, silence_scale, 1), mixtures.sizes)[:, None]
    gaussians = replace(mixtures.gaussians, variances=mixtures.gaussians.variances * scales)
    hmms = replace(hmms, mixtures=replace(mixtures, gaussians=gaussians))
    return by_snr(task, SNRS, fetools.Decoder(hmms, LOOP), features)
