"""Mixtures of Gaussians with full covariances, scored and fitted by single matrix products."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from fetools.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class FullMixture:
    """`weights` (count,), `means` (count, dim) and `covariances` (count, dim, dim)."""

    weights: Floats
    means: Floats
    covariances: Floats

    def __len__(self) -> int:
        return len(self.weights)


def full_moments(frames: Floats) -> Floats:
    """Float32 `[1, x, x x']` for each frame, with each product once. Centre the frames first."""
    rows, columns = _upper_triangle(frames.shape[1])
    by_band = np.ascontiguousarray(frames.T, np.float32)
    return np.concatenate([np.ones_like(by_band[:1]), by_band, by_band[rows] * by_band[columns]]).T


def unpacked(sums: Floats, dim: int) -> tuple[Floats, Floats, Floats]:
    """Split summed `full_moments` into counts, sums (count, dim) and scatters (count, dim, dim)."""
    rows, columns = _upper_triangle(dim)
    scatters = np.empty((len(sums), dim, dim), sums.dtype)
    scatters[:, rows, columns] = scatters[:, columns, rows] = sums[:, 1 + dim :]
    return sums[:, 0], sums[:, 1 : 1 + dim], scatters


def log_density_rows(means: Floats, precisions: Floats, log_determinants: Floats) -> Floats:
    """Rows whose product with `full_moments(x)` is each Gaussian's log density, less a constant."""
    rows, columns = _upper_triangle(means.shape[1])
    scaled_means = (precisions @ means[:, :, None])[:, :, 0]
    constants = -(log_determinants + np.vecdot(means, scaled_means)) / 2
    factors = np.where(rows == columns, -0.5, -1).astype(np.float32)
    quadratic = precisions[:, rows, columns] * factors
    return np.column_stack([constants, scaled_means, quadratic]).astype(np.float32, copy=False)


@cache
def _upper_triangle(dim: int) -> tuple[Ints, Ints]:
    rows, columns = np.triu_indices(dim)
    return rows, columns
