"""Linear adaptation to a speaker: of the means (MLLR), or of the features (fMLLR)."""

import numpy as np

from fetools.arrays import Floats
from fetools.compensation.any_model.posteriors import Posteriors, pruned_posteriors
from fetools.compensation.any_model.regression import with_ones
from fetools.models.gaussians import Gaussians

_MLLR_PASSES, _FMLLR_PASSES = 3, 20
_PRIOR_FRAMES = 100
_RIDGE = 1e-6


def mllr_adapted(start: Gaussians, weights: Floats, frames: Floats) -> Gaussians:
    """Unsupervised MLLR (Leggetter and Woodland 1995), with a prior that keeps it near `start`.

    With a Gaussian's posteriors g, their sum n, X = (mean; 1) and the average R of X X', each
    dimension solves

        (sum n X X' / v + 100 average(1 / v) R) a = sum X sum g (o - mean) / v

    Then mean += a' X, and v is scaled by (sum g (o - mean)^2 / v + 100) / (sum n + 100).
    """
    inputs, precisions, adapted = with_ones(start.means), 1 / start.variances, start
    scatter = inputs.T * weights @ inputs
    scatter += _RIDGE * np.diag(np.diag(scatter) + _RIDGE)
    prior = _PRIOR_FRAMES * (weights @ precisions)[:, None, None] * scatter
    frames = frames.astype(np.float64)
    for _ in range(_MLLR_PASSES):
        shares = pruned_posteriors(adapted, weights, frames).T
        counts, sums = shares.sum(axis=1)[:, None], shares @ frames
        seen = np.flatnonzero(counts)
        curvatures = prior + _weighted_scatters(inputs[seen], (counts * precisions)[seen])
        gradients = ((sums - counts * start.means) * precisions).T @ inputs
        means = start.means + inputs @ np.linalg.solve(curvatures, gradients[:, :, None])[:, :, 0].T
        squares = (shares @ frames**2 - 2 * means * sums + counts * means**2) * precisions
        scales = (squares.sum(axis=0) + _PRIOR_FRAMES) / (len(frames) + _PRIOR_FRAMES)
        adapted = Gaussians(means, start.variances * scales)
    return adapted


def fmllr(model: Gaussians, posteriors: Posteriors, frames: Floats) -> Floats:
    """The matrix (dim + 1, dim) by which `with_ones(frames)` best fits the model (Gales 1998).

    A row of `posteriors` adds up to that frame's weight. Each pass updates one row after another.
    """
    inputs, precisions = with_ones(frames), 1 / model.variances
    inverses = np.linalg.pinv(_weighted_scatters(inputs, posteriors @ precisions), hermitian=True)
    targets, count = (posteriors @ (model.means * precisions)).T @ inputs, posteriors.sum()
    matrix = np.eye(model.dim, model.dim + 1)
    for _ in range(_FMLLR_PASSES):
        for row, (inverse, target) in enumerate(zip(inverses, targets, strict=True)):
            cofactors = np.append(np.linalg.inv(matrix[:, :-1])[:, row], 0)
            a, b = cofactors @ inverse @ cofactors, cofactors @ inverse @ target
            step = (np.copysign(np.sqrt(b * b + 4 * a * count), b) - b) / (2 * a)
            matrix[row] = (step * cofactors + target) @ inverse
    return matrix.T


def _weighted_scatters(rows: Floats, weights: Floats) -> Floats:
    """The sum of w x x' over the rows x, for each column w of `weights`."""
    return np.array([rows.T * column @ rows for column in weights.T])
