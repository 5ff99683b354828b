"""Word errors against a reference."""

from collections.abc import Sequence

import numpy as np

NO_SCORE = -1e30  # stands for minus infinity, which a table never holds


def count_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> int:
    """The fewest substitutions, deletions and insertions that turn one into the other.

    >>> fetools.count_errors(["one", "two", "three"], ["one", "three", "four"])
    2
    """
    heard, steps = np.array(hypothesis, str), np.arange(len(hypothesis) + 1)
    costs = steps
    for count, word in enumerate(reference, 1):
        costs = np.append(count, np.minimum(costs[1:] + 1, costs[:-1] + (heard != word)))
        costs = np.minimum.accumulate(costs - steps) + steps  # insertions
    return int(costs[-1])
