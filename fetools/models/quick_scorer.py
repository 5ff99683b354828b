"""Scoring many frames for a decoder, in float32 by the compiled kernel."""

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.compiled import kernel_function
from fetools.models.gaussians import Gaussians, Mixtures

_RANGE = 80.0  # the most by which one odd frame, such as a click, can count against a state


class QuickScorer:
    def __init__(self, mixtures: Mixtures) -> None:
        self._mixtures, gaussians = mixtures, mixtures.gaussians
        self._centre = gaussians.means.mean(axis=0)  # so that little cancels
        centred = Gaussians(gaussians.means - self._centre, gaussians.variances)
        self._rows = np.ascontiguousarray(centred.coefficients(mixtures.weights), np.float32)

    def __call__(self, features: Floats) -> Floats:
        """Log-likelihoods (frames, states), none more than 80 under its frame's best."""
        if compiled := kernel_function("score"):
            scores = np.empty((len(features), len(self._mixtures)), np.float32)
            centred = np.ascontiguousarray(features - self._centre, np.float32)
            compiled(centred, self._rows, self._mixtures.sizes.astype(np.intc), scores)
        else:
            scores = self._mixtures.log_likelihoods(features)
        np.maximum(scores, scores.max(axis=1, keepdims=True) - _RANGE, out=scores)
        return scores
