"""Compensating a Gaussian model for a sample of takes: cleaning, regression and adaptation."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from fetools.arrays import Floats, Samples, subsampled
from fetools.compensation.any_model.model import AnyModel, Fit
from fetools.compensation.any_model.stereo import stereo_pairs
from fetools.compensation.any_model.takes import Take
from fetools.dsp.lazy import is_lazy, lazy
from fetools.errors import FetoolsError
from fetools.files.spool import Spool
from fetools.noise_removal.remover import NoiseRemover

_MIN_FRAMES, _JUDGED_FRAMES = 10, 3000
_MAX_VARIANCE_RATIO = 8.0


def cleaned(samples: Samples, rate: float) -> Floats:
    """What remove-noise would write."""
    if not is_lazy(samples):
        return np.rint(_remover(rate)(samples.astype(np.float32)))
    spooled = Spool().keep_joined(map(np.rint, _remover(rate).analyse(samples)))
    return lazy(len(spooled), spooled.__getitem__)


class Heard(NamedTuple):
    """The features (frames, dim) of the same speech, as it is and after cleaning."""

    as_is: Floats
    cleaned: Floats


class Examples:
    """Takes of noisy speech, and the `gain` in log-likelihood that cleaning brings the model.

    `heard` may give the features of more speech than the takes have.
    """

    def __init__(self, model: AnyModel, takes: Sequence[Take], heard: Heard | None = None) -> None:
        self._model, self._takes, self._rate = model, takes, model.front_end.rate
        self._cleaned = [
            cleaned(t.samples, self._rate) if t.cleaned is None else t.cleaned for t in takes
        ]
        self.heard = heard or Heard(
            model.frames_of(takes, (take.samples for take in takes)),
            model.frames_of(takes, self._cleaned),
        )
        if not self.are_enough(takes, self.heard):
            raise FetoolsError("too little sound to find the noise in")
        as_is, after = (
            model.log_likelihood(subsampled(each, _JUDGED_FRAMES)) for each in self.heard
        )
        self.gain = after - as_is

    @staticmethod
    def are_enough(takes: Sequence[Take], heard: Heard) -> bool:
        return min(map(len, heard)) >= _MIN_FRAMES and any(take.samples.var() for take in takes)

    @property
    def cleaning_harms(self) -> bool:
        """If so, the model already knows such noise, and is not a model of clean speech."""
        return self.gain < self._model.HARMFUL_GAIN

    def require_right_front_end(self) -> None:
        """Features from another config vary far more than the model's Gaussians do, or far less."""
        ratios = [each.var(axis=0) / self._model.summary.variances[0] for each in self.heard]
        if len(self.heard.as_is) > _JUDGED_FRAMES / 10 and all(
            each.max() > _MAX_VARIANCE_RATIO or np.median(each) < 1 / _MAX_VARIANCE_RATIO
            for each in ratios
        ):
            raise FetoolsError(
                f"{self._model.file.name} was not trained on this front end's features, since "
                "their variances differ; name the config that made them with --feature-config"
            )

    def fit(self, for_cleaned: bool, to_align: bool, noise: Floats | None = None) -> Fit:
        """The cleaned takes stand in for clean speech. They get the `noise`, or else their own."""
        model, fit = self._model, self._model.unchanged
        if not self.cleaning_harms:
            pairs = list(stereo_pairs(self._takes, self._cleaned, self._rate, noise))
            fit = regressed(model, self._takes, pairs, for_cleaned)
        # Adapting to clean speech removes word errors, but it also moves a tenth of the boundaries.
        adapts = not to_align or self.gain > model.HELPFUL_GAIN
        return model.adapted(fit, self.heard[for_cleaned]) if adapts else fit


def regressed(
    model: AnyModel, takes: Sequence[Take], pairs: list[tuple[Floats, Floats]], for_cleaned: bool
) -> Fit:
    """`pairs` have each take's clean speech, and the same with noise."""
    if all(noisy is clean for clean, noisy in pairs):
        return model.unchanged
    rate = model.front_end.rate
    outcomes = (
        cleaned(noisy, rate) if for_cleaned and noisy is not clean else noisy
        for clean, noisy in pairs
    )
    return model.regressed(
        model.frames_of(takes, (clean for clean, _ in pairs)), model.frames_of(takes, outcomes)
    )


@cache
def _remover(rate: float) -> NoiseRemover:
    return NoiseRemover(rate)
