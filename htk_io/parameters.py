"""Parameter files: a 12-byte header, then frames of features or samples of a waveform."""

from __future__ import annotations

import io
import math
import os
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from htk_io._text import Path, read_file, write_file
from htk_io.errors import HtkError
from htk_io.kinds import BASE_KINDS, ParameterKind

_HEADER_BYTES = 12
_INT16_MAX = 32767
_INT32_MAX = 2**31 - 1
_INTEGER_KINDS = ("WAVEFORM", "DISCRETE")
_BLOCK_VALUES = 1 << 18
_SCALE_ROWS = 4  # Two rows of float32, counted as rows of int16.
_BAD_HEADER, _BAD_DATA = 6313, 6350

_CRC_MODULUS, _CRC_PERIOD = 36897, 525
# 65536 ** 525 leaves 1, so the words' weights repeat. This many add up exactly in float64.
_CRC_WEIGHTS = np.tile([float(pow(65536, n, _CRC_MODULUS)) for n in range(_CRC_PERIOD)][::-1], 32)


@dataclass(frozen=True, eq=False)
class Parameters:
    """The content of a parameter file.

    `data` has a row a frame: float32, or int16 for WAVEFORM (one column) and DISCRETE. `period` is
    the time between rows in units of 100 ns. `kind` never has _C or _K, which only tell how a file
    was stored: `compressed` and `checksum` say that.
    """

    data: NDArray[Any]
    period: int
    kind: ParameterKind
    compressed: bool = False
    checksum: bool = False


class _Header(NamedTuple):
    rows: int
    period: int
    row_bytes: int
    code: int

    @classmethod
    def unpack(cls, data: bytes, order: str) -> _Header:
        return cls(*struct.unpack_from(order + "iihH", data))

    def fault(self) -> str | None:
        """Why no parameter file could have this header."""
        if self.code & 0x3F >= BASE_KINDS.index("ANON"):
            return f"kind code {self.code}"
        kind = ParameterKind(self.code)
        if self.row_bytes <= 0 or self.row_bytes % _item_bytes(kind):
            return f"{self.row_bytes} bytes a frame"
        if kind.base == "WAVEFORM" and (self.row_bytes != 2 or "C" in kind):
            return f"{kind} with {self.row_bytes} bytes a sample"
        if self.rows < _SCALE_ROWS * _is_scaled(kind):
            return f"{self.rows} frames"
        return f"period {self.period}" if self.period < 0 else None

    def fits(self, size: int) -> bool:
        """Whether this header accounts for a file of the given size."""
        return not self.fault() and size - _HEADER_BYTES - self.rows * self.row_bytes in (0, 2)


def is_parameter_file(data: bytes) -> bool:
    """Whether these bytes have the very length that an HTK header, in either order, gives them."""
    return len(data) >= _HEADER_BYTES and any(
        _Header.unpack(data, order).fits(len(data)) for order in "><"
    )


