"""Gaussians of speech or of noise, mapped from the feature domain to the log bands."""

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.linear_map import LinearMap
from fetools.models.gaussians import Gaussians

# Means and variances, each (Gaussians, orders, dim). Order 0 is static, the rest derivatives.
Moments = tuple[Floats, Floats]


class BandGaussians:
    """Gaussians, together with the map between their features and the log bands.

    `means` and `variances` are (Gaussians, orders, dim). `bands` (Gaussians, bands) holds the
    static means in log bands.
    """

    def __init__(self, gaussians: Gaussians, linear_map: LinearMap) -> None:
        shape, dtype = (len(gaussians), -1, linear_map.dim), linear_map.dtype
        self.map = linear_map
        self.means = np.reshape(gaussians.means, shape).astype(dtype, copy=False)
        self.variances = np.reshape(gaussians.variances, shape).astype(dtype, copy=False)
        self.bands, self._energy_fractions = linear_map.to_bands(self.means[:, 0])

    @property
    def num_orders(self) -> int:
        return int(self.means.shape[1])

    def mean_in_bands(self, order: int) -> Floats:
        if order == 0:
            return self.bands
        return self.map.deltas_to_bands(self.means[:, order], self._energy_fractions)

    def variances_in_bands(self) -> Floats:
        """The diagonal of `covariance_in_bands(0)`, computed without the full matrices."""
        inverse, variances = self.map.inverse, self.variances[:, 0]
        diagonal = variances @ np.square(inverse).T
        if self._energy_fractions is not None:
            level = inverse[-1] - self._energy_fractions @ inverse[:-1]
            diagonal[:, :-1] += 2 * (variances * level) @ inverse[:-1].T
            diagonal[:, :-1] += np.vecdot(variances, level**2)[:, None]
        return np.asarray(diagonal)

    def covariance_in_bands(self, order: int) -> Floats:
        """The full covariances of one order, as (Gaussians, bands, bands)."""
        fractions = None if self._energy_fractions is None else self._energy_fractions[:, None]
        jacobian = self.map.deltas_to_bands(np.eye(self.map.dim), fractions)
        scaled = jacobian * self.variances[:, order, :, None]
        return np.asarray(scaled.mT @ jacobian)

    def jacobian(self, dim: int, weights: Floats) -> Floats:
        """The first `dim` rows of `forward @ diag(w) @ inverse`, for each row w of `weights`."""
        forward, inverse = self.map.forward[:dim], self.map.inverse
        by_band = self.map.by_band[:, :dim].reshape(len(inverse), -1)
        jacobian = (weights @ by_band).reshape(len(weights), dim, -1)
        if self._energy_fractions is not None:
            # Every feature also moves the level of the whole spectrum.
            level = inverse[-1] - self._energy_fractions @ inverse[:-1]
            jacobian += (weights[:, :-1] @ forward[:, :-1].T)[:, :, None] * level[:, None, :]
        return np.asarray(jacobian)
