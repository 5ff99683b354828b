"""Speech and noise mixed in fixed fractions, band by band: the rule for derivatives, and VTS.

In a band y = log(exp(s) + exp(n)), so dy = w ds + (1 - w) dn with w = sigmoid(s - n). With T from
log bands to features and U back, the Jacobians are J = T diag(w) U and K = T diag(1 - w) U.
"""

from functools import cached_property

import numpy as np

from fetools.arrays import Floats
from fetools.compensation.band_gaussians import BandGaussians, Moments


def speech_fractions(speech_bands: Floats, noise_bands: Floats) -> Floats:
    """The fraction of each band's power that is speech."""
    return 0.5 + 0.5 * np.tanh((speech_bands - noise_bands) / 2)


class LinearRule:
    """Noisy features as `J @ speech + K @ noise`, for one noise Gaussian."""

    def __init__(self, speech: BandGaussians, noise: BandGaussians, fractions: Floats) -> None:
        self._speech, self._noise, dim = speech, noise, speech.map.dim
        self.speech_jacobian = speech.jacobian(dim, fractions)
        self.noise_jacobian: Floats = (
            np.eye(dim, dtype=fractions.dtype) - self.speech_jacobian  # since J + K = T U
            if noise.map is speech.map
            else noise.jacobian(dim, 1 - fractions)
        )
        self.squared_noise_jacobian = np.square(self.noise_jacobian)

    @cached_property
    def jacobians(self) -> Floats:
        """[K J] of all the Gaussians, one under another."""
        both = np.concatenate([self.noise_jacobian, self.speech_jacobian], axis=2)
        return both.reshape(-1, both.shape[2])

    def moments(self, variance_weight: float) -> Moments:
        return self.means(), self.variances(variance_weight)

    def means(self, first_order: int = 0) -> Floats:
        speech = self._speech.means[:, first_order:] @ self.speech_jacobian.mT
        return speech + _products(self.noise_jacobian, self._noise.means[0, first_order:])

    def variances(self, variance_weight: float) -> Floats:
        speech = self._speech.variances @ np.square(self.speech_jacobian).mT
        return np.asarray(speech + (1 + variance_weight) * self.noise_variances())

    def noise_variances(self) -> Floats:
        """The part of the variances that comes from the noise."""
        return _products(self.squared_noise_jacobian, self._noise.variances[0])


def _products(matrices: Floats, vectors: Floats) -> Floats:
    """Every matrix times every vector, in one large product: (matrices, vectors, rows)."""
    flat = matrices.reshape(-1, matrices.shape[2]) @ vectors.T
    return flat.reshape(len(matrices), -1, len(vectors)).swapaxes(1, 2)
