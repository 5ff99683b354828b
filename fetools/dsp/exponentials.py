"""Sums of exponentials, which take much of the time of EM. The kernel serves float32 arrays."""

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.compiled import kernel_function

NEGLIGIBLE = -60.0  # a lower log ratio adds nothing, and its exponential is slow


def posteriors(scores: Floats) -> tuple[Floats, Floats]:
    """The softmax of log scores along the last axis, and the log of their sum."""
    peaks = scores.max(axis=-1, keepdims=True)
    weights = scores - peaks
    np.exp(weights.clip(NEGLIGIBLE, 0, out=weights), out=weights)
    totals = weights.sum(axis=-1, keepdims=True)
    weights /= totals
    return weights, (peaks + np.log(totals))[..., 0]


def posteriors_of_products(moments: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """The `posteriors` of `moments @ rows.T`, for float32 matrices."""
    scores = rows @ moments.T
    if compiled := kernel_function("softmax"):
        compiled(scores, log_totals := np.empty(len(moments), np.float32))
        return scores.T, log_totals
    return posteriors(scores.T)


def softplus(values: Floats) -> Floats:
    """log(1 + exp(x)), several times quicker than by numpy's logaddexp."""
    if values.dtype == np.float32 and (compiled := kernel_function("softplus")):
        results = np.empty(values.shape, np.float32)
        compiled(values.ravel(), results.ravel())
        return results
    return np.asarray(np.maximum(np.log(1 + np.exp(values.clip(NEGLIGIBLE, -NEGLIGIBLE))), values))
