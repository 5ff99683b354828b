"""The model of noisy speech: a prior's Gaussians under a channel h and a noise N(n, Sn).

For a Gaussian (mu, S) over log bands, band by band:

    m = mu + h
    s = sqrt(1 + pi/8 (diag S + diag Sn))
    f = sigmoid((n - m) / s)        g = 1 - f
    mean = m + s log(1 + exp((n - m) / s))
    covariance = S * g g' + Sn * f f'          (elementwise)

With s = 1 this is VTS. The scale s approximates the expectation over both Gaussians, through the
probit approximation of the sigmoid. It also replaces a phase factor, and needs no tuning.
"""

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.exponentials import softplus
from fetools.dsp.inverses import inverses
from fetools.models.full_gaussians import FullMixture, log_density_rows

_MAX_EXPONENT = 16  # keeps the products of fractions clear of subnormal numbers


class NoisySpeech:
    """Noisy Gaussians, one in each row of the arrays. Log densities are `moments @ rows.T`."""

    def __init__(
        self, speech: FullMixture, channel: Floats, noise_mean: Floats, noise_covariance: Floats
    ) -> None:
        noise_covariance = noise_covariance.astype(np.float32)
        self.clean_means = speech.means + channel.astype(np.float32)
        variances = np.diagonal(speech.covariances, axis1=1, axis2=2) + np.diag(noise_covariance)
        scale = np.sqrt(1 + np.float32(np.pi / 8) * variances)
        excess = (noise_mean.astype(np.float32) - self.clean_means) / scale
        self.noise_fractions = f = 1 / (1 + np.exp(-excess.clip(-_MAX_EXPONENT, _MAX_EXPONENT)))
        self.speech_fractions = g = 1 - f
        self.means = self.clean_means + scale * softplus(excess)
        self.speech_products, self.noise_products = outer(g, g), outer(f, f)
        covariances = speech.covariances * self.speech_products
        covariances += noise_covariance * self.noise_products
        self.precisions, log_determinants = inverses(covariances)
        self.rows = log_density_rows(self.means, self.precisions, log_determinants)


def outer(left: Floats, right: Floats) -> Floats:
    """The outer product of each row of `left` with the same row of `right`."""
    return np.asarray(np.einsum("ki,kj->kij", left, right))  # quicker than broadcasting
