"""Short summaries of counts, ranges and durations."""

from collections import Counter
from collections.abc import Sequence
from statistics import median

Facts = dict[str, str]

_MOST_LISTED = 6


def counted(values: Counter[str]) -> str:
    """List the commonest values with their counts, or just the value if there is only one."""
    if len(values) == 1:
        return next(iter(values))
    listed = [f"{value} ({count})" for value, count in values.most_common(_MOST_LISTED)]
    return ", ".join([*listed, "and others"] if len(values) > _MOST_LISTED else listed)


def spread(values: Sequence[float], form: str, unit: str = "") -> str:
    """Give the range and the median, or just the value if all are equal."""
    if min(values) == max(values):
        return f"{values[0]:{form}}{unit}"
    return f"{min(values):{form}} to {max(values):{form}}{unit}, median {median(values):{form}}"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.2f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
