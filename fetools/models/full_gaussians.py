"""Mixtures of Gaussians with full covariances, scored and fitted by single matrix products."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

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
    dim, packing = frames.shape[1], _packing(frames.shape[1])
    moments = np.empty((1 + dim + len(packing.rows), len(frames)), np.float32)
    by_band, products = moments[1 : 1 + dim], moments[1 + dim :]
    moments[0], by_band[:] = 1, frames.T
    np.multiply(by_band[packing.rows], by_band[packing.columns], out=products)
    return moments.T


def unpacked(sums: Floats, dim: int) -> tuple[Floats, Floats, Floats]:
    """Split summed `full_moments` into counts, sums (count, dim) and scatters (count, dim, dim)."""
    scatters = sums.take(1 + dim + _packing(dim).places, axis=1)
    return sums[:, 0], sums[:, 1 : 1 + dim], scatters


def log_density_rows(means: Floats, precisions: Floats, log_determinants: Floats) -> Floats:
    """Rows whose product with `full_moments(x)` is each Gaussian's log density, less a constant."""
    packing = _packing(means.shape[1])
    scaled_means = (precisions @ means[:, :, None])[:, :, 0]
    constants = -(log_determinants + np.vecdot(means, scaled_means)) / 2
    upper = packing.rows * means.shape[1] + packing.columns
    quadratic = precisions.reshape(len(means), -1).take(upper, axis=1) * packing.factors
    return np.hstack([constants[:, None], scaled_means, quadratic], dtype=np.float32)


class _Packing(NamedTuple):
    """How a symmetric matrix is packed into its upper triangle, row by row."""

    rows: Ints
    columns: Ints
    places: Ints  # (dim, dim): where each element is in the triangle
    factors: Floats  # of the triangle's terms in -x' P x / 2


@cache
def _packing(dim: int) -> _Packing:
    rows, columns = np.triu_indices(dim)
    places = np.empty((dim, dim), int)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    factors = np.where(rows == columns, -0.5, -1).astype(np.float32)
    return _Packing(rows, columns, places, factors)
