"""The weighted sum of several streams' log scores."""

from collections.abc import Sequence

import numpy as np

from fetools.arrays import Floats, numbers
from fetools.errors import FetoolsError
from fetools.recognizer.scoring import NO_SCORE


def fuse_scores(
    scores: Sequence[Floats], weights: Sequence[float] | Floats | None = None
) -> Floats:
    """Return the weighted sum of log scores of one shape: word vectors, or (frames, states).

    `weights` are used as given; without them the result is the mean. A score that is impossible
    (-1e30 or less) in any stream of nonzero weight becomes -1e30. This is equation 10 of
    Nasersharif and Akbari (2010), but on logs: one band would dominate a sum of likelihoods.

    >>> fetools.fuse_scores([np.array([-10.0, -20.0]), np.array([-30.0, -20.0])], [0.75, 0.25])
    array([-15., -20.])
    """
    factors = checked_weights(weights, len(scores))
    arrays = [numbers(each, "the scores") for each in scores]
    fused = np.zeros(arrays[0].shape, np.result_type(np.float32, *arrays))
    impossible = np.zeros(fused.shape, bool)
    for number, (array, factor) in enumerate(zip(arrays, factors, strict=True)):
        if array.shape != fused.shape:
            raise FetoolsError(
                f"stream {number} has the shape {array.shape}, and stream 0 has {fused.shape}"
            )
        if factor:
            impossible |= array < 0.999 * NO_SCORE  # text and float32 both round NO_SCORE
            fused += factor * np.maximum(array, NO_SCORE)
    fused[impossible] = NO_SCORE
    return fused


def checked_weights(weights: Sequence[float] | Floats | None, num_streams: int) -> list[float]:
    if not num_streams:
        raise FetoolsError("there are no streams to fuse")
    if weights is None:
        return [1 / num_streams] * num_streams
    if len(weights) != num_streams:
        raise FetoolsError(f"there are {len(weights)} weights for {num_streams} streams")
    if not (np.isfinite(weights).all() and np.any(weights)):
        raise FetoolsError("the weights must be finite, and not all 0")
    return [float(weight) for weight in weights]
