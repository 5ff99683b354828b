"""Each frame's state, read from Kaldi's transition-ids or pdf-ids, or from decode-hmm's output."""

import numpy as np

from fetools.arrays import Ints
from fetools.errors import FetoolsError, about
from fetools.model_files.kaldi import KaldiModel
from fetools.model_files.model_file import ModelFile
from fetools.tables.alignments import KaldiAlignments


class StateAlignments:
    """States are numbered as in `model.mixtures()`."""

    def __init__(self, rspecifier: str, model: ModelFile) -> None:
        self._table, self._pdfs = KaldiAlignments(rspecifier), None
        if isinstance(model.content, KaldiModel) and model.content.transitions:
            with about(model.name):
                pdfs, may_repeat = model.content.transitions.by_id()
            if all(_are_transition_ids(self._ids(key), may_repeat) for key in self._table):
                self._pdfs = pdfs
        count = len(model.mixtures())
        for key in self._table:
            states = self.find(key)
            if states is not None and not ((states >= 0) & (states < count)).all():
                raise FetoolsError(f"{rspecifier}: {key} was not aligned by {model.name}")

    def find(self, key: str) -> Ints | None:
        """The key's states, or None if its alignment is missing or empty (decoding failed)."""
        ids = self._ids(key)
        if not len(ids):
            return None
        return ids if self._pdfs is None else self._pdfs[ids]

    def _ids(self, key: str) -> Ints:
        found = self._table.find(key, 0)
        return np.asarray(() if found is None else found, np.int32)


def _are_transition_ids(ids: Ints, may_repeat: Ints) -> bool:
    """Few transition-ids can occur twice in a row, whereas any pdf-id can."""
    is_in_range = ((ids > 0) & (ids < len(may_repeat))).all()
    return bool(is_in_range and may_repeat[ids[1:][ids[1:] == ids[:-1]]].all())
