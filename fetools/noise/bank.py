"""The noises that `add-noise` draws from, which are kept on disk."""

import os

import numpy as np

from fetools.arrays import Floats, Samples
from fetools.dsp.lazy import lazy
from fetools.dsp.resample import SHARP_ZEROS, resample
from fetools.dsp.seeding import generator_for
from fetools.errors import FetoolsError, log, without_warnings
from fetools.files.spool import Spool, Spooled
from fetools.noise.mixing import first_change
from fetools.paths import FileName
from fetools.tables.corpus import Corpus, Recording


class NoiseBank:
    """The first `unused` seconds of each noise are held out. Call `check` before other methods."""

    def __init__(self, source: FileName, unused: float) -> None:
        self._name, self._unused = source, unused
        self._corpus = Corpus(source, any_rate=True, on_disk=True)
        self.table = self._corpus.table
        self._sources: list[Recording | tuple[Spooled, float]] = []
        self._with_sound: list[int] = []
        self._silent: set[int] = set()
        self._prepared: dict[tuple[int, float], Spooled] = {}
        self._spool = Spool()

    def check(self) -> None:
        """Read all noises once, and leave out those with no sound."""
        for recording in self._corpus.recordings():
            for noise in filter(None, self._corpus.utterances(recording)):
                location = recording.entry.location if recording.entry else ""
                used = noise.samples[int(self._unused * noise.rate) :]
                if first_change(used):
                    self._with_sound.append(len(self._sources))
                else:
                    self._silent.add(len(self._sources))
                    nothing = f"--noise-start leaves nothing of its {noise.duration:g} s"
                    problem = f"{location or noise.key}: {'it is silent' if len(used) else nothing}"
                    if self._corpus.size == 1:
                        raise FetoolsError(problem)
                    log.warning(f"{problem}; this noise is left out")
                if os.path.isfile(location):
                    self._sources.append(recording)
                else:
                    self._sources.append((self._spool.keep(noise.samples), noise.rate))
        if not self._with_sound:
            raise FetoolsError(f"{self._name}: no noise to add")

    def choose(self, key: str, seed: int) -> int:
        random = generator_for(f"noise {key}", seed)
        index = int(random.integers(len(self._sources)))
        return int(random.choice(self._with_sound)) if index in self._silent else index

    def at(self, index: int, rate: float) -> Spooled:
        """The part of a noise that is not held out, resampled to `rate`."""
        if (index, rate) not in self._prepared:
            samples, own_rate = self._read(index)
            used = samples[int(self._unused * own_rate) :]
            resampled = resample(used, own_rate, rate, zeros=SHARP_ZEROS)
            self._prepared[index, rate] = self._spool.keep(resampled)
        return self._prepared[index, rate]

    def sample(self, index: int, rate: float, seconds: float) -> Floats:
        """An excerpt of the held-out part if that is usable, or else from the noise's onset."""
        samples, own_rate = self._read(index)
        part = samples[: int(min(self._unused, seconds) * own_rate)]
        if len(part) < own_rate / 2 or not first_change(part):
            start = max(0, first_change(samples) - 1)
            part = samples[start:][: int(seconds * own_rate)]
        return resample(np.asarray(part), own_rate, rate, zeros=SHARP_ZEROS)

    def _read(self, index: int) -> tuple[Samples, float]:
        source = self._sources[index]
        if not isinstance(source, Recording):
            return lazy(len(source[0]), source[0].__getitem__), source[1]
        with without_warnings():  # `check` has already logged them
            (noise,) = self._corpus.utterances(source)
        if noise is None:
            raise FetoolsError(f"{self._name}: a noise can no longer be read")
        return noise.samples, noise.rate
