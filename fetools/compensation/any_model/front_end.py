"""A model's front end as a black box, from audio to the model's input."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from fetools.arrays import Floats, Samples
from fetools.audio.raw import RawFormat
from fetools.tables.corpus import AudioOptions


class BlackBox(ABC):
    """`audio` has the config's rate and channel, and `files` are the configs that were read."""

    audio: AudioOptions
    files: list[str]
    raw_format: RawFormat | None = None
    cleans_audio = False  # as a config with REMOVENOISE does, although `statics` does not
    rate: float
    frame_shift: float
    static_dim: int

    @property
    @abstractmethod
    def description(self) -> str: ...

    @abstractmethod
    def prepare(self, rate: float) -> None:
        """Set the rate and the frame shift, and check that the features fit the model."""

    @abstractmethod
    def statics(self, samples: Samples, key: str) -> Floats:
        """All that can be computed from one utterance alone."""

    @abstractmethod
    def features(self, statics: Sequence[Floats]) -> Iterator[Floats]:
        """The model's input for each of one speaker's utterances, which are normalised together."""
