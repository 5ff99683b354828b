"""A sample of one speaker's noisy speech, of bounded size, to estimate the environment from."""

from heapq import nsmallest
from operator import itemgetter
from zlib import crc32

import numpy as np

from fetools.arrays import Floats
from fetools.compensation.clean_model.feature_spec import Observation
from fetools.compensation.pooling import MAX_CHUNKS, chunk_ranges


class SpeechSample:
    """Chunks chosen by a hash of their content, and the mean of the statics over all frames."""

    def __init__(self) -> None:
        self.num_frames = 0
        self._sum: Floats | float = 0.0
        self._ranked: list[tuple[int, Floats]] = []

    def add(self, key: str, observed: Observation) -> None:
        self.num_frames += len(observed.is_sound)
        self._sum = self._sum + observed.static_sum
        chunks = (observed.frames[rows] for rows in chunk_ranges(len(observed.frames)))
        new = nsmallest(
            MAX_CHUNKS, ((crc32(each.tobytes()), each) for each in chunks), itemgetter(0)
        )
        self._ranked += [(rank, chunk.copy()) for rank, chunk in new]
        self._ranked = sorted(self._ranked, key=itemgetter(0))[:MAX_CHUNKS]

    @property
    def chunks(self) -> list[Floats]:
        return [chunk for _, chunk in self._ranked]

    @property
    def mean(self) -> Floats:
        return np.asarray(self._sum / self.num_frames)
