"""Tables of matrices and vectors."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from io import BufferedReader, BytesIO
from typing import TYPE_CHECKING

import numpy as np

from fetools.arrays import Samples
from fetools.errors import FetoolsError, about, log
from fetools.files.streams import display_name, open_input, read_bytes
from fetools.files.text import BYTE_ORDER_MARK
from fetools.paths import FileName, PlainPath
from fetools.tables import npy, objects
from fetools.tables.loose_files import FEATURE_FILES
from fetools.tables.reader import Entry, Table

if TYPE_CHECKING:
    from fetools.files.spool import CutSources
    from htk_io import Parameters

_RANGE = re.compile(r"(.*)\[([^][]*)\]", re.DOTALL)
_BOUNDS = re.compile(r"([0-9]{1,9}):([0-9]{1,9})")
_ONE_OBJECT = re.compile(rb"\0|\x93NUMPY|(\xef\xbb\xbf)?\s*\[")
_ARCHIVE = re.compile(rb"[^\s\0[]+ (\0B| \[)")
_ROW_SLACK = 2  # rows past the end that Kaldi allows, for frames lost at a segment's edges


class ArrayTable(Table[Samples]):
    """Matrices, vectors or integer vectors, whichever each entry holds."""

    file_kind = FEATURE_FILES
    htk_file: "Parameters | None" = None  # the last entry, if HTK's, for its period and kind
    _widths: frozenset[int] = frozenset()

    def load(self, entry: Entry) -> Samples | None:
        array = super().load(entry)
        if array is None or array.ndim != 2 or not len(array) or array.shape[1] in self._widths:
            return array
        if len(self._widths) == 1:
            log.warning(f"{entry.place}: {array.shape[1]} columns, after {min(self._widths)}")
        self._widths |= {array.shape[1]}
        return array

    @cached_property
    def _whole_matrices(self) -> "CutSources[Parameters | None]":
        from fetools.files.spool import CutSources

        return CutSources()

    @property
    def frame_shift(self) -> float:
        """The last entry's frame shift in seconds. Kaldi stores none, so 10 ms is assumed."""
        return self.htk_file.period / 1e7 if self.htk_file else 0.01

    def _read(self, stream: BufferedReader, name: str) -> Samples:
        self.htk_file = None
        first = stream.peek()[:1]
        if first == npy.MAGIC[:1]:
            return self._checked(npy.read_npy(stream))
        if first != objects.BINARY_MARK[:1]:
            if _ARCHIVE.match(stream.peek()):
                raise FetoolsError(
                    "it is a whole archive; add the entry's offset, as in FILE:12, or read it as "
                    "ark:FILE"
                )
            return self._checked(objects.read_array(stream))
        if (start := stream.read(2)) == objects.BINARY_MARK:
            return self._checked(objects.read_binary_array(stream))
        from fetools.tables.htk import read_embedded_htk

        self.htk_file = read_embedded_htk(start, stream, name)
        return self._checked(self.htk_file.data)

    def _checked(self, array: Samples) -> Samples:
        if not np.isfinite(array).all():
            raise FetoolsError("the values hold NaN or infinity")
        return array

    def _load(self, rxfilename: str) -> Samples:
        if self.specifier.form == "files":
            return self._load_whole(rxfilename)
        ranged = _RANGE.fullmatch(rxfilename)
        if not ranged:
            return super()._load(rxfilename)
        load = super()._load
        matrix, self.htk_file = self._whole_matrices.get(
            ranged[1], lambda: (load(ranged[1]), _header_only(self.htk_file))
        )
        return _apply_range(matrix, ranged[2], rxfilename)

    def _file_of(self, location: str) -> str | None:
        ranged = self.specifier.form == "scp" and _RANGE.fullmatch(location)
        return super()._file_of(ranged[1] if ranged else location)

    def _load_whole(self, rxfilename: str) -> Samples:
        """Read a file that must hold exactly one object."""
        from fetools.tables.htk import IF_HEADERLESS, parse_htk_features
        from htk_io import is_parameter_file

        name = display_name(rxfilename)
        with open_input(rxfilename) as source, about(name):
            data = source.read()
            if is_parameter_file(data):
                self.htk_file = parse_htk_features(data, name)
                return self._checked(self.htk_file.data)
            if not _ONE_OBJECT.match(data):
                raise FetoolsError(
                    "not one matrix of Kaldi's, HTK's or NumPy's; a table needs ark: or scp: "
                    f"before its name, and an HTK script htk:; {IF_HEADERLESS}"
                )
            stream: BufferedReader = BufferedReader(BytesIO(data.removeprefix(BYTE_ORDER_MARK)))
            array = self._read(stream, name)
            if objects.skip_space(stream):
                raise FetoolsError("more follows the first object; a table needs ark: before it")
            return array

    def _load_htk(self, word: str) -> Samples:
        from fetools.htk_errors import htk_errors
        from fetools.tables.htk import parse_htk_features
        from htk_io import ExtendedName

        def load() -> "tuple[Samples, Parameters | None]":
            file = parse_htk_features(read_bytes(PlainPath(source.physical)), source.physical)
            return file.data, _header_only(file)

        with htk_errors():
            source = ExtendedName.parse(word)
            found = self._whole_matrices.get(source.physical, load) if source.segment else load()
            matrix, self.htk_file = found
            rows = matrix[source.rows(len(matrix))]
        return self._checked(rows.copy() if source.segment else rows)


