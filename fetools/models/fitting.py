"""Fitting one Gaussian mixture to frames, by splitting and EM. Nothing in it is random."""

import numpy as np

from fetools.arrays import Floats, finite_matrix, row_ranges
from fetools.dsp.exponentials import posteriors
from fetools.errors import FetoolsError
from fetools.models.gaussians import Gaussians, Mixtures, estimate, moments

_SPLIT_DEVIATIONS = 0.2
_ITERATIONS_PER_SPLIT = 10
_FRAMES_AT_ONCE = 8192
_MIN_VARIANCE = 1e-4  # digital silence has zero variance
_FLOOR_FRACTION = 0.01


def fit_mixture(frames: Floats, size: int = 1) -> Mixtures:
    """A mixture of `size` diagonal Gaussians for frames (count, dim), as one state.

    >>> fetools.fit_mixture(fetools.Mfcc(8000)(speech), 4).gaussians.means.shape
    (4, 13)
    """
    frames = finite_matrix(frames, "the frames")
    if size < 1:
        raise FetoolsError(f"a mixture cannot have {size} Gaussians")
    if len(frames) < 2 * size:
        raise FetoolsError(f"{len(frames)} frames are too few to fit {size} Gaussian(s)")
    mean, variance = frames.mean(axis=0, dtype=np.float64), frames.var(axis=0, dtype=np.float64)
    floor = np.maximum(_FLOOR_FRACTION * variance, _MIN_VARIANCE)
    gaussians = Gaussians(mean[None], np.maximum(variance, floor)[None])
    weights: Floats = np.ones(1)
    while len(weights) < size:
        grown = split(Mixtures(gaussians, weights, np.array([len(weights)])), size)
        gaussians, weights = grown.gaussians, grown.weights
        for _ in range(_ITERATIONS_PER_SPLIT):
            sums = _weighted_sums(frames, gaussians.coefficients(weights))
            gaussians, weights = estimate(sums, floor), sums[:, 0] / sums[:, 0].sum()
    return Mixtures(gaussians, weights, np.array([size]))


def split(mixtures: Mixtures, limit: int) -> Mixtures:
    """Double each state's Gaussians, up to `limit`, heaviest first. State sizes must be equal."""
    count, size = len(mixtures), int(mixtures.sizes[0])
    extra = min(size, limit - size)
    heaviest = np.argsort(-mixtures.weights.reshape(count, size), kind="stable")[:, :extra]
    columns = np.hstack([np.tile(np.arange(size), (count, 1)), heaviest])
    signs = np.zeros(columns.shape)
    np.put_along_axis(signs, heaviest, 1, axis=1)
    signs[:, size:] = -1
    rows = (mixtures.starts[:, None] + columns).ravel()
    parents = mixtures.gaussians[rows]
    offsets = _SPLIT_DEVIATIONS * signs.reshape(-1, 1) * np.sqrt(parents.variances)
    weights = mixtures.weights[rows] / (1 + np.abs(signs.ravel()))
    children = Gaussians(parents.means + offsets, parents.variances)
    return Mixtures(children, weights, mixtures.sizes + extra)


def _weighted_sums(frames: Floats, coefficients: Floats) -> Floats:
    sums = np.zeros(coefficients.shape)
    for rows in row_ranges(len(frames), _FRAMES_AT_ONCE):
        frame_moments = moments(frames[rows])
        sums += posteriors(frame_moments @ coefficients.T)[0].T @ frame_moments
    return sums
