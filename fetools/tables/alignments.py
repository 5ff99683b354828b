"""Alignments by key, from a Kaldi table or an HTK master label file."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath

import numpy as np

from fetools.arrays import Alignment
from fetools.errors import FetoolsError, SkipUtterance
from fetools.files.spool import Spool, Spooled
from fetools.files.streams import display_name, read_bytes
from fetools.htk_errors import htk_errors
from fetools.tables.arrays import VectorTable
from fetools.tables.label_files import parse_checked_mlf
from fetools.tables.specifiers import is_specifier
from htk_io import Label

_UNITS_PER_FRAME = 100_000
_MAX_OVERSHOOT = 4  # frames
_STATE_OF_LAST_MODEL = re.compile(r"s([0-9]+)")
_STATE = re.compile(r".+\[[0-9]+\]")


class KaldiAlignments:
    """Integer vectors, kept in a temporary file so that any process can read them in any order."""

    def __init__(self, rspecifier: str) -> None:
        self._vectors: dict[str, Spooled] = {}
        table, spool = VectorTable(rspecifier), Spool()
        for key, vector in table:
            if key in self._vectors:
                raise FetoolsError(f"{table.name}: the key {key} is there twice")
            if (vector % 1).any():
                raise FetoolsError(f"{table.name}, key {key}: an alignment holds whole numbers")
            self._vectors[key] = spool.keep(vector.astype(np.int32))

    def __iter__(self) -> Iterator[str]:
        return iter(self._vectors)

    def find(self, key: str, seconds: float) -> Alignment | None:
        return self._vectors[key][:] if key in self._vectors else None


class HtkAlignments:
    """Timed labels, found by the stem of their pattern whatever its folder and extension."""

    def __init__(self, rxfilename: str, num_states: int) -> None:
        data, name = read_bytes(rxfilename), display_name(rxfilename)
        if b"#!MLF!#" not in data.replace(b"\0", b"")[:256]:
            raise FetoolsError(f"{name} is not an MLF; for a Kaldi table, write ark:{rxfilename}")
        self._mlf = parse_checked_mlf(data, name)
        patterns = (PurePosixPath(pattern) for pattern, _ in reversed(self._mlf.entries))
        self._names = {pattern.stem: str(pattern) for pattern in patterns}
        self._num_states = num_states

    def find(self, key: str, seconds: float) -> Alignment | None:
        with htk_errors():
            found = self._mlf.find(self._names.get(key, f"./{key}.lab"))
        return _frame_classes(found[0], seconds, self._num_states) if found and found[0] else None


def open_alignments(source: str, num_states: int) -> KaldiAlignments | HtkAlignments:
    return KaldiAlignments(source) if is_specifier(source) else HtkAlignments(source, num_states)


def _frame_classes(labels: Sequence[Label], seconds: float, num_states: int) -> Alignment:
    """Label each frame. A state from `HVite -f` is one class. Other labels become equal states."""
    classes: list[str | None] = [None] * round(seconds * 100)
    model = ""
    for label in labels:
        if label.start is None or label.end is None:
            raise SkipUtterance(f"its label '{label.name}' has no times; align it with HVite -a")
        start, stop = (round(time / _UNITS_PER_FRAME) for time in (label.start, label.end))
        if not 0 <= start <= stop <= len(classes) + _MAX_OVERSHOOT:
            raise SkipUtterance(f"its label '{label.name}' lies outside the {seconds:g} s of audio")
        state = _STATE_OF_LAST_MODEL.fullmatch(label.name)
        if state and (label.auxiliary or model):
            model = label.auxiliary[0][0] if label.auxiliary else model
            names = [f"{model}[{state[1]}]"]
        elif _STATE.fullmatch(label.name):
            names = [label.name]
        else:
            names = [f"{label.name}[{part}]" for part in range(num_states)]
        for frame in range(start, min(stop, len(classes))):
            classes[frame] = names[(frame - start) * len(names) // (stop - start)]
    return classes
