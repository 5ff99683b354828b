"""Refining the environment estimate with the state alignment of a first decoding pass.

The whole model replaces the summary, so a noise burst in a pause cannot be mistaken for speech. One
step of MLLR (Leggetter and Woodland 1995) also moves the clean means towards the speaker. Unlike
standard MLLR, it works through the Jacobian J of the noisy means. For each order, with x a
Gaussian's standardised mean followed by 1, c its count, V its noisy variances, e its summed errors:

    (sum (J' diag(c / V) J) kron (x x') + diag(100 / mean clean variance) kron I) vec(A)
        = vec(sum J' (e / V) x')
    mean += A x
"""

from collections.abc import Iterator

import numpy as np

from fetools.arrays import Floats, Ints
from fetools.compensation.environment import Environment, EnvironmentEstimator
from fetools.compensation.noisy_mixture import Residuals
from fetools.models.gaussians import Gaussians, Mixtures

_NUM_PASSES = 3
_PRIOR_FRAMES = 100.0
_GAUSSIANS_AT_ONCE = 1024
_MAX_MLLR_DIM = 48  # the linear system has about dim^4 entries


class SecondPass:
    def __init__(self, speech: Mixtures, estimator: EnvironmentEstimator, dim: int) -> None:
        self._speech, self._estimator, self._dim = speech, estimator, dim
        means = speech.gaussians.means
        standard = (means - means.mean(axis=0)) / np.maximum(means.std(axis=0), 1e-9)
        by_order = standard.reshape(len(means), -1, dim).swapaxes(0, 1)
        self._inputs = np.pad(by_order, ((0, 0), (0, 0), (0, 1)), constant_values=1)
        self._states = np.repeat(np.arange(len(speech)), speech.sizes)

    def __call__(
        self, frames: Floats, states: Ints, fit: Environment, *, fix_level: bool
    ) -> tuple[Environment, Floats | None]:
        """Return the refined fit, and the MLLR transforms A (orders, dim, dim + 1)."""
        for _ in range(_NUM_PASSES):
            parts = self._residuals(frames, states, fit)
            first, *others = (self._estimator.statistics(part) for _, part in parts)
            fit = self._estimator.update(fit, sum(others, first), fix_level=fix_level)
        return fit, self._transforms(frames, states, fit) if self._dim <= _MAX_MLLR_DIM else None

    def adapted(self, transforms: Floats) -> Gaussians:
        """The clean Gaussians, moved towards the speaker."""
        clean = self._speech.gaussians
        changes = (self._inputs @ transforms.mT).swapaxes(0, 1).reshape(clean.means.shape)
        return Gaussians(clean.means + changes, clean.variances)

    def _residuals(
        self, frames: Floats, states: Ints, fit: Environment
    ) -> Iterator[tuple[Ints, Residuals]]:
        """Yield the Gaussians' rows and their residuals, for a batch of whole states at a time."""
        speech, used = self._speech, np.unique(states)
        batches = np.cumsum(speech.sizes[used]) // _GAUSSIANS_AT_ONCE
        for batch in np.unique(batches):
            rows = np.flatnonzero(np.isin(self._states, used[batches == batch]))
            in_batch = np.isin(states, used[batches == batch])
            part = Mixtures(speech.gaussians[rows], speech.weights[rows], np.array([len(rows)]))
            allowed = states[in_batch, None] == self._states[rows]
            yield rows, self._estimator.noisy(fit, part).residuals(frames[in_batch], allowed)

    def _transforms(self, frames: Floats, states: Ints, fit: Environment) -> Floats:
        orders, dim = len(self._inputs), self._dim
        curvatures = np.zeros((orders, dim * dim, (dim + 1) ** 2))
        gradients = np.zeros((orders, dim, dim + 1))
        for rows, part in self._residuals(frames, states, fit):
            jacobian = part.rule.speech_jacobian
            for order, inputs in enumerate(self._inputs[:, rows]):
                information = jacobian.mT @ (jacobian * part.precisions[:, order, :, None])
                squares = inputs[:, :, None] * inputs[:, None, :]
                flat_information = information.reshape(len(rows), -1)
                curvatures[order] += flat_information.T @ squares.reshape(len(rows), -1)
                gradients[order] += (part.errors[:, order, None] @ jacobian)[:, 0].T @ inputs
        size = dim * (dim + 1)
        blocks = curvatures.reshape(orders, dim, dim, dim + 1, dim + 1)
        systems = blocks.swapaxes(2, 3).reshape(orders, size, size)
        variances = self._speech.gaussians.variances.mean(axis=0).reshape(orders, dim)
        prior = np.repeat(_PRIOR_FRAMES / variances, dim + 1, axis=1)
        systems[:, range(size), range(size)] += prior
        return np.linalg.solve(systems, gradients.reshape(orders, size, 1)).reshape(gradients.shape)