def parse_parameters(
    data: bytes,
    name: str = "<bytes>",
    *,
    little_endian: bool = False,
    on_truncated: Callable[[str], None] | None = None,
) -> Parameters:
    """Decode a parameter file, and verify its checksum if it has one.

    A file that is cut short is an error, unless `on_truncated` is given: that is then called with
    the message, and the whole frames are returned.
    """
    order = "<" if little_endian else ">"
    header = _checked_header(data, name, order)
    kind = ParameterKind(header.code)
    scale_rows = _SCALE_ROWS * _is_scaled(kind)
    rows = min(header.rows, (len(data) - _HEADER_BYTES) // header.row_bytes)
    end = _HEADER_BYTES + rows * header.row_bytes
    body = memoryview(data)[_HEADER_BYTES:end]
    if rows < header.rows or ("K" in kind and len(data) < end + 2):
        lost = f"{max(rows - scale_rows, 0)} are there" if rows < header.rows else "no checksum"
        message = (
            f"{name}: truncated at byte {len(data)}: "
            f"the header promises {header.rows - scale_rows} frames, {lost}"
        )
        if on_truncated is None or rows <= scale_rows:
            raise HtkError(message, _BAD_HEADER)
        on_truncated(message)
    elif "K" in kind and _checksum(body, order) != struct.unpack_from(order + "H", data, end)[0]:
        raise HtkError(f"{name}: byte {end}: wrong checksum; the file is damaged", _BAD_DATA)
    frames = _decode(body, header.row_bytes, kind, order)
    _require_finite(frames, name)
    plain_kind = (kind.with_base("LPREFC") if kind.base == "IREFC" else kind).without("CK")
    compressed = "C" in kind or kind.base == "IREFC"
    return Parameters(frames, header.period, plain_kind, compressed, "K" in kind)


def format_parameters(
    parameters: Parameters, name: str = "<bytes>", *, little_endian: bool = False
) -> bytes:
    """Encode a parameter file. Waveforms are never compressed and have no checksum."""
    output = io.BytesIO()
    output.writelines(stream_parameters(parameters, name, little_endian=little_endian))
    return output.getvalue()


def stream_parameters(
    parameters: Parameters, name: str = "<bytes>", *, little_endian: bool = False
) -> Iterator[bytes]:
    """As `format_parameters`, in pieces, so that a long file is never in memory twice."""
    order = "<" if little_endian else ">"
    frames = _checked_frames(parameters, name)
    (count, columns), period = frames.shape, parameters.period
    may_compress = parameters.compressed and count > 0
    storage = _storage(parameters.kind.code, may_compress, parameters.checksum)
    if not 0 < (row_bytes := columns * storage.item_bytes) <= _INT16_MAX:
        raise HtkError(f"{name}: an HTK header cannot describe {columns} columns")
    if not 0 <= period <= _INT32_MAX or count > _INT32_MAX - _SCALE_ROWS:
        raise HtkError(f"{name}: period {period} or {count} frames: out of range")
    rows = count + _SCALE_ROWS * storage.is_scaled
    yield struct.pack(order + "iihH", rows, int(period), row_bytes, storage.kind.code)
    crc = 0
    for block in _encode(frames, storage, name):
        piece = block.astype(order + block.dtype.char).tobytes()
        if storage.has_checksum:
            crc = _checksum(piece, order, crc)
        yield piece
    if storage.has_checksum:
        yield struct.pack(order + "H", crc)


def read_parameters(path: Path, *, little_endian: bool = False) -> Parameters:
    """Read a parameter file."""
    return parse_parameters(read_file(path), os.fspath(path), little_endian=little_endian)


def write_parameters(path: Path, parameters: Parameters, *, little_endian: bool = False) -> None:
    """Write a parameter file."""
    write_file(
        path,
        format_parameters(parameters, os.fspath(path), little_endian=little_endian),
    )


def _checked_header(data: bytes, name: str, order: str) -> _Header:
    if len(data) < _HEADER_BYTES:
        cause = f"incomplete header: {len(data)} of 12 bytes" if data else "the file is empty"
        raise HtkError(f"{name}: {cause}", _BAD_HEADER)
    header = _Header.unpack(data, order)
    swapped = _Header.unpack(data, "<" if order == ">" else ">")
    if not header.fits(len(data)) and swapped.fits(len(data)):
        remedy = f"set NATURALREADORDER = {'T' if order == '>' else 'F'}"
        raise HtkError(f"{name}: the header looks byte-swapped; {remedy}", _BAD_HEADER)
    if fault := header.fault():
        raise HtkError(f"{name}: not an HTK parameter file: its header says {fault}", _BAD_HEADER)
    return header


def _is_scaled(kind: ParameterKind) -> bool:
    return "C" in kind and kind.base not in (*_INTEGER_KINDS, "IREFC")


def _item_bytes(kind: ParameterKind) -> int:
    return 2 if "C" in kind or kind.base in (*_INTEGER_KINDS, "IREFC") else 4


class _Storage(NamedTuple):
    kind: ParameterKind  # as the header has it
    item_bytes: int
    is_scaled: bool
    has_checksum: bool


@cache
def _storage(code: int, compressed: bool, checksum: bool) -> _Storage:
    kind = ParameterKind(code).without("CK")
    if checksum and kind.base != "WAVEFORM":
        kind = kind.adding("K")
    if compressed and _item_bytes(kind) == 4:
        kind = kind.adding("C")
    return _Storage(kind, _item_bytes(kind), _is_scaled(kind), "K" in kind)


def _checked_frames(parameters: Parameters, name: str) -> NDArray[Any]:
    frames, base = np.asarray(parameters.data), parameters.kind.base
    if base in _INTEGER_KINDS and frames.ndim == 1:
        frames = frames[:, np.newaxis]
    if frames.ndim != 2 or base == "ANON" or (base == "WAVEFORM" and frames.shape[1] != 1):
        raise HtkError(f"{name}: an array of shape {frames.shape} cannot be stored as {base}")
    if frames.dtype != np.float32 and not (base in _INTEGER_KINDS and frames.dtype == np.int16):
        with np.errstate(over="ignore"):
            frames = frames.astype(np.float32)
    _require_finite(frames, name)
    return frames


def _require_finite(frames: NDArray[Any], name: str) -> None:
    # The sum of squares is quick and needs no memory, but can overflow where the values do not.
    is_suspect = frames.dtype.kind == "f" and not math.isfinite(np.vdot(frames, frames))
    if is_suspect and not np.isfinite(frames).all():
        frame = np.argmin(np.isfinite(frames).all(axis=1))
        raise HtkError(f"{name}: frame {frame} holds NaN or infinity", _BAD_DATA)


def _decode(body: memoryview, row_bytes: int, kind: ParameterKind, order: str) -> NDArray[Any]:
    if _item_bytes(kind) == 4:
        return np.frombuffer(body, order + "f4").reshape(-1, row_bytes // 4).astype(np.float32)
    columns = row_bytes // 2
    integers = np.frombuffer(body, order + "i2").reshape(-1, columns)
    if kind.base == "IREFC":
        return integers.astype(np.float32) / _INT16_MAX
    if not _is_scaled(kind):
        return integers.astype(np.int16)
    scale, offset = np.frombuffer(body, order + "f4", 2 * columns).reshape(2, columns)
    with np.errstate(all="ignore"):  # A damaged scale shows as NaN, which the caller reports.
        return np.asarray((integers[_SCALE_ROWS:] + offset) / scale, np.float32)


def _encode(frames: NDArray[Any], storage: _Storage, name: str) -> Iterator[NDArray[Any]]:
    """The body as float32 or int16, in blocks so that a long file is not copied many times."""
    kind, item_bytes, is_scaled, _ = storage
    if is_scaled:
        scale, offset = _compression_scales(frames)
        yield from (scale, offset)
    step = _BLOCK_VALUES // frames.shape[1]
    for start in range(0, len(frames), step):
        block = frames[start : start + step]
        if item_bytes == 4 or block.dtype == np.int16:
            yield block
        elif is_scaled:
            yield _rounded(block * scale - offset).clip(-_INT16_MAX, _INT16_MAX).astype(np.int16)
        else:
            block = _rounded(block * _INT16_MAX if kind.base == "IREFC" else block)
            if not -_INT16_MAX - 1 <= block.min() <= block.max() <= _INT16_MAX:
                raise HtkError(f"{name}: the values do not fit the 16 bits of {kind.base}")
            yield block.astype(np.int16)


def _compression_scales(
    frames: NDArray[np.float32],
) -> tuple[NDArray[Any], NDArray[Any]]:
    """HTK's A and B, with its mixture of precisions, so that the bytes are the same."""
    high, low = frames.max(axis=0), frames.min(axis=0)
    with np.errstate(all="ignore"):
        span, total = (high - low).astype(np.float64), (high + low).astype(np.float64)
        overflowed = ~np.isfinite(span + total)
        span = np.where(overflowed, high.astype(np.float64) - low, span)
        total = np.where(overflowed, high.astype(np.float64) + low, total)
        scale = (2 * _INT16_MAX / span).astype(np.float32)
        offset = (total * _INT16_MAX / span).astype(np.float32)
    constant = ~np.isfinite(scale)
    return np.where(constant, np.float32(1), scale), np.where(constant, high, offset)


def _rounded(values: NDArray[Any]) -> NDArray[Any]:
    """Round halves away from zero."""
    return np.asarray(np.trunc(values + np.copysign(np.float32(0.5), values)))


def _checksum(body: bytes | memoryview, order: str, earlier: int = 0) -> int:
    """The body, read as one number in base 65536, modulo 36897. It may come in pieces."""
    words, crc, step = np.frombuffer(body, order + "u2"), earlier, _CRC_WEIGHTS.size
    for start in range(0, words.size, step):
        part = words[start : start + step].astype(np.float64)
        shift = _CRC_WEIGHTS.item(-1 - part.size % _CRC_PERIOD)
        crc = int(crc * shift + part.dot(_CRC_WEIGHTS[-part.size :]))
        crc %= _CRC_MODULUS
    return crc
