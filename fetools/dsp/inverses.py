"""Inverting many small matrices at once."""

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.compiled import kernel_function

_MAX_COMPILED_SIZE = 32


def inverses(covariances: Floats) -> tuple[Floats, Floats]:
    """The float32 inverses and log determinants of positive definite matrices (count, dim, dim).

    With A = L L', the inverse W of L grows a row at a time, for all the matrices at once, and the
    result is W' W. For many small matrices that is several times faster than LAPACK on each.
    """
    if covariances.shape[1] <= _MAX_COMPILED_SIZE and (compiled := kernel_function("invert")):
        found, pivots = (np.empty(covariances.shape[:n], np.float32) for n in (3, 2))
        compiled(np.ascontiguousarray(covariances, np.float32), found, pivots)
        return found, np.log(pivots).sum(axis=1)
    matrices = np.array(covariances.transpose(1, 2, 0), np.float32, order="C")
    factors, pivots = np.zeros_like(matrices), np.empty(matrices.shape[1:], np.float32)
    for n, row in enumerate(matrices):
        known = factors[:n, :n]
        l_row = np.einsum("ijk,jk->ik", known, row[:n])
        pivots[n] = row[n] - np.einsum("ik,ik->k", l_row, l_row)
        factors[n, n] = scale = 1 / np.sqrt(pivots[n])
        factors[n, :n] = np.einsum("ijk,ik->jk", known, l_row * -scale)
    transposes = np.ascontiguousarray(factors.transpose(2, 1, 0))
    return transposes @ np.ascontiguousarray(factors.transpose(2, 0, 1)), np.log(pivots).sum(axis=0)
