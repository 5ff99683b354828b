"""Kaldi's compressed matrices, by way of kaldiio.

No other module imports kaldiio, whose licence is not an open-source one. It is given only bytes
that are known to be a compressed matrix, because it may unpickle anything else.
"""

import io
import struct
from typing import BinaryIO

import numpy as np

from fetools.arrays import Floats
from fetools.errors import FetoolsError
from fetools.files.streams import read_exactly

TOKENS = (b"CM", b"CM2", b"CM3")

# Kaldi clips to the range of these methods, where kaldiio would wrap around.
_FIXED_RANGES = {4: (-32768, 32767), 6: (0, 255), 7: (0, 1)}


def read_compressed(stream: BinaryIO, token: bytes) -> Floats:
    header = bytes(read_exactly(stream, 16))
    rows, columns = struct.unpack_from("<ii", header, 8)
    if min(rows, columns) < 0:
        raise FetoolsError(f"a compressed matrix of {rows} by {columns}")
    if not rows * columns:
        return np.empty((0, 0), np.float32)
    column_bytes = {b"CM": rows + 8, b"CM2": 2 * rows, b"CM3": rows}[token]
    data = b"\0B" + token + b" " + header + read_exactly(stream, columns * column_bytes)

    from kaldiio.matio import read_matrix_or_vector

    with np.errstate(all="ignore"):
        return np.ascontiguousarray(read_matrix_or_vector(io.BytesIO(data)), np.float32)


def compress(matrix: Floats, method: int) -> bytes:
    """Encode a non-empty matrix as a binary object, with Kaldi's compression method 1 to 7."""
    from kaldiio.matio import write_array

    if method in _FIXED_RANGES:
        matrix = np.clip(matrix, *_FIXED_RANGES[method])
    buffer = io.BytesIO()
    with np.errstate(all="ignore"):
        write_array(buffer, matrix, compression_method=method)
    return buffer.getvalue()
