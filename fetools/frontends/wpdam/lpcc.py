"""LPC cepstra, computed from band powers or from the denoised waveform."""

import numpy as np

from fetools.arrays import Floats
from fetools.dsp import lpc
from fetools.dsp.framing import window
from fetools.frontends.wpdam.denoising import NoiseTracker, shrink
from fetools.frontends.wpdam.options import WpdamSettings
from fetools.frontends.wpdam.packets import NUM_BANDS, packet_basis
from fetools.frontends.wpdam.preprocessing import FRAMING, Waveform

NUM_CEPSTRA = 10

_ORDER = 12
_COSINES = np.cos(np.pi * np.outer(np.arange(NUM_BANDS) + 0.5, np.arange(_ORDER + 1)) / NUM_BANDS)
_COARSE_LEVELS = 5
_MIN_KURTOSIS = 0.1


def packet_cepstra(powers: Floats) -> Floats:
    """Return LPC cepstra (frames, 10), treating the band powers as a power spectrum."""
    return lpc.predictors_to_cepstra(_predictors(powers @ _COSINES), NUM_CEPSTRA)


def detector_features(waveform: Waveform, settings: WpdamSettings) -> Floats:
    """Return (frames, 11): the LPC cepstra of lightly denoised frames, then the voicing value."""
    basis = packet_basis(settings.wavelet, _COARSE_LEVELS)
    scale = float(np.sqrt(2 * np.log(len(basis))))
    track, taper = NoiseTracker(), window("hamming", FRAMING.length)
    features = np.empty((waveform.count, NUM_CEPSTRA + 1), np.float32)
    for rows in waveform.blocks:
        frames = waveform.frames(rows)
        if settings.denoise:
            coefficients = frames @ basis
            magnitudes = np.abs(coefficients)
            shrunk = shrink(magnitudes, scale * track(magnitudes), settings.theta)
            frames = np.tensordot(np.copysign(shrunk, coefficients), basis, ([0, 2], [0, 2]))
        predictors = _predictors(lpc.autocorrelation(frames * taper, _ORDER))
        features[rows, :-1] = lpc.predictors_to_cepstra(predictors, NUM_CEPSTRA)
        features[rows, -1] = voicing_value(_residual(frames, predictors))
    return features


def voicing_value(residual: Floats) -> Floats:
    """Each row's cumulant ratio, equation (10), kept finite where the fourth cumulant is near 0."""
    centred = residual - residual.mean(axis=1, keepdims=True)
    deviations = np.sqrt(np.vecdot(centred, centred) / centred.shape[1])
    unit = centred / np.maximum(deviations, 1e-10)[:, None]
    squares = unit * unit
    third = np.vecdot(squares, unit) / unit.shape[1]
    fourth = np.vecdot(squares, squares) / unit.shape[1] - 3
    return np.asarray(third**2 / np.maximum(np.abs(fourth), _MIN_KURTOSIS) ** 1.5)


def _predictors(lags: Floats) -> Floats:
    lags[:, 0] = lags[:, 0] * (1 + 1e-6) + 1e-9  # for a stable filter on pure tones and silence
    return lpc.levinson(lags).predictors


def _residual(frames: Floats, predictors: Floats) -> Floats:
    """The prediction error of the samples whose `_ORDER` predecessors all lie inside the frame."""
    residual = frames[:, _ORDER:].copy()
    for lag, column in enumerate(predictors.T.astype(np.float32), 1):
        residual += column[:, None] * frames[:, _ORDER - lag : -lag]
    return residual
