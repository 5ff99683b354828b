"""The mean that normalisation subtracted, from Kaldi's statistics or HTK's."""

import io
import os
import re
from typing import TypeAlias

import numpy as np

import htk_io
from fetools.arrays import Floats, numbers
from fetools.errors import FetoolsError, about
from fetools.files.streams import read_bytes
from fetools.files.text import BYTE_ORDER_MARK, refuse_utf16
from fetools.htk_errors import htk_errors
from fetools.paths import FileName, extended_name
from fetools.tables import objects
from fetools.tables.arrays import MatrixTable
from fetools.tables.specifiers import is_specifier

# A vector (static dim,), or any source that --train-cmvn takes.
Mean: TypeAlias = Floats | FileName | None


def file_of_mean(mean: Mean) -> FileName | None:
    return mean if isinstance(mean, str | os.PathLike) else None


def is_given(mean: Mean) -> bool:
    return mean is not None and not (isinstance(mean, str) and not mean)


def mean_from(source: Mean, dim: int) -> Floats:
    """The mean of `dim` static features, or zeros if none is given."""
    if isinstance(source, str | os.PathLike | None):
        return _read_mean(extended_name(source), dim) if source else np.zeros(dim)
    mean = numbers(source, "a mean").astype(np.float64)
    if mean.shape != (dim,) or not np.isfinite(mean).all():
        raise FetoolsError(f"a mean must be {dim} finite values, not of shape {mean.shape}")
    return mean


def _read_mean(source: str, dim: int) -> Floats:
    """The mean of `dim` static features, pooled over all speakers.

    The source is a table or a single matrix from compute-cmvn-stats, a <CEPSNORM> file from
    HCompV, or `htk:` and a script of unnormalised features.
    """
    with about(source):
        means, counts = [], []
        for mean, count in _means(source):
            if not len(mean) or len(mean) % dim:
                raise FetoolsError(f"a mean of {len(mean)} features, where the front end has {dim}")
            means.append(mean[:dim])
            counts.append(count)
        if not sum(counts) > 0:
            raise FetoolsError("the statistics count no frames")
        return objects.finite_floats(np.average(means, axis=0, weights=counts)).astype(np.float64)


def _means(source: str) -> list[tuple[Floats, float]]:
    if is_specifier(source):
        table = MatrixTable(source)
        if table.specifier.form == "htk":
            return [(matrix.mean(axis=0), len(matrix)) for _, matrix in table if len(matrix)]
        return [_mean_and_count(statistics) for _, statistics in table]
    data = read_bytes(source).removeprefix(BYTE_ORDER_MARK)
    refuse_utf16(data)
    if re.match(rb"\s*<", data):
        with htk_errors():
            return [(htk_io.parse_cepstral_norm(data, source).vectors.get("MEAN", np.empty(0)), 1)]
    if not re.match(rb"\0B|\s*\[", data):
        raise FetoolsError("not one matrix of statistics; name a table as ark:FILE or scp:FILE")
    return [_mean_and_count(objects.read_array(io.BufferedReader(io.BytesIO(data))))]


def _mean_and_count(statistics: Floats) -> tuple[Floats, float]:
    if statistics.ndim != 2 or len(statistics) != 2 or not statistics[0, -1] >= 0:
        raise FetoolsError("expected the two rows that compute-cmvn-stats writes")
    count = float(statistics[0, -1])
    return statistics[0, :-1] / max(count, 1e-30), count
