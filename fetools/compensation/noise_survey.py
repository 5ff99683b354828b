"""Whether the speakers' noises are alike enough for one compensated model to serve them all."""

from collections import defaultdict
from functools import cache

import numpy as np

from fetools.arrays import Floats, quantile
from fetools.errors import FetoolsError
from fetools.noise_removal.analysis import LOGS_PER_DB, NUM_BANDS, Analysis
from fetools.running.speakers import Speakers
from fetools.tables.corpus import Utterance

_MAX_DEPTH_DB = 25.0  # a noise that lies deeper under the speech hardly matters
_MAX_SPREAD_DB = 4.0  # speakers in one noise spread by up to 2.4, and in six noises by 5.5 to 6
_MIN_FRAMES = 300  # of a speaker who is to be judged


class NoiseSurvey:
    """Measures how far each band's quiet frames lie under its loud ones, for each speaker.

    That depth depends neither on the level nor on the channel.
    """

    def __init__(self, speakers: Speakers | None) -> None:
        self._speakers = speakers
        self._sums: dict[str, Floats] = defaultdict(lambda: np.zeros(1 + NUM_BANDS))

    def add(self, utterance: Utterance) -> None:
        if self._speakers:
            bands, is_sound = _analysis(utterance.rate)(utterance.samples)
            if len(bands := bands[is_sound]):
                depths = (quantile(bands, 0.9) - quantile(bands, 0.1)) / LOGS_PER_DB
                self._sums[self._speakers.get(utterance.key)] += len(bands) * np.append(1, depths)

    def spread(self) -> float:
        """The deviation of the speakers' depths from their mean, in dB."""
        sums = np.array([each for each in self._sums.values() if each[0] >= _MIN_FRAMES])
        if len(sums) < 2:
            return 0.0
        depths = np.minimum(sums[:, 1:] / sums[:, :1], _MAX_DEPTH_DB)
        deviations = depths - np.average(depths, axis=0, weights=sums[:, 0])
        return float(np.sqrt(np.average(np.mean(deviations**2, axis=1), weights=sums[:, 0])))

    def require_one_noise(self) -> None:
        if self.spread() > _MAX_SPREAD_DB:
            raise FetoolsError(
                "the speakers have different noises, so one model cannot serve them all; put "
                "{speaker} in the output's name for a model each, or give --for-cleaned-audio=true "
                "and run remove-noise"
            )


@cache
def _analysis(rate: float) -> Analysis:
    return Analysis(rate, rate)
