"""Kaldi's matrices, vectors and numbers, in binary and in text."""

import math
import os
import re
import struct
from collections.abc import Iterator, Sequence
from io import BufferedReader

import numpy as np

from fetools.arrays import Floats, Ints, Samples, row_ranges
from fetools.errors import FetoolsError
from fetools.files.outputs import Chunk
from fetools.files.streams import read_exactly
from fetools.tables import compression

BINARY_MARK = b"\0B"
SPACE = re.compile(rb"\s")

_FLOAT = np.dtype("<f4")
_PLAIN_TOKENS = {b"FM": ("<f4", 2), b"DM": ("<f8", 2), b"FV": ("<f4", 1), b"DV": ("<f8", 1)}
_TAGGED_INT = np.dtype([("size", "u1"), ("value", "<i4")])
_NOT_BLANK = re.compile(rb"[^ \t]")
_NOT_SPACE = re.compile(rb"\S")
_CLOSING = re.compile(rb"[]\0]")
_LINE_END = re.compile(rb"[\r\n\0]")
MAX_TOKEN_BYTES = 4096
_MAX_TEXT_OBJECT_BYTES = 1 << 30
_TEXT_ROWS_AT_ONCE = 1024


def read_until(stream: BufferedReader, end: re.Pattern[bytes], limit: int) -> bytes:
    """Read up to a byte that matches `end`, and leave that byte in the stream."""
    chunks, size = [], 0
    while ahead := stream.peek():
        found = end.search(ahead)
        chunks.append(stream.read(found.start() if found else len(ahead)))
        size += len(chunks[-1])
        if size > limit:
            raise FetoolsError(f"not a Kaldi file: {excerpt(chunks[0])} runs past {limit} bytes")
        if found:
            break
    return b"".join(chunks)


def skip_space(stream: BufferedReader) -> bytes:
    """Skip white space, and return the next byte without consuming it."""
    read_until(stream, _NOT_SPACE, _MAX_TEXT_OBJECT_BYTES)
    return stream.peek()[:1]


def read_token(stream: BufferedReader) -> bytes:
    """Read the next word and the one blank after it. Return b"" at the end of the stream."""
    skip_space(stream)
    token = read_until(stream, SPACE, MAX_TOKEN_BYTES)
    if stream.peek()[:1] in (b" ", b"\t"):
        stream.read(1)
    return token


def read_binary_mark(stream: BufferedReader) -> bool:
    if stream.peek()[:1] != b"\0":
        return False
    if stream.read(2) != BINARY_MARK:
        raise FetoolsError("not a Kaldi object: it is neither text nor marked as binary")
    return True


def read_array(stream: BufferedReader) -> Samples:
    """Read a matrix, a vector, an integer vector or a single number, whichever comes next."""
    if read_binary_mark(stream):
        return read_binary_array(stream)
    read_until(stream, _NOT_BLANK, _MAX_TEXT_OBJECT_BYTES)
    line = b"" if stream.peek()[:1] == b"[" else _read_line(stream)
    if not line and skip_space(stream) == b"[":
        return read_text_floats(stream)
    words = line.split()
    values = _numbers(words)
    is_whole = all(word.lstrip(b"+-").isdigit() for word in words)
    return values.astype(np.int32) if is_whole and (abs(values + 0.5) < 2**31).all() else values


def read_binary_array(stream: BufferedReader) -> Samples:
    """Read an array whose binary mark has already been consumed."""
    return _read_int_vector(stream) if stream.peek()[:1] == b"\4" else read_binary_floats(stream)


def read_number(stream: BufferedReader) -> float:
    if read_binary_mark(stream):
        size = stream.read(1)
        if size not in (b"\4", b"\10"):
            raise FetoolsError("expected one number")
        return float(np.frombuffer(read_exactly(stream, size[0]), f"<f{size[0]}")[0])
    values = _numbers(_read_line(stream).split())
    if len(values) != 1:
        raise FetoolsError(f"expected one number, found {len(values)}")
    return float(values[0])


def read_words(stream: BufferedReader) -> list[str]:
    return [os.fsdecode(word) for word in _read_line(stream).split()]


def read_binary_int(stream: BufferedReader) -> int:
    size, value = struct.unpack("<bi", read_exactly(stream, 5))
    if abs(size) != 4:
        raise FetoolsError("damaged: expected a 4-byte integer")
    return int(value)


def read_binary_count(stream: BufferedReader) -> int:
    count = read_binary_int(stream)
    if count < 0:
        raise FetoolsError(f"damaged: a count of {count}")
    return count


def read_binary_floats(stream: BufferedReader) -> Floats:
    token = read_token(stream)
    if token in compression.TOKENS:
        matrix = compression.read_compressed(stream, token)
        if not matrix.size and stream.peek()[:1] == b"\0":
            stream.read(4)  # Kaldi writes too long a header for an empty compressed matrix
        return matrix
    if token not in _PLAIN_TOKENS:
        raise FetoolsError(f"expected a matrix or a vector, found {excerpt(token)}")
    dtype, rank = _PLAIN_TOKENS[token]
    shape = [read_binary_count(stream) for _ in range(rank)]
    size = math.prod(shape)
    values = np.frombuffer(read_exactly(stream, size * int(dtype[-1])), dtype)
    return values.reshape(shape if size else [0] * rank)


