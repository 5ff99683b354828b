"""Alignments as each frame's state, from Kaldi's transition-ids, its pdf-ids or decode-hmm."""

import numpy as np

from fetools.arrays import Ints
from fetools.errors import FetoolsError, about
from fetools.io.alignments import KaldiAlignments
from fetools.io.kaldi_models import KaldiModel
from fetools.io.model_files import ModelFile


class StateAlignments:
    """States are numbered as in `model.mixtures()`."""

    def __init__(self, rspecifier: str, model: ModelFile) -> None:
        self._table, self._pdfs = KaldiAlignments(rspecifier), None
        if isinstance(model.content, KaldiModel) and model.content.transitions:
            with about(model.name):
                pdfs, is_self_loop = model.content.transitions.by_id()
            if all(_are_transition_ids(self._ids(key), is_self_loop) for key in self._table):
                self._pdfs = pdfs
        count = len(model.mixtures())
        for key in self._table:
            states = self.find(key)
            if states is not None and not ((states >= 0) & (states < count)).all():
                raise FetoolsError(f"{rspecifier}: {key} was not aligned by {model.name}")

    def find(self, key: str) -> Ints | None:
        """None too for an empty one, as from a decoding that failed."""
        ids = self._ids(key)
        if not len(ids):
            return None
        return ids if self._pdfs is None else self._pdfs[ids]

    def _ids(self, key: str) -> Ints:
        found = self._table.find(key, 0)
        return np.asarray(() if found is None else found, np.int32)


def _are_transition_ids(ids: Ints, is_self_loop: Ints) -> bool:
    """Of those, only a self-loop's can come twice in a row. Any pdf-id can."""
    is_in_range = ((ids > 0) & (ids < len(is_self_loop))).all()
    return bool(is_in_range and is_self_loop[ids[1:][ids[1:] == ids[:-1]]].all())
