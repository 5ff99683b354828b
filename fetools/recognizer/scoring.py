"""Word errors against a reference."""

from collections.abc import Sequence

import numpy as np

NO_SCORE = -1e30  # replaces minus infinity, which is never written to a table


def count_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> int:
    """Count the substitutions, deletions and insertions of words: the Levenshtein distance.

    >>> fetools.count_errors(["one", "two", "three"], ["one", "three", "four"])
    2
    """
    decoded, steps = np.array(hypothesis, str), np.arange(len(hypothesis) + 1)
    costs = steps
    for count, word in enumerate(reference, 1):
        costs = np.append(count, np.minimum(costs[1:] + 1, costs[:-1] + (decoded != word)))
        costs = np.minimum.accumulate(costs - steps) + steps  # insertions
    return int(costs[-1])
