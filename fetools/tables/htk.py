"""The `htk:` specifier: a parameter file for each key, and a script that lists them."""

import os
import struct
from pathlib import PurePath
from typing import BinaryIO

import htk_io
from fetools.arrays import Samples
from fetools.errors import FetoolsError, SkipUtterance, log
from fetools.files.signatures import describe_format
from fetools.files.streams import display_name, read_bytes, read_exactly
from fetools.htk_errors import htk_errors
from fetools.tables import objects
from fetools.tables.listed_folders import ListedFolder
from fetools.tables.repeats import repeated_keys, warn_of_repeats

IF_HEADERLESS = "if it has no header, as SPTK and HTS write, save it as .npy"

_UNITS_PER_SECOND = 10_000_000
_HEADER = struct.Struct(">iihH")


@htk_errors()
def read_htk_script(name: str) -> list[tuple[int, str, str]]:
    """The line number, key and name of each file in a script. The key is the file's stem."""
    data, name = read_bytes(name), display_name(name)
    htk_io.parse_script(data, name)  # for an error that names the line
    files = [
        (number, PurePath(htk_io.ExtendedName.parse(word).logical).stem, word)
        for number, line in enumerate(data.splitlines(), 1)
        for word in htk_io.parse_script(line, name)
    ]
    repeats = repeated_keys(lambda: ((number, key) for number, key, _ in files))
    warn_of_repeats(name, repeats, "; a key is a file's stem, and KEY=FILE gives it another")
    return files


def check_header(file: htk_io.Parameters, data: bytes, name: str) -> None:
    """Check for header mistakes that third-party writers make and HTK does not notice."""
    item_bytes = 2 if file.compressed or file.data.dtype.kind != "f" else 4
    row_bytes = item_bytes * file.data.shape[1]
    scale_rows = 4 if file.compressed and file.kind.base != "IREFC" else 0
    surplus = len(data) - _HEADER.size - (len(file.data) + scale_rows) * row_bytes
    if surplus >= max(row_bytes, 3):
        raise FetoolsError(
            f"{name}: {surplus} bytes follow the {len(file.data)} rows that its header counts; "
            "mend the count, or they would be lost"
        )
    full_width = file.data.shape[1] + ("N" in file.kind)  # _N drops the static energy
    if full_width % (file.kind.delta_order + 1) and "T" not in file.kind:
        log.warning(f"{name}: {file.kind} cannot have its {file.data.shape[1]} columns")


@htk_errors()
def parse_in_either_order(data: bytes, name: str) -> htk_io.Parameters:
    """Parse a file as big-endian, like HTK, unless only little-endian explains its length."""
    try:
        return htk_io.parse_parameters(data, name)
    except htk_io.HtkError as error:
        if "byte-swapped" not in str(error):
            if what := describe_format(data):
                raise FetoolsError(f"{name}: not an HTK parameter file: it is {what}") from None
            if not htk_io.is_parameter_file(data):
                error.args = (f"{error}; {IF_HEADERLESS}", *error.args[1:])
            raise
    return htk_io.parse_parameters(data, name, little_endian=True)


def parse_htk_features(data: bytes, name: str) -> htk_io.Parameters:
    file = parse_in_either_order(data, name)
    if file.data.dtype.kind != "f":
        raise FetoolsError(f"{name}: expected features, found {file.kind}")
    check_header(file, data, name)
    return file


def read_embedded_htk(start: bytes, stream: BinaryIO, name: str) -> htk_io.Parameters:
    """Read a parameter file inside an archive. `start` holds the bytes already read."""
    header = start + stream.read(_HEADER.size - len(start))
    if len(header) == _HEADER.size:
        rows, period, row_bytes, code = _HEADER.unpack(header)
        if period > 0 and row_bytes > 0 and not row_bytes % 2:
            checksum_bytes = 2 if "K" in htk_io.ParameterKind(code & ~0x3F) else 0
            size = rows * row_bytes + checksum_bytes
            return parse_htk_features(header + read_exactly(stream, size), name)
    raise FetoolsError(f"not a Kaldi object: neither text nor marked as binary; {IF_HEADERLESS}")


def encode_htk(rows: Samples, frame_shift: float, kind: str) -> bytes:
    """Encode an HTK parameter file. A vector becomes a single row."""
    if not rows.size:
        raise SkipUtterance("no frames, and HTK reads no empty file")
    if kind != "WAVEFORM":
        rows = objects.finite_floats(rows.reshape(1, -1) if rows.ndim == 1 else rows)
    period = int(round(frame_shift * _UNITS_PER_SECOND, 3))  # truncated, as in HTK
    with htk_errors():
        file = htk_io.Parameters(rows, period, htk_io.ParameterKind.parse(kind))
        return htk_io.format_parameters(file, "the HTK file")


class HtkFolder(ListedFolder):
    """A folder of HTK files, listed in an HTK script."""

    @htk_errors()
    def _line_for(self, key: str, path: str) -> bytes:
        # HTK splits a name at its first =, so a path that contains = needs an alias.
        return htk_io.format_script([f"{key}.htk={path}" if "=" in path else path])

    def _path_for(self, key: str) -> str:
        return os.path.join(self._folder, f"{key}.htk")

    @htk_errors()
    def _entry_on(self, line: bytes) -> tuple[str, str]:
        words = htk_io.parse_script(line, self._list_path)
        name = htk_io.ExtendedName.parse(" ".join(words))
        return PurePath(name.logical).stem, name.physical
