"""Speech and noise mixed in fixed fractions, band by band: the rule for derivatives, and VTS.

In a band y = log(exp(s) + exp(n)), so dy = w ds + (1 - w) dn with w = sigmoid(s - n). With T from
log bands to features and U back, the Jacobians are J = T diag(w) U and K = T diag(1 - w) U.
"""

import numpy as np

from fetools.arrays import Floats
from fetools.compensation.band_gaussians import BandGaussians, Moments


def speech_fractions(speech_bands: Floats, noise_bands: Floats) -> Floats:
    """The fraction of each band's power that is speech."""
    return 0.5 + 0.5 * np.tanh((speech_bands - noise_bands) / 2)


class LinearRule:
    """Noisy features as `J @ speech + K @ noise`, for one noise Gaussian."""

    def __init__(self, speech: BandGaussians, noise: BandGaussians, fractions: Floats) -> None:
        self._speech, self._noise = speech, noise
        self.speech_jacobian = speech.jacobian(speech.map.forward, fractions)
        self.noise_jacobian = noise.jacobian(speech.map.forward, 1 - fractions)

    def moments(self, variance_weight: float) -> Moments:
        speech = self._speech
        means = speech.means @ self.speech_jacobian.swapaxes(1, 2)
        variances = speech.variances @ np.square(self.speech_jacobian).swapaxes(1, 2)
        means += _products(self.noise_jacobian, self._noise.means[0])
        variances += (1 + variance_weight) * self.noise_variances()
        return means, variances

    def noise_variances(self) -> Floats:
        """The part of the variances that comes from the noise."""
        return _products(np.square(self.noise_jacobian), self._noise.variances[0])


def _products(matrices: Floats, vectors: Floats) -> Floats:
    """Every matrix times every vector, in one large product: (matrices, vectors, rows)."""
    flat = matrices.reshape(-1, matrices.shape[2]) @ vectors.T
    return flat.reshape(len(matrices), -1, len(vectors)).swapaxes(1, 2)
