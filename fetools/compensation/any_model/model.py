"""A Gaussian model that is compensated from examples of the noisy speech."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from fetools.arrays import Floats, Ints, Samples, subsampled
from fetools.compensation.any_model.adaptation import fmllr, mllr_adapted
from fetools.compensation.any_model.finding import black_box_for
from fetools.compensation.any_model.posteriors import Pool, pruned_posteriors
from fetools.compensation.any_model.regression import Regression, classes_of, with_ones
from fetools.compensation.any_model.takes import Take
from fetools.compensation.clean_model.folder import ModelFolder
from fetools.compensation.clean_model.model import Features
from fetools.dsp.exponentials import posteriors
from fetools.errors import FetoolsError
from fetools.model_files.model_file import ModelFile, read_model
from fetools.models.gaussians import Gaussians, Mixtures
from fetools.models.quick_scorer import QuickScorer
from fetools.running.inputs import Source

_MAX_MLLR_FRAMES = 12_000
_MIN_FMLLR_FRAMES, _FMLLR_ROUNDS = 500, 2


class Fit(NamedTuple):
    """The compensated Gaussians of the model, and those for features without fMLLR.

    The two differ only for a speaker-adapted model, which has a final.alimdl for the second.
    """

    own: Gaussians
    first_pass: Gaussians


class AnyModel:
    # What cleaning adds to the log-likelihood of a frame. Models of clean speech gained 0.6 to 8 in
    # noise and rooms, and under 0.5 on clean speech. Those that were trained in noise lost 3 to 20.
    HARMFUL_GAIN, HELPFUL_GAIN = -1.0, 0.5

    def __init__(
        self, model: ModelFile, features: Features, read_folder: bool, rate: float | None
    ) -> None:
        self.file = model
        folder = ModelFolder(model.path) if model.path and read_folder else None
        self._states = states = model.without_input_transform().mixtures()
        self._pool = pool = Pool(states)
        self.unchanged = Fit(pool.gaussians, pool.gaussians)
        twin = folder.alignment_model if folder and not model.htk_kind else None
        self._twin, self.is_speaker_adapted = twin and read_model(twin), bool(twin)
        if self._twin:
            if not np.array_equal((others := self._twin.mixtures()).sizes, states.sizes):
                raise FetoolsError(f"{twin} has other Gaussians than {model.name}, so it is stale")
            self.unchanged = Fit(pool.gaussians, pool.counterparts(others))
        guide = self.unchanged.first_pass
        mean = pool.weights @ guide.means
        self.summary = Gaussians(
            mean[None], pool.weights[None] @ (guide.variances + (guide.means - mean) ** 2)
        )
        self.front_end = black_box_for(model, features, folder, self.summary, rate)
        self.files: list[Source] = [*model.files, *self.front_end.files, twin]

    def frames_of(self, takes: Sequence[Take], signals: Iterable[Samples]) -> Floats:
        """The features of a signal for each take, normalised by speaker, in one matrix."""
        box, parts = self.front_end, list[Floats]()
        for _, group in groupby(zip(takes, signals, strict=True), lambda pair: pair[0].speaker):
            parts += box.features([box.statics(signal, take.key) for take, signal in group])
        return np.concatenate(parts)

    def regressed(self, clean: Floats, noisy: Floats) -> Fit:
        if len(clean) != len(noisy):
            raise FetoolsError(
                "the front end drops frames, so clean and noisy ones cannot be paired"
            )
        own, guide = self.unchanged
        shares = pruned_posteriors(guide, self._pool.weights, clean)
        regression = Regression(self._classes, shares, clean, noisy)
        return Fit(regression(own), regression(guide))

    def adapted(self, fit: Fit, frames: Floats) -> Fit:
        """A speaker-adapted model's own Gaussians are left to fMLLR."""
        adapted = mllr_adapted(
            fit.first_pass, self._pool.weights, subsampled(frames, _MAX_MLLR_FRAMES)
        )
        return Fit(fit.own if self.is_speaker_adapted else adapted, adapted)

    def feature_transform(self, fit: Fit, frames: Floats, states: Ints) -> Floats | None:
        """fMLLR, for frames that are held to these states, or None if they are too few."""
        if len(frames) < _MIN_FMLLR_FRAMES:
            return None
        frames, states = (subsampled(each, _MAX_MLLR_FRAMES) for each in (frames, states))
        allowed = np.repeat(np.arange(len(self._states)), self._states.sizes), states
        own, guide = (self._pool.states_with(each).gaussians for each in fit)
        moved = frames
        for _ in range(_FMLLR_ROUNDS):
            matrix = fmllr(
                own, pruned_posteriors(guide, self._states.weights, moved, allowed), frames
            )
            guide, moved = own, with_ones(frames) @ matrix
        return matrix

    def log_likelihood(self, frames: Floats) -> float:
        """The mean over the frames, with all the unchanged model's states as one mixture."""
        return float(posteriors(self.scorer(self.unchanged.first_pass)(frames))[1].mean())

    def scorer(self, gaussians: Gaussians) -> QuickScorer:
        return QuickScorer(self._pool.states_with(gaussians))

    def file_with(self, fit: Fit) -> ModelFile:
        file = self.file.with_gaussians(lambda old: self._pool.replaced(old, fit.own))
        if self._twin:
            new = self._pool.states_with(fit.first_pass).gaussians
            singles = Mixtures(new, np.ones(len(new)), np.ones(len(new), int))
            file.alignment_model = self._twin.with_gaussians(lambda _: singles)
        return file

    @cached_property
    def _classes(self) -> Ints:
        return classes_of(self.unchanged.first_pass)
