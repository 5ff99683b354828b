"""Scoring many frames for a decoder, in float32: only the states near a frame's best are exact."""

import numpy as np

from fetools.arrays import Floats, row_ranges
from fetools.dsp.compiled import kernel_function
from fetools.models.gaussians import Mixtures, moments

_RANGE = 80.0  # the most by which one odd frame, such as a click, can count against a state
_LEAST_EXPONENT = -86.0  # float32 underflows just below
_FRAMES_AT_ONCE = 48


class QuickScorer:
    def __init__(self, mixtures: Mixtures) -> None:
        self._mixtures = mixtures
        self._centre, self._rows = mixtures.gaussians.centred_coefficients(mixtures.weights)

    def __call__(self, features: Floats) -> Floats:
        """Log-likelihoods (frames, states), none more than 80 under its frame's best."""
        scores = np.empty((len(features), len(self._mixtures)), np.float32)
        centred = np.ascontiguousarray(features - self._centre, np.float32)
        if compiled := kernel_function("score"):
            compiled(centred, self._rows, self._mixtures.sizes.astype(np.intc), scores)
        else:
            for rows in row_ranges(len(features), _FRAMES_AT_ONCE):
                scores[rows] = self._by_numpy(centred[rows])
        np.maximum(scores, scores.max(axis=1, keepdims=True) - _RANGE, out=scores)
        return scores

    def _by_numpy(self, centred: Floats) -> Floats:
        ratios = moments(centred, np.float32) @ self._rows.T
        ratios -= (peaks := ratios.max(axis=1, keepdims=True))
        np.exp(ratios.clip(_LEAST_EXPONENT, 0, out=ratios), out=ratios)
        return np.asarray(np.log(np.add.reduceat(ratios, self._mixtures.starts, axis=1)) + peaks)
