"""Approximating a whole model by one small Gaussian mixture."""

import numpy as np

from fetools.arrays import row_ranges
from fetools.models.gaussians import Gaussians, Mixtures, estimate

_ITERATIONS = 5
_ROWS_AT_ONCE = 4096


def summarise(mixtures: Mixtures, size: int) -> Mixtures:
    """One mixture of at most `size` Gaussians for all states, weighted equally.

    Gaussians are clustered by their divergence from a centre, and merged.
    """
    gaussians, weights = mixtures.gaussians, mixtures.weights / mixtures.weights.sum()
    if len(gaussians) <= size:
        return Mixtures(gaussians, weights, np.array([len(gaussians)]))
    centres = gaussians[np.linspace(0, len(gaussians) - 1, size).astype(int)]
    for _ in range(_ITERATIONS):
        coefficients = centres.coefficients()
        sums = np.zeros(coefficients.shape)
        for rows in row_ranges(len(gaussians), _ROWS_AT_ONCE):
            expected = _expected_moments(gaussians[rows])
            nearest = (expected @ coefficients.T).argmax(axis=1)
            np.add.at(sums, nearest, expected * weights[rows, None])
        sums = sums[sums[:, 0] > 0]
        centres = estimate(sums, gaussians.variances.min(axis=0))
    return Mixtures(centres, sums[:, 0], np.array([len(centres)]))


def _expected_moments(gaussians: Gaussians) -> np.ndarray:
    means = gaussians.means
    return np.column_stack([np.ones(len(means)), means, means**2 + gaussians.variances])
