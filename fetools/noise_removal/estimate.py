"""Estimating a block's clean log bands x from its noisy ones y, as a gain on each band's power.

The MMSE estimate uses the state posteriors of the prior's HMM and the terms of `noisy_speech`:

    x_t = sum_k posterior_tk [m_k + S_k diag(g_k) P_k (y_t - mean_k)]
    gain_t = min(1, exp(x_t - y_t))
"""

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.forward import predictions
from fetools.models.full_gaussians import full_moments
from fetools.noise_removal.analysis import NUM_BANDS
from fetools.noise_removal.environment import Noise
from fetools.noise_removal.noisy_speech import NoisySpeech
from fetools.noise_removal.prior import SpeechPrior

_ACOUSTIC_SCALE = 0.3  # neighbouring frames overlap, so they are not independent evidence
_EMISSION_RANGE = 30.0
_MIN_LOG_GAIN = -30.0
_TOLERATED_EXCESS = 2.07  # 9 dB


class SpeechEstimator:
    """For one channel and noise. The bands lie around `centre`, for precision in float32."""

    def __init__(self, prior: SpeechPrior, channel: Floats, noise: Noise, centre: Floats) -> None:
        noisy = NoisySpeech(prior.fine, channel - centre, noise.mean - centre, noise.covariance)
        regressions = prior.fine.covariances * noisy.speech_fractions[:, None, :] @ noisy.precisions
        self._offsets = noisy.clean_means - (regressions @ noisy.means[:, :, None])[:, :, 0]
        self._regressions, self._rows = regressions.reshape(len(regressions), -1), noisy.rows
        self._prior, self._centre = prior, centre
        self._left = _noise_to_leave(prior, channel, noise)

    def __call__(self, bands: Floats) -> Floats:
        """The log gains (frames, bands)."""
        observed = bands - self._centre
        weights = _state_posteriors(full_moments(observed) @ self._rows.T, self._prior)
        mixed = (weights @ self._regressions).reshape(-1, NUM_BANDS, NUM_BANDS)
        clean = weights @ self._offsets + (mixed @ observed[:, :, None])[:, :, 0]
        gains = np.exp(np.clip(clean - observed, _MIN_LOG_GAIN, 0))
        return np.asarray(np.log(self._left + (1 - self._left) * gains))


def _noise_to_leave(prior: SpeechPrior, channel: Floats, noise: Noise) -> Floats:
    """The fraction of the noise to keep in each band, since the training audio had noise too.

    Noise up to 9 dB above the training noise floor is kept. From 18 dB, it is cut to that floor.
    """
    excess = noise.mean - channel - prior.floor
    removed = np.minimum(excess, 2 * (excess - _TOLERATED_EXCESS)).clip(0, -_MIN_LOG_GAIN)
    return np.asarray(np.exp(-removed), np.float32)


def _state_posteriors(log_densities: Floats, prior: SpeechPrior) -> Floats:
    """The posteriors (frames, states) by the forward-backward algorithm, with scaling."""
    scaled = _ACOUSTIC_SCALE * (log_densities - log_densities.max(axis=1, keepdims=True))
    emissions = np.exp(np.maximum(scaled, -_EMISSION_RANGE))
    forward = predictions(prior.fine.weights, emissions, prior.transitions)
    backward = predictions(np.ones(len(prior.fine)), emissions[::-1], prior.transitions.T)
    weights = forward * emissions * backward[::-1]
    weights /= weights.sum(axis=1, keepdims=True)
    weights *= weights > 1e-8  # or later products would be subnormal, and slow
    return np.asarray(weights)
