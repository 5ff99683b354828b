"""A model's Gaussians taken as one mixture, in which every state has the same weight."""

from dataclasses import replace
from typing import Any

import numpy as np

from fetools.arrays import Floats, Ints, row_ranges
from fetools.models.gaussians import Gaussians, Mixtures, moments

Posteriors = Any  # a sparse matrix (frames, Gaussians)

_MIN_LOG_RATIO = np.log(0.01)  # of a Gaussian to a frame's best; the others are dropped
_SCORES_AT_ONCE = 1 << 19


class Pool:
    """Each distinct Gaussian once, however many of HTK's states share it."""

    def __init__(self, states: Mixtures) -> None:
        self._states, self._numbers = states, dict[bytes, int]()
        names = _names(states.gaussians)
        self._index = np.array([self._numbers.setdefault(n, len(self._numbers)) for n in names])
        self._firsts = np.unique(self._index, return_index=True)[1]
        self.weights = np.bincount(self._index, states.weights) / states.weights.sum()
        self.gaussians = self.counterparts(states)

    def counterparts(self, states: Mixtures) -> Gaussians:
        """The same Gaussians in another model that has the same states and sizes."""
        return states.gaussians[self._firsts]

    def states_with(self, new: Gaussians) -> Mixtures:
        return replace(self._states, gaussians=new[self._index])

    def replaced(self, old: Gaussians, new: Gaussians) -> Mixtures:
        """Each of `old` as its counterpart in `new`, unless no state gives it any weight."""
        numbers = np.array([self._numbers.get(name, -1) for name in _names(old)])
        is_used, found = numbers[:, None] >= 0, new[numbers]
        means = np.where(is_used, found.means, old.means)
        variances = np.where(is_used, found.variances, old.variances)
        return Mixtures(Gaussians(means, variances), np.ones(len(old)), np.ones(len(old), int))


def pruned_posteriors(
    gaussians: Gaussians, weights: Floats, frames: Floats, allowed: tuple[Ints, Ints] | None = None
) -> Posteriors:
    """`allowed` gives each Gaussian's state and each frame's, which must then agree."""
    from scipy.sparse import csr_array

    centre, coefficients = gaussians.centred_coefficients(weights)
    coefficients = np.ascontiguousarray(coefficients.T)
    places, ratios = [], []
    for rows in row_ranges(len(frames), max(16, _SCORES_AT_ONCE // len(weights))):
        scores = moments(frames[rows] - centre).astype(np.float32) @ coefficients
        if allowed:
            scores[allowed[0] != allowed[1][rows, None]] = -np.inf
        scores -= scores.max(axis=1, keepdims=True)
        kept = np.flatnonzero(scores > _MIN_LOG_RATIO)
        places.append(kept + rows.start * len(weights))
        ratios.append(np.exp(scores.ravel()[kept], dtype=np.float64))
    (times, numbers), values = (
        np.divmod(np.concatenate(places), len(weights)),
        np.concatenate(ratios),
    )
    values /= np.bincount(times, values)[times]
    return csr_array((values, (times, numbers)), (len(frames), len(weights)))


def _names(gaussians: Gaussians) -> list[bytes]:
    return [row.tobytes() for row in np.hstack([gaussians.means, gaussians.variances])]
