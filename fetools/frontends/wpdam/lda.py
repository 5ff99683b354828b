"""Linear discriminant analysis, from statistics whose size does not grow with the corpus."""

from collections.abc import Sequence

import numpy as np

from fetools.arrays import Floats, Ints
from fetools.errors import FetoolsError, log

_MIN_VARIANCE = 1e-12


class LdaStatistics:
    def __init__(self, width: int) -> None:
        self._scatter = np.zeros((width, width))
        self._counts: dict[str, int] = {}
        self._sums: dict[str, Floats] = {}

    def add(self, frames: Floats, classes: Sequence[str]) -> None:
        """Accumulate frames (n, width), given the class name of each."""
        values = frames.astype(np.float64)
        self._scatter += values.T @ values
        members: dict[str, list[int]] = {}
        for row, name in enumerate(classes):
            members.setdefault(name, []).append(row)
        for name, rows in members.items():
            self._counts[name] = self._counts.get(name, 0) + len(rows)
            self._sums[name] = self._sums.get(name, 0) + values[rows].sum(axis=0)

    def solve(self, dim: int, ridge: float) -> tuple[Floats, Floats]:
        """Return the transform (dim, width), which gives unit within-class variance, and the mean.

        The within-class covariance is regularised by adding `ridge` times its own diagonal.
        """
        counts = self._checked_counts(dim)
        priors = counts / counts.sum()
        means = np.array(list(self._sums.values())) / counts[:, None]
        mean = priors @ means
        between = (means - mean).T * priors @ (means - mean)
        within = self._scatter / counts.sum() - np.outer(mean, mean) - between
        if not np.diag(within).min() > _MIN_VARIANCE:
            raise FetoolsError("the features do not vary within classes; is the audio silent?")
        whitening = np.linalg.inv(np.linalg.cholesky(within + ridge * np.diag(np.diag(within))))
        directions = np.linalg.eigh(whitening @ between @ whitening.T)[1][:, ::-1][:, :dim]
        return _fix_signs(directions.T @ whitening), mean

    def principal_components(self, dim: int) -> tuple[Floats, Floats]:
        """Like `solve`, but by PCA of the features after scaling them to unit variance."""
        counts = self._checked_counts(1)
        mean = np.sum(list(self._sums.values()), axis=0) / counts.sum()
        covariance = self._scatter / counts.sum() - np.outer(mean, mean)
        scales = 1 / np.sqrt(np.maximum(np.diag(covariance), _MIN_VARIANCE))
        directions = np.linalg.eigh(covariance * np.outer(scales, scales))[1][:, ::-1][:, :dim]
        return _fix_signs(directions.T * scales), mean

    def _checked_counts(self, dim: int) -> Ints:
        counts: Ints = np.array(list(self._counts.values()))
        if len(counts) < 2:
            raise FetoolsError(f"LDA needs at least 2 classes of frames, and has {len(counts)}")
        least = len(self._scatter) + len(counts)
        if counts.sum() < least:
            raise FetoolsError(
                f"{counts.sum()} frames in {len(counts)} classes are too few for LDA, which needs "
                f"{least} and should have many thousands"
            )
        if len(counts) <= dim:
            log.warning(
                f"with {len(counts)} classes, only {len(counts) - 1} of the {dim} features tell "
                "them apart; lower --lda-dim, or use finer classes"
            )
        return counts


def _fix_signs(transform: Floats) -> Floats:
    """Make each row's largest entry positive, since an eigenvector's sign is arbitrary."""
    largest = np.take_along_axis(transform, np.abs(transform).argmax(axis=1)[:, None], axis=1)
    return np.asarray(transform * np.sign(largest))
