"""The constant theta of (6), by the least squared error of denoised speech against the clean."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from fetools.arrays import Samples
from fetools.frontends.wpdam.denoising import shrink, with_thresholds
from fetools.frontends.wpdam.options import WpdamSettings
from fetools.frontends.wpdam.packets import Packets, packet_basis
from fetools.frontends.wpdam.preprocessing import Waveform
from fetools.frontends.wpdam.statics import measure
from fetools.models.gaussians import Mixtures

CANDIDATES = (0, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000)


def fit_theta(
    pairs: Iterable[tuple[Samples, Samples]],
    rate: float,
    settings: WpdamSettings,
    mixtures: Mapping[str, Mixtures],
) -> float:
    """The best candidate, for pairs of clean speech and its noisy copy.

    The transform is orthogonal, so the coefficients' error is that of the frames.
    """
    settings = replace(settings, fix_level=False)  # which would scale the two of a pair apart
    basis, errors = packet_basis(settings.wavelet), np.zeros(len(CANDIDATES))
    for pair in pairs:
        clean, noisy = (Waveform(samples, rate, settings) for samples in pair)
        speech = measure(noisy, settings, mixtures).speech
        blocks = with_thresholds(Packets(noisy, settings.wavelet), speech, noisy.silent(), settings)
        for rows, magnitudes, thresholds in blocks:
            wanted = clean.frames(rows) @ basis * np.sign(noisy.frames(rows) @ basis)
            for index, theta in enumerate(CANDIDATES):
                misses = shrink(magnitudes, thresholds, theta) - wanted
                errors[index] += np.square(misses).sum(dtype=np.float64)
    return float(CANDIDATES[errors.argmin()])
