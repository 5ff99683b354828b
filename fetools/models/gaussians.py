"""Diagonal Gaussians and mixtures of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fetools.arrays import Floats, Ints, finite_matrix, row_ranges
from fetools.dsp.exponentials import NEGLIGIBLE
from fetools.errors import FetoolsError

_SCORES_AT_ONCE = 1 << 20
_LOG_ZERO = -1e20  # finite, so that sums and differences stay numbers


@dataclass(frozen=True, eq=False)
class Gaussians:
    """`means` and diagonal `variances`, each (count, dim).

    >>> gaussians = fetools.Gaussians(np.zeros((3, 13)), np.ones((3, 13)))
    >>> len(gaussians), gaussians.dim
    (3, 13)
    """

    means: Floats
    variances: Floats

    def __len__(self) -> int:
        return len(self.means)

    def __getitem__(self, rows: slice | Ints) -> "Gaussians":
        return Gaussians(self.means[rows], self.variances[rows])

    @property
    def dim(self) -> int:
        return int(self.means.shape[1])

    def coefficients(self, weights: Floats | float = 1.0) -> Floats:
        """Rows whose product with `moments(x)` is the log of each weighted density at x."""
        precisions = 1 / self.variances
        scaled_means = self.means * precisions
        log_norms = np.log(2 * np.pi * self.variances).sum(axis=1)
        log_weights = np.log(np.maximum(weights, np.finfo(np.float32).tiny))
        log_weights = np.where(np.greater(weights, 0), log_weights, _LOG_ZERO)
        constants = log_weights - (log_norms + np.vecdot(self.means, scaled_means)) / 2
        return np.hstack(
            [constants[:, None], scaled_means, precisions / -2], dtype=precisions.dtype
        )

    def centred_coefficients(self, weights: Floats) -> tuple[Floats, Floats]:
        """The means' centre, and float32 `coefficients` for x less that, so that little cancels."""
        centre = self.means.mean(axis=0)
        rows = Gaussians(self.means - centre, self.variances).coefficients(weights)
        return centre, np.ascontiguousarray(rows, np.float32)


@dataclass(frozen=True, eq=False)
class Mixtures:
    """The densities of many states. Each state has `sizes[state]` consecutive Gaussians.

    >>> gaussians = fetools.Gaussians(np.zeros((3, 13)), np.ones((3, 13)))
    >>> states = fetools.Mixtures(gaussians, np.array([1, 0.5, 0.5]), np.array([1, 2]))
    >>> states.log_likelihoods(np.zeros((5, 13))).shape
    (5, 2)
    """

    gaussians: Gaussians
    weights: Floats
    sizes: Ints

    def __post_init__(self) -> None:
        if not len(self.gaussians) == len(self.weights) == np.sum(self.sizes):
            raise FetoolsError(
                f"{len(self.gaussians)} Gaussians have {len(self.weights)} weights, "
                f"and sizes that add up to {np.sum(self.sizes)}"
            )

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def starts(self) -> Ints:
        """The first Gaussian of each state."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def _coefficients(self) -> Floats:
        return self.gaussians.coefficients(self.weights)

    def expanded(self, parts: "Mixtures") -> "Mixtures":
        """These states, with each Gaussian replaced by its mixture in `parts`."""
        weights = np.repeat(self.weights, parts.sizes) * parts.weights
        return Mixtures(parts.gaussians, weights, np.add.reduceat(parts.sizes, self.starts))

    def log_likelihoods(self, features: Floats) -> Floats:
        """Score features (frames, dim), giving float32 natural log-likelihoods (frames, states)."""
        likelihoods = np.empty((len(features), len(self)), np.float32)
        if len(features) and finite_matrix(features).shape[1] != self.gaussians.dim:
            raise FetoolsError(
                f"the features do not fit the model: they have {features.shape[1]} columns, "
                f"and it has {self.gaussians.dim}"
            )
        step = max(16, _SCORES_AT_ONCE // len(self.gaussians))
        for rows in row_ranges(len(features), step):
            # Summed in float64, since the terms are large and cancel.
            scores = (moments(features[rows]) @ self._coefficients.T).astype(np.float32)
            peaks = np.maximum.reduceat(scores, self.starts, axis=1)
            scores -= np.repeat(peaks, self.sizes, axis=1)
            ratios = np.exp(np.maximum(scores, NEGLIGIBLE, out=scores), out=scores)
            totals = np.add.reduceat(ratios, self.starts, axis=1)
            likelihoods[rows] = peaks + np.log(totals)
        return likelihoods


def moments(features: Floats, dtype: type[np.floating] = np.float64) -> Floats:
    """`[1, x, x²]` along the last axis."""
    values = np.asarray(features, dtype)
    return np.concatenate([np.ones((*values.shape[:-1], 1), dtype), values, values**2], axis=-1)


def estimate(sums: Floats, variance_floor: Floats | float) -> Gaussians:
    """The Gaussians whose weighted `moments` add up to the rows of `sums`."""
    means, squares = np.split(sums[:, 1:] / np.maximum(sums[:, :1], 1e-30), 2, axis=1)
    return Gaussians(means, np.maximum(squares - means**2, variance_floor))
