"""The E step of `environment`: a mixture in noise, and how far the frames lie from it."""

from typing import NamedTuple

import numpy as np

from fetools.arrays import Bools, Floats
from fetools.compensation.band_gaussians import BandGaussians
from fetools.compensation.combination import shifted
from fetools.compensation.layout import FeatureLayout
from fetools.compensation.methods import extended
from fetools.compensation.methods.linear_rule import LinearRule
from fetools.dsp.exponentials import posteriors, posteriors_of_products
from fetools.models.gaussians import Gaussians, Mixtures, moments


class Residuals(NamedTuple):
    """Posterior-weighted sums over frames of 1 / S, error / S and (error / S)^2.

    S is the noisy variance, and each array is (Gaussians, orders, dim).
    """

    rule: LinearRule
    precisions: Floats
    errors: Floats
    squared_errors: Floats


class NoisyMixture:
    """`speech` with an `offset` on its static means, in a `noise`. The arithmetic is float32."""

    def __init__(
        self, speech: Mixtures, offset: Floats, noise: Gaussians, layout: FeatureLayout
    ) -> None:
        self._layout, linear_map = layout, layout.map.in_float32
        clean = BandGaussians(shifted(speech.gaussians, offset), linear_map)
        in_bands = BandGaussians(noise, linear_map.for_noise())
        (means, self._variances), self._rule = extended.expand(clean, in_bands)
        # The narrowest Gaussians lie at the noise, so little cancels if it is the origin.
        origin = in_bands.means[0, :, : linear_map.dim]
        self._origin, self._means = origin.ravel(), means - origin
        flat = (each.reshape(len(means), -1) for each in (self._means, self._variances))
        self._rows = Gaussians(*flat).coefficients(speech.weights)

    def posteriors(self, frames: Floats) -> tuple[Floats, Floats]:
        """The posteriors (frames, Gaussians), and each frame's log-likelihood."""
        return posteriors_of_products(self._moments(frames), self._rows)

    def log_likelihood(self, frames: Floats) -> float:
        """The mean over the frames."""
        return float(self.posteriors(frames)[1].mean(dtype=np.float64))

    def residuals(self, frames: Floats, allowed: Bools | None = None) -> Residuals:
        """`allowed` (frames, Gaussians) masks the posteriors."""
        frame_moments, means, variances = self._moments(frames), self._means, self._variances
        if allowed is None:
            weights = posteriors_of_products(frame_moments, self._rows)[0]
        else:
            weights = posteriors(np.where(allowed, frame_moments @ self._rows.T, -np.inf))[0]
        sums = weights.T @ frame_moments
        counts = sums[:, :1, None]
        firsts, seconds = sums[:, 1:].reshape(len(means), 2, *means.shape[1:]).swapaxes(0, 1)
        errors = firsts - counts * means
        squared_errors = (seconds - means * (firsts + errors)) / variances**2
        return Residuals(self._rule, counts / variances, errors / variances, squared_errors)

    def _moments(self, frames: Floats) -> Floats:
        return moments(self._layout.model_features(frames) - self._origin, np.float32)
