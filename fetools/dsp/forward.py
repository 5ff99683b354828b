"""The forward recursion of an HMM, which reversed is also the backward one."""

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.compiled import kernel_function


def predictions(first: Floats, emissions: Floats, transitions: Floats) -> Floats:
    """Each state's probability given the earlier frames, as float32 (frames, states).

    predicted[t + 1] = normalised(predicted[t] * emissions[t]) @ transitions
    """
    emissions, transitions = (np.ascontiguousarray(a, np.float32) for a in (emissions, transitions))
    predicted = np.empty_like(emissions)
    predicted[:1] = first
    if compiled := kernel_function("forward"):
        compiled(emissions, transitions, predicted)
        return predicted
    for before, after, emission in zip(predicted, predicted[1:], emissions, strict=False):
        weighted = before * emission
        np.matmul(weighted / weighted.sum(), transitions, out=after)
    return predicted
