"""Array types for annotations, checks on the arrays that users pass, and row helpers."""

from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from fetools.errors import FetoolsError, WrongType

Floats: TypeAlias = np.ndarray[Any, np.dtype[np.floating[Any]]]
Ints: TypeAlias = np.ndarray[Any, np.dtype[np.integer[Any]]]
Bools: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]

# Audio on the 16-bit scale. A 16-bit file stays int16, which halves a long file's memory.
Samples: TypeAlias = np.ndarray[Any, np.dtype[Any]]

# A class label for each 10 ms of audio: a name, a number, or None for an unlabelled frame.
Alignment: TypeAlias = Sequence[Any] | Samples

_Rows = TypeVar("_Rows", Samples, list[Any])


def numbers(values: object, what: str) -> Samples:
    """The values as an array of real numbers, with no copy if they already are one."""
    try:
        array = np.asarray(values)
    except FetoolsError:  # raised by lazy audio, which asarray reads
        raise
    except ValueError:
        raise FetoolsError(f"{what} must be an array, whose rows are equally long") from None
    if array.dtype.kind not in "biuf":
        found = array.dtype if isinstance(values, np.ndarray) else type(values).__name__
        raise WrongType(f"{what} must be an array of real numbers, not {found}")
    return array


def float_matrix(values: object, what: str = "the features") -> Floats:
    """The values as floats (rows, columns)."""
    matrix = numbers(values, what)
    if matrix.ndim != 2:
        raise FetoolsError(f"{what} must be a matrix, not of the shape {matrix.shape}")
    return matrix if matrix.dtype.kind == "f" else matrix.astype(np.float64)


def finite_matrix(values: object, what: str = "the features") -> Floats:
    matrix = float_matrix(values, what)
    if not np.isfinite(matrix).all():
        raise FetoolsError(f"{what} hold NaN or infinity")
    return matrix


def quantile(values: Floats, fraction: float, *, nearest: bool = False) -> Floats:
    """A quantile along the first axis. On short arrays, `np.quantile` takes ten times as long."""
    position = fraction * (len(values) - 1)
    below = round(position) if nearest else int(position)
    above = below if nearest else min(below + 1, len(values) - 1)
    low, high = np.partition(values, [below, above], axis=0)[[below, above]]
    return np.asarray(low + (position - below) * (high - low))


def subsampled(rows: _Rows, limit: int) -> _Rows:
    """At most `limit` rows, evenly spaced."""
    return rows[:: max(1, -(-len(rows) // limit))]


def equal_ranges(count: int, num_runs: int) -> list[slice]:
    """Split `count` rows into `num_runs` slices whose lengths differ by 1 at most."""
    return [slice(count * n // num_runs, count * (n + 1) // num_runs) for n in range(num_runs)]


def row_ranges(count: int, size: int) -> list[slice]:
    """Split `count` rows into slices of `size` rows. The last may be shorter."""
    if 0 < count <= size:  # the usual case, which a short utterance meets several times
        return [slice(0, count)]
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
