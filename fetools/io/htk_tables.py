"""The `htk:` specifier: a parameter file for each key, and a script that lists them."""

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import PurePath
from typing import BinaryIO

import htk_io
from fetools.arrays import Samples
from fetools.errors import FetoolsError, SkipUtterance
from fetools.htk_errors import htk_errors
from fetools.io import objects, overlap
from fetools.io.outputs import Outputs
from fetools.io.specifiers import list_in
from fetools.io.streams import display_name, open_file, read_bytes, read_exactly

_UNITS_PER_SECOND = 10_000_000
_HEADER = struct.Struct(">iihH")


@contextmanager
def noting_htk_reads(scope: overlap.Scope | None = None) -> Iterator[None]:
    """Count the files that htk_io opens by itself as inputs, in `scope` or the current one."""

    def note(path: str) -> None:
        with overlap.protecting_inputs(scope) if scope else nullcontext():
            overlap.note_input(path, path)

    with htk_io.watching_reads(note):
        yield


def read_htk_script(name: str) -> list[tuple[str, str]]:
    """Each file of a script, with its stem as the key."""
    with htk_errors():
        words = htk_io.parse_script(read_bytes(name), display_name(name))
        return [(PurePath(htk_io.ExtendedName.parse(word).logical).stem, word) for word in words]


def read_htk_features(word: str) -> htk_io.Parameters:
    with htk_errors():
        source = htk_io.ExtendedName.parse(word)
        with open_file(source.physical, listed=True) as stream:
            file = parse_htk_features(stream.read(), source.physical)
        return replace(file, data=file.data[source.rows(len(file.data))])


@htk_errors()
def parse_in_either_order(data: bytes, name: str) -> htk_io.Parameters:
    """In HTK's byte order, unless only the other accounts for the file's length."""
    try:
        return htk_io.parse_parameters(data, name)
    except htk_io.HtkError as error:
        if "byte-swapped" not in str(error):
            raise
    return htk_io.parse_parameters(data, name, little_endian=True)


def parse_htk_features(data: bytes, name: str) -> htk_io.Parameters:
    file = parse_in_either_order(data, name)
    if file.data.dtype.kind != "f":
        raise FetoolsError(f"{name}: expected features, found {file.kind}")
    return file


def read_embedded_htk(start: bytes, stream: BinaryIO, name: str) -> htk_io.Parameters:
    """A parameter file inside an archive, of which `start` has been read."""
    header = start + stream.read(_HEADER.size - len(start))
    if len(header) == _HEADER.size:
        rows, period, row_bytes, code = _HEADER.unpack(header)
        if period > 0 and row_bytes > 0 and not row_bytes % 2:
            size = rows * row_bytes + 2 * ("K" in htk_io.ParameterKind(code & ~0x3F))
            return parse_htk_features(header + read_exactly(stream, size), name)
    raise FetoolsError("not a Kaldi object: it is neither text nor marked as binary")


def encode_htk(rows: Samples, frame_shift: float, kind: str) -> bytes:
    """A parameter file. A vector becomes its one row."""
    if not rows.size:
        raise SkipUtterance("no frames, and HTK reads no empty file")
    if kind != "WAVEFORM":
        rows = objects.finite_floats(rows.reshape(1, -1) if rows.ndim == 1 else rows)
    period = int(round(frame_shift * _UNITS_PER_SECOND, 3))  # truncated, as in HTK
    with htk_errors():
        file = htk_io.Parameters(rows, period, htk_io.ParameterKind.parse(kind))
        return htk_io.format_parameters(file, "the HTK file")


class HtkFolder:
    """Writes `folder/<key>.htk`, and lists the files in `folder/htk.scp`."""

    def __init__(self, outputs: Outputs, folder: str) -> None:
        outputs.make_folder_for(folder, ".htk")
        self._outputs = outputs
        self._folder = folder
        self._script = outputs.open_file(list_in(folder, "htk"))

    def write(self, key: str, rows: Samples, frame_shift: float, kind: str) -> None:
        if "/" in key or os.sep in key or "=" in key:
            raise FetoolsError("a key that holds / or = cannot name an HTK file")
        data = encode_htk(rows, frame_shift, kind)
        path = os.path.join(self._folder, key + ".htk")
        self._outputs.finish(self._outputs.open_file(path), [data])
        with htk_errors():
            # HTK splits a name at its first =, so a folder that has one needs an alias first.
            self._script.write(
                [htk_io.format_script([f"{key}.htk={path}" if "=" in path else path])]
            )
