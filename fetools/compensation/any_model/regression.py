"""Moving Gaussians as the noise moves the features, which is learnt from stereo data.

Frames x of clean speech are paired with frames y of the same speech in noise. The Gaussians are
grouped in classes, each with its own linear regression. With X = (x; 1), a frame's posterior w for
the class, and averages Sxx and Syx over all frames:

    [A b] = (sum w y X' + 100 Syx) (sum w X X' + 100 Sxx)^-1          e = y - A x - b

A Gaussian with the posteriors g, whose sum is n, then adds its own residual r = sum g e / (n + 30):

    mean     = A mean + b + r
    variance = (A * A) variance + (sum g e^2 - n r^2 + 30 c) / (n + 30)

where c is the class's mean e^2. Unlike single-pass retraining (Gales 1995), this also moves the
Gaussians that the speech does not reach.
"""

import numpy as np

from fetools.arrays import Floats, Ints
from fetools.compensation.any_model.posteriors import Posteriors
from fetools.models.gaussians import Gaussians

_NUM_CLASSES, _K_MEANS_PASSES = 16, 10
# In frames, the weights of the priors of a class's regression, its errors, and a Gaussian's.
_CLASS_PRIOR, _ERROR_PRIOR, _GAUSSIAN_PRIOR = 100, 10, 30
_RIDGE = 1e-4


class Regression:
    """`posteriors` are those of the `clean` frames, under Gaussians that have these `classes`."""

    def __init__(self, classes: Ints, posteriors: Posteriors, clean: Floats, noisy: Floats) -> None:
        # The change y - x is fitted, so that a direction with no data is left as it is.
        inputs, changes = with_ones(clean), noisy.astype(np.float64) - clean
        xx, xy = inputs.T @ inputs / len(inputs), inputs.T @ changes / len(inputs)
        xx += _RIDGE * np.diag(np.diag(xx) + _RIDGE)
        overall_errors = np.mean(np.square(changes - inputs @ np.linalg.solve(xx, xy)), axis=0)
        self._classes, self._matrices = classes, {}
        self._shifts, self._spreads = np.zeros((2, len(classes), clean.shape[1]))
        by_gaussian = posteriors.T.tocsr()
        for number in np.unique(classes):
            members = classes == number
            shares = by_gaussian[members]
            weights = shares.sum(axis=0)
            rows = np.flatnonzero(weights)
            shares, weights, x, y = shares[:, rows], weights[rows], inputs[rows], changes[rows]
            self._matrices[number] = matrix = np.linalg.solve(
                x.T * weights @ x + _CLASS_PRIOR * xx, x.T * weights @ y + _CLASS_PRIOR * xy
            )
            errors, counts = y - x @ matrix, shares.sum(axis=1)[:, None]
            usual = weights @ errors**2 + _ERROR_PRIOR * overall_errors
            usual /= weights.sum() + _ERROR_PRIOR
            self._shifts[members] = shifts = shares @ errors / (counts + _GAUSSIAN_PRIOR)
            spreads = shares @ errors**2 - counts * shifts**2 + _GAUSSIAN_PRIOR * usual
            self._spreads[members] = spreads / (counts + _GAUSSIAN_PRIOR)

    def __call__(self, gaussians: Gaussians) -> Gaussians:
        means, variances = gaussians.means + self._shifts, self._spreads.copy()
        for number, matrix in self._matrices.items():
            members = self._classes == number
            means[members] += with_ones(gaussians.means[members]) @ matrix
            slopes = matrix[:-1] + np.eye(gaussians.dim)
            variances[members] += gaussians.variances[members] @ slopes**2
        return Gaussians(means, np.maximum(variances, _RIDGE * gaussians.variances))


def classes_of(gaussians: Gaussians) -> Ints:
    """Group the means, scaled by the average deviations, by k-means."""
    points = gaussians.means / np.sqrt(gaussians.variances.mean(axis=0))
    count = min(_NUM_CLASSES, len(points))
    centres = points[np.linspace(0, len(points) - 1, count).astype(int)]
    for _ in range(_K_MEANS_PASSES):
        classes = np.argmax(points @ centres.T - np.sum(centres**2, axis=1) / 2, axis=1)
        centres = np.array([points[classes == each].mean(axis=0) for each in np.unique(classes)])
    return np.asarray(classes)


def with_ones(rows: Floats) -> Floats:
    return np.column_stack([rows, np.ones(len(rows))])
