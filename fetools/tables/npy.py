"""NumPy's `.npy` files of plain numbers. Nothing in one is unpickled."""

import io
import math
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy_format

from fetools.arrays import Samples
from fetools.errors import FetoolsError
from fetools.files.outputs import Chunk
from fetools.files.streams import read_exactly
from fetools.tables import objects

MAGIC = b"\x93NUMPY"


def read_npy(stream: BinaryIO) -> Samples:
    """Read a matrix or vector. `np.load` needs to seek, and allocates whatever size is claimed."""
    try:
        if npy_format.read_magic(stream) == (1, 0):
            shape, is_by_column, dtype = npy_format.read_array_header_1_0(stream)
        else:
            shape, is_by_column, dtype = npy_format.read_array_header_2_0(stream)
    except Exception as error:  # NumPy's parser raises many exception types
        raise FetoolsError(f"not a whole .npy file: {error}") from None
    if dtype.kind not in "fiu" or len(shape) not in (1, 2) or min(shape) < 0:
        found = f"{dtype} of shape {shape}"
        raise FetoolsError(f"expected a matrix or vector of numbers, found {found}")
    if not (count := math.prod(shape)):
        return np.empty([0] * len(shape), np.float32)
    values = np.frombuffer(read_exactly(stream, count * dtype.itemsize), dtype)
    values = values.reshape(shape, order="F" if is_by_column else "C")
    if dtype.kind != "f" and values.ndim == 1 and -(2**31) <= values.min() <= values.max() < 2**31:
        return values.astype(np.int32)
    return values.astype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def encode_npy(array: Samples) -> Iterator[Chunk]:
    """Encode an array as float32, or a vector of integers as int32."""
    is_integers = array.dtype.kind in "iu" and array.ndim == 1
    values = array.astype("<i4") if is_integers else objects.finite_floats(array)
    header = io.BytesIO()
    fields = {"descr": values.dtype.str, "fortran_order": False, "shape": array.shape}
    npy_format.write_array_header_1_0(header, fields)
    yield header.getvalue()
    yield values.reshape(-1).view(np.uint8).data