def read_text_floats(stream: BufferedReader) -> Floats:
    """`[ 1 2 ]` is a vector; with a line break or `;` inside, it is a matrix."""
    if skip_space(stream) != b"[":
        raise FetoolsError(f"expected '[', found {excerpt(stream.peek())}")
    text = read_until(stream, _CLOSING, _MAX_TEXT_OBJECT_BYTES)[1:]
    if stream.read(1) != b"]":
        raise FetoolsError("truncated: a matrix or vector has no closing ']'")
    lines = text.replace(b";", b"\n").splitlines()
    if len(lines) <= 1:
        return _numbers(b"".join(lines).split())
    rows = [_numbers(words) for line in lines if (words := line.split())]
    widths = {len(row) for row in rows}
    if len(widths) > 1:
        raise FetoolsError(f"a matrix has rows of {min(widths)} and of {max(widths)} values")
    return np.array(rows) if rows else np.empty((0, 0))


def binary_int(value: int) -> bytes:
    return struct.pack("<bi", 4, value)


def binary_header(shape: tuple[int, ...]) -> bytes:
    """The header of a binary float32 matrix or vector."""
    return (b"FM " if len(shape) == 2 else b"FV ") + b"".join(map(binary_int, shape))


def finite_floats(values: Samples) -> Floats:
    """Convert to float32, as Kaldi writes, and reject NaN or infinity. Empty becomes 0 by 0."""
    floats = values
    if not (values.dtype == _FLOAT and values.flags.c_contiguous and values.ndim):
        with np.errstate(over="ignore"):
            floats = np.ascontiguousarray(values, _FLOAT)
    if not floats.size:
        return floats.reshape([0] * floats.ndim)
    # The sum of squares is the fastest test, but it can overflow where the values do not.
    if not (math.isfinite(np.vdot(floats, floats)) or np.isfinite(floats).all()):
        raise FetoolsError("the values hold NaN or infinity, which are never written")
    return floats


def binary_floats(floats: Floats, mark: bytes = b"") -> tuple[Chunk, Chunk]:
    """The header and the body of a binary matrix or vector, given its `finite_floats`."""
    return mark + binary_header(floats.shape), floats.ravel().view(np.uint8).data


def encode_floats(values: Samples, binary: bool) -> Iterator[Chunk]:
    """Encode a matrix or a vector, without the mark that starts a binary object."""
    floats = finite_floats(values)
    if floats.ndim not in (1, 2):
        raise FetoolsError(f"an array of shape {floats.shape} is neither matrix nor vector")
    if binary:
        yield from binary_floats(floats)
    elif floats.ndim == 1 or not floats.size:
        yield b" [ " + b"%.7g " * floats.size % tuple(floats.ravel().tolist()) + b"]\n"
    else:
        yield b" ["
        for part in row_ranges(len(floats), _TEXT_ROWS_AT_ONCE):
            rows = floats[part]
            yield (b"\n  " + b"%.7g " * rows.shape[1]) * len(rows) % tuple(rows.ravel().tolist())
        yield b"]\n"


def encode_ints(values: Ints, binary: bool) -> bytes:
    if not binary:
        return encode_words([str(value) for value in values.tolist()])
    tagged = np.empty(len(values), _TAGGED_INT)
    tagged["size"], tagged["value"] = 4, values
    return binary_int(len(values)) + tagged.tobytes()


def encode_number(value: float, binary: bool) -> bytes:
    if isinstance(value, int):
        return binary_int(value) if binary else b"%d \n" % value
    return struct.pack("<bd", 8, value) if binary else b"%.7g \n" % value


def encode_words(words: Sequence[str]) -> bytes:
    return os.fsencode("".join(word + " " for word in words)) + b"\n"


def excerpt(data: bytes) -> str:
    """The start of some bytes, safe to print on one line."""
    return repr(data[:24])[1:] if data else "the end of the file"


def _read_int_vector(stream: BufferedReader) -> Ints:
    count = read_binary_count(stream)
    tagged = np.frombuffer(read_exactly(stream, count * _TAGGED_INT.itemsize), _TAGGED_INT)
    if (tagged["size"] != 4).any():
        raise FetoolsError("damaged: expected a vector of 4-byte integers")
    return tagged["value"].copy()


def _read_line(stream: BufferedReader) -> bytes:
    line = read_until(stream, _LINE_END, _MAX_TEXT_OBJECT_BYTES)
    if stream.read(1) == b"\0":
        raise FetoolsError(f"not a Kaldi object: it starts {excerpt(line + bytes(1))}")
    return line


def _numbers(words: list[bytes]) -> Floats:
    values: list[float] = []
    try:
        values.extend(map(float, words))  # on an error, it keeps the values before the bad word
    except ValueError:
        if words[0].startswith(b"RIFF"):
            raise FetoolsError("expected numbers, found audio") from None
        raise FetoolsError(f"expected a number, found {excerpt(words[len(values)])}") from None
    return np.array(values)
