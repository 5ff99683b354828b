"""Regression derivatives over time."""

import numpy as np

from fetools.arrays import Floats, float_matrix, row_ranges
from fetools.errors import FetoolsError

_BLOCK_FRAMES = 4096


def add_deltas(statics: Floats, order: int = 2, window: int = 2) -> Floats:
    """Append `order` derivatives to features (frames, dim), as Kaldi's `add-deltas` does.

    The result is (frames, dim * (order + 1)). Only the static frames are repeated at the ends. HTK
    also pads each derivative, which is equivalent to applying `deltas` to its own result.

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
    for rows in row_ranges(count, _BLOCK_FRAMES):
        block = with_context(statics, rows, context)
        for level in range(1, order + 1):
            block = inner_deltas(block, window)
            margin = context - level * window
            features[rows, level * dim : (level + 1) * dim] = block[margin : len(block) - margin]
    return features


def deltas(features: Floats, window: int = 2) -> Floats:
    """The first derivatives, without the static features."""
    return add_deltas(features, 1, window)[:, features.shape[1] :]


def fill_deltas(features: Floats, start: int, width: int, window: int) -> None:
    """Write the deltas of `width` columns into the next `width`, with the end frames repeated."""
    for rows in row_ranges(len(features), _BLOCK_FRAMES):
        block = with_context(features[:, start : start + width], rows, window)
        features[rows, start + width : start + 2 * width] = inner_deltas(block, window)


def with_context(frames: Floats, rows: slice, context: int) -> Floats:
    """A copy of some rows and their neighbours, with the first and last frame repeated."""
    start, stop = max(0, rows.start - context), min(len(frames), rows.stop + context)
    block = np.empty((rows.stop - rows.start + 2 * context, frames.shape[1]), frames.dtype)
    first = start - rows.start + context
    last = first + stop - start
    block[:first], block[first:last], block[last:] = frames[0], frames[start:stop], frames[-1]
    return block


def inner_deltas(frames: Floats, window: int) -> Floats:
    """Deltas at the frames that have `window` neighbours on both sides."""
    stop = len(frames) - window
    scale = window * (window + 1) * (2 * window + 1) // 3  # twice the sum of the lags' squares
    for lag in range(1, window + 1):
        term = frames[window + lag : stop + lag] - frames[window - lag : stop - lag]
        term *= lag / scale
        if lag == 1:
            total = term
        else:
            total += term
    return total
