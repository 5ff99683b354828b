"""The paper's speech and voicing detectors, with one GMM for each class of frames."""

from collections.abc import Mapping

import numpy as np

from fetools.arrays import Bools, Floats, quantile
from fetools.dsp.framing import next_power_of_two
from fetools.frontends.wpdam.lpcc import NUM_CEPSTRA
from fetools.frontends.wpdam.preprocessing import FRAMING, Waveform
from fetools.frontends.wpdam.smoothing import Smoother
from fetools.models.gaussians import Mixtures

Gmms = Mapping[str, Mixtures]  # by class

# The number of features in each class's GMM. Only voicing detection uses the voicing value.
NUM_DETECTOR_FEATURES = {
    "speech": NUM_CEPSTRA,
    "non-speech": NUM_CEPSTRA,
    "voiced": NUM_CEPSTRA + 1,
    "unvoiced": NUM_CEPSTRA + 1,
}

_MEMORY = 0.7
_FLOOR_FRACTION, _OVER_FLOOR_DB, _UNDER_PEAK_DB = 0.1, 6.0, 35.0
_PITCH_LAGS = slice(20, 128)
_VOICED_CORRELATION = 0.4


def is_likelier(features: Floats, mixtures: Gmms, name: str, rival: str) -> Bools:
    """Mark the frames where class `name` has a higher smoothed log-likelihood than `rival`."""
    inputs = features[:, : NUM_DETECTOR_FEATURES[name]]
    ratios = mixtures[name].log_likelihoods(inputs) - mixtures[rival].log_likelihoods(inputs)
    return Smoother(_MEMORY, ratios[0])(ratios)[:, 0] > 0


def label_frames(clean: Waveform) -> dict[str, Bools]:
    """Mark the frames of each class by their level and periodicity, as labels for training."""
    lags = np.concatenate([_power_and_pitch_peak(clean.frames(rows)) for rows in clean.blocks])
    powers, peaks = lags.T
    levels = 10 * np.log10(powers + 1e-10)
    floor = quantile(levels, _FLOOR_FRACTION)
    speech = levels > max(floor + _OVER_FLOOR_DB, levels.max() - _UNDER_PEAK_DB)
    periodic = peaks > _VOICED_CORRELATION * powers
    voicing = {"voiced": speech & periodic, "unvoiced": speech & ~periodic}
    return {"speech": speech, "non-speech": ~speech} | voicing


def _power_and_pitch_peak(frames: Floats) -> Floats:
    size = next_power_of_two(FRAMING.length + _PITCH_LAGS.stop)
    lags = np.fft.irfft(np.abs(np.fft.rfft(frames.astype(np.float64), size)) ** 2)
    return np.column_stack([lags[:, 0], lags[:, _PITCH_LAGS].max(axis=1)])
