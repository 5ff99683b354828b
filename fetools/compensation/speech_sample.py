"""As much of each speaker's noisy speech as an estimate needs, however much there is."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from zlib import crc32

import numpy as np

from fetools.arrays import Floats
from fetools.compensation.clean_model.feature_spec import Observation
from fetools.compensation.clean_model.model import ModelAtRate
from fetools.compensation.pooling import MAX_PIECES, pieces_of
from fetools.errors import FetoolsError, about
from fetools.running.speakers import Speakers
from fetools.tables.corpus import Utterance


class SpeechSample:
    """Some pieces, which their content alone chooses, and the mean of all frames' statics."""

    def __init__(self) -> None:
        self.num_frames = 0
        self._sum: Floats | float = 0.0
        self._ranked: list[tuple[int, Floats]] = []

    def add(self, observed: Observation) -> None:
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


def samples_by_speaker(
    utterances: Iterable[Utterance], model: ModelAtRate, speakers: Speakers | None
) -> Iterator[tuple[str, SpeechSample]]:
    """Each as soon as it is whole. Without `speakers` there is one, who has no name."""
    waiting: dict[str, SpeechSample] = defaultdict(SpeechSample)
    num_unheard = speakers.sizes.copy() if speakers else Counter()
    for key, samples, _, _ in utterances:
        with about(f"key {key}"):
            speaker = speakers.of(key) if speakers else ""
            if speakers and not num_unheard[speaker]:
                raise FetoolsError(f"the audio has a key of {speaker} twice")
            waiting[speaker].add(model.observe(samples, key))
        num_unheard[speaker] -= 1
        if not num_unheard[speaker]:
            yield speaker, waiting.pop(speaker)
    yield from waiting.items()