class MatrixTable(ArrayTable):
    """Features or frame likelihoods."""

    def _checked(self, array: Samples) -> Samples:
        if array.dtype.kind != "f":
            raise FetoolsError("expected a matrix, found integers")
        matrix = np.atleast_2d(array) if array.size else np.empty((0, 0), np.float32)
        return super()._checked(matrix)


class VectorTable(ArrayTable):
    """Weights, scores or alignments. A one-row matrix, as in an HTK file, counts as a vector."""

    def _checked(self, array: Samples) -> Samples:
        if array.ndim == 2 and len(array) > 1:
            raise FetoolsError(f"expected a vector, found a matrix of {len(array)} rows")
        return super()._checked(array.reshape(-1))


def read_table(rspecifier: FileName) -> Iterator[tuple[str, Samples]]:
    """Yield each key of a table with its matrix (frames, dim) or vector.

    One feature file, or a folder of them, may be given instead of a table.

    >>> dict(fetools.read_table("ark:feats.ark"))["one0"].shape
    (59, 39)
    """
    return iter(ArrayTable(rspecifier))


def _apply_range(matrix: Samples, ranges: str, name: str) -> Samples:
    """Apply `rows` or `rows,columns`, each `first:last` or `:`."""
    parts = ranges.split(",")
    if len(matrix.shape) != 2 or len(parts) > 2:
        raise FetoolsError(f"{name}: a range is [rows] or [rows,columns], of a matrix")
    slices = []
    for part, size, slack in zip(parts, matrix.shape, (_ROW_SLACK + 1, 0), strict=False):
        bounds = _BOUNDS.fullmatch(f"0:{size - 1}" if part == ":" else part)
        if not bounds:
            raise FetoolsError(f"{name}: a range is first:last or a lone colon, not '{part}'")
        first, last = int(bounds[1]), int(bounds[2])
        if not (first <= last < size + slack and first < size):
            raise FetoolsError(f"{name}: {part} lies outside a matrix of shape {matrix.shape}")
        if last >= size:
            log.warning(f"{name}: the range ends past the last row, {size - 1}; clipped")
        slices.append(slice(first, last + 1))
    return matrix[slices[0]][:, slices[-1] if slices[1:] else slice(None)].copy()


def _header_only(file: "Parameters | None") -> "Parameters | None":
    """A copy of an HTK file that keeps its period and kind but has no frames."""
    return file and replace(file, data=file.data[:0].copy())
