"""Fitting theta of equation (6), by the squared error between denoised and clean speech."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fetools.arrays import Samples
from fetools.frontends.wpdam.denoising import shrink, with_thresholds
from fetools.frontends.wpdam.gmm_detectors import Gmms
from fetools.frontends.wpdam.options import WpdamSettings
from fetools.frontends.wpdam.packets import Packets, packet_basis
from fetools.frontends.wpdam.preprocessing import Waveform
from fetools.frontends.wpdam.statics import measure

CANDIDATES = (0, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000)


def fit_theta(
    pairs: Iterable[tuple[Samples, Samples]], rate: float, settings: WpdamSettings, mixtures: Gmms
) -> float:
    """Return the candidate with the least error over pairs of clean speech and its noisy copy.

    The transform is orthogonal, so the error of the coefficients equals that of the frames.
    """
    settings = replace(settings, fix_level=False)  # it would give clean and noisy unequal gains
    basis, errors = packet_basis(settings.wavelet), np.zeros(len(CANDIDATES))
    for pair in pairs:
        clean, noisy = (Waveform(samples, rate, settings) for samples in pair)
        speech = measure(noisy, settings, mixtures).speech
        blocks = with_thresholds(Packets(noisy, settings.wavelet), speech, noisy.silent(), settings)
        for rows, magnitudes, thresholds in blocks:
            target = clean.frames(rows) @ basis * np.sign(noisy.frames(rows) @ basis)
            for index, theta in enumerate(CANDIDATES):
                residual = shrink(magnitudes, thresholds, theta) - target
                errors[index] += np.square(residual).sum(dtype=np.float64)
    return float(CANDIDATES[errors.argmin()])
