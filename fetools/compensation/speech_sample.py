"""As much of each speaker's noisy speech as an estimate needs, however much there is."""

from zlib import crc32

import numpy as np

from fetools.arrays import Floats
from fetools.compensation.clean_model.feature_spec import Observation
from fetools.compensation.pooling import MAX_PIECES, pieces_of


class SpeechSample:
    """Some pieces, which their content alone chooses, and the mean of all frames' statics."""

    def __init__(self) -> None:
        self.num_frames = 0
        self._sum: Floats | float = 0.0
        self._ranked: list[tuple[int, Floats]] = []

    def add(self, key: str, observed: Observation) -> None:
        self.num_frames += len(observed.is_sound)
        self._sum = self._sum + observed.static_sum
        pieces = (observed.frames[rows].copy() for rows in pieces_of(len(observed.frames)))
        self._ranked += [(crc32(piece.tobytes()), piece) for piece in pieces]
        self._ranked = sorted(self._ranked, key=lambda pair: pair[0])[:MAX_PIECES]

    @property
    def pieces(self) -> list[Floats]:
        return [piece for _, piece in self._ranked]

    @property
    def mean(self) -> Floats:
        return np.asarray(self._sum / self.num_frames)
