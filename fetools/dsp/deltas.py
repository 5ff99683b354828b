"""Regression derivatives over time."""

import numpy as np

from fetools.arrays import Floats, float_matrix
from fetools.errors import FetoolsError

_BLOCK_FRAMES = 4096


def add_deltas(statics: Floats, order: int = 2, window: int = 2) -> Floats:
    """Append `order` derivatives to features (frames, dim), as Kaldi's `add-deltas` does.

    Only the static frames are repeated at the ends. HTK repeats each derivative's too, which
    `deltas` gives when it is applied to its own result. The result is (frames, dim * (order + 1)).

    >>> fetools.add_deltas(np.arange(9.0)[:, None], order=1)[4]
    array([4., 1.])
    """
    statics = float_matrix(statics)
    if order < 0 or window < 1:
        raise FetoolsError(f"no deltas have the order {order} and the window {window}")
    count, dim = statics.shape
    if order == 0:
        return statics
    features = np.empty((count, dim * (order + 1)), statics.dtype)
    features[:, :dim] = statics
    context = order * window
    for start in range(0, count, _BLOCK_FRAMES):
        stop = min(start + _BLOCK_FRAMES, count)
        block = statics.take(np.arange(start - context, stop + context), axis=0, mode="clip")
        for level in range(1, order + 1):
            block = _inner_deltas(block, window)
            margin = context - level * window
            features[start:stop, level * dim : (level + 1) * dim] = block[margin:][: stop - start]
    return features


def deltas(features: Floats, window: int = 2) -> Floats:
    """The first derivative alone."""
    return add_deltas(features, 1, window)[:, features.shape[1] :]


def _inner_deltas(frames: Floats, window: int) -> Floats:
    """Deltas at the frames that have `window` neighbours on both sides."""
    count = len(frames) - 2 * window
    scale = 2 * sum(lag * lag for lag in range(1, window + 1))
    total = np.zeros((count, frames.shape[1]), frames.dtype)
    for lag in range(1, window + 1):
        total += (frames[window + lag :][:count] - frames[window - lag :][:count]) * (lag / scale)
    return total
