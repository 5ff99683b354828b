"""The `htk:` specifier: a parameter file for each key, and a script that lists them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import PurePath

import htk_io
from fetools.arrays import Samples
from fetools.errors import FetoolsError, SkipUtterance
from fetools.htk_errors import htk_errors
from fetools.io import objects, overlap
from fetools.io.outputs import Outputs
from fetools.io.streams import display_name, open_file, read_bytes

SCRIPT_NAME = "htk.scp"

_UNITS_PER_SECOND = 10_000_000


@contextmanager
def noting_htk_reads(scope: overlap.Scope | None = None) -> Iterator[None]:
    """Count the files that htk_io opens by itself as inputs, in `scope` or the current one."""

    def note(path: str) -> None:
        with overlap.protecting_inputs(scope) if scope else nullcontext():
            overlap.note_input(path, path)

    with htk_io.watching_reads(note):
        yield


def read_htk_script(name: str) -> list[tuple[str, str]]:
    """Each file of a script, or of the script in a folder, with its stem as the key."""
    if os.path.isdir(name):
        name = os.path.join(name, SCRIPT_NAME)
    with htk_errors():
        words = htk_io.parse_script(read_bytes(name), display_name(name))
        return [(PurePath(htk_io.ExtendedName.parse(word).logical).stem, word) for word in words]


def read_htk_features(word: str) -> htk_io.Parameters:
    with htk_errors():
        source = htk_io.ExtendedName.parse(word)
        with open_file(source.physical, listed=True) as stream:
            file = htk_io.parse_parameters(stream.read(), source.physical)
        if file.data.dtype.kind != "f":
            raise FetoolsError(f"{source.physical}: expected features, found {file.kind}")
        return replace(file, data=file.data[source.rows(len(file.data))])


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
        self._script = outputs.open_file(os.path.join(folder, SCRIPT_NAME))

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
