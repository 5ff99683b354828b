"""Scoring many frames in float32, for a decoder: only states near a frame's best are exact."""

import numpy as np

from fetools.arrays import Floats, row_ranges
from fetools.dsp.compiled import kernel_function, kernel_in_use
from fetools.models.gaussians import Gaussians, Mixtures, moments

_RANGE = 80.0  # log-likelihood below a frame's best Gaussian; float32's exp underflows at 87
_FRAMES_AT_ONCE = 48


class QuickScorer:
    """Stores all states' first Gaussians, then their second, and so on, to sum them by blocks."""

    def __init__(self, mixtures: Mixtures) -> None:
        gaussians, sizes = mixtures.gaussians, mixtures.sizes
        self._centre = gaussians.means.mean(axis=0)  # so that little cancels
        largest_first = np.argsort(-sizes, kind="stable")
        self._columns = np.argsort(largest_first)
        self._counts = len(sizes) - np.cumsum(np.bincount(sizes))[:-1]  # states per block
        starts = mixtures.starts[largest_first]
        rows = np.concatenate([starts[:count] + rank for rank, count in enumerate(self._counts)])
        centred = Gaussians(gaussians.means - self._centre, gaussians.variances)
        coefficients = centred.coefficients(mixtures.weights).astype(np.float32)
        self._coefficients = np.ascontiguousarray(coefficients[rows].T)

    def __call__(self, features: Floats) -> Floats:
        """Log-likelihoods (frames, states), none more than about 80 under its frame's best."""
        likelihoods = np.empty((len(features), len(self._columns)), np.float32)
        buffer = np.empty((_FRAMES_AT_ONCE, self._coefficients.shape[1]), np.float32)
        edges = np.cumsum(self._counts)[:-1]
        for rows in row_ranges(len(features), _FRAMES_AT_ONCE):
            inputs = moments(features[rows] - self._centre).astype(np.float32)
            scores = np.matmul(inputs, self._coefficients, out=buffer[: len(inputs)])
            peaks = _exponentiate(scores)
            totals, *others = np.split(scores, edges, axis=1)
            for block in others:
                totals[:, : block.shape[1]] += block
            likelihoods[rows] = (np.log(totals) + peaks[:, None])[:, self._columns]
        return likelihoods


def _exponentiate(scores: Floats) -> Floats:
    """Turn each row into ratios to its peak, in place, and return the peaks."""
    if compiled := kernel_function("exponentiate"):
        compiled(kernel_in_use(), scores, peaks := np.empty(len(scores), np.float32), _RANGE)
        return peaks
    peaks = scores.max(axis=1)
    scores -= peaks[:, None]
    np.exp(scores.clip(-_RANGE, 0, out=scores), out=scores)
    return np.asarray(peaks)
