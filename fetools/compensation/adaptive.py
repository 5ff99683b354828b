"""A model that compensates itself for each speaker or utterance, with no noise sample."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fetools.arrays import Floats, Ints, subsampled
from fetools.compensation.combination import compensate, shifted
from fetools.compensation.environment import (
    CHANNEL_PRECISION,
    MAX_FRAMES,
    Environment,
    EnvironmentEstimator,
)
from fetools.compensation.layout import FeatureLayout
from fetools.compensation.options import NOISE_GAUSSIANS, CompensationOptions
from fetools.compensation.pooling import MAX_PIECES, Group, Pooling, pieces_of
from fetools.compensation.second_pass import SecondPass
from fetools.dsp.linear_map import LinearMap
from fetools.errors import FetoolsError
from fetools.models.fitting import fit_mixture
from fetools.models.gaussians import Gaussians, Mixtures
from fetools.models.quick_scorer import QuickScorer
from fetools.options import option, resolved_options

_TYPICAL_DISTANCE = 1.5  # mean squared deviations; the noise's own frames average 1
_FRAMES_PER_GAUSSIAN = 20
_LOST_MEAN_PRECISION = 3.0
_CHECKED_FRAMES, _MIN_CHECKED_STATES = 200, 10

_Scorer = Callable[[Floats], Floats]


@dataclass(frozen=True, kw_only=True)
class AdaptiveOptions(CompensationOptions, title="Finding the noise"):
    """The options of `compute-pmc-likes` that shape the mathematics.

    >>> fetools.AdaptiveOptions().with_defaults().method
    'extended'
    """

    num_iters: int = option(
        3,
        "Passes of EM for noise, level and channel; a pooled fit has three times as many",
        low=0,
        high=100,
    )
    estimate_gain: bool = option(
        True, "Estimate each utterance's gain and channel, unless --gain is set"
    )
    noise_gaussians: int = option(
        1,
        "Gaussians in the noise, fitted to its frames",
        low=1,
        high=64,
        repeats=False,
        **NOISE_GAUSSIANS,
    )

    @property
    def finds_channel(self) -> bool:
        """Whether the level and the channel are estimated."""
        return self.estimate_gain and self.gain is None


class Adaptation(NamedTuple):
    """What `AdaptiveModel.adapt` found. It is small, and may be pickled.

    >>> frames = spec.observe(speech + noise, 8000, delta_order=2)
    >>> found = fetools.AdaptiveModel(gmm, spec.linear_map(8000)).adapt([frames])
    >>> found.environment.channel.shape, found.transforms
    ((13,), None)
    """

    group: Group
    environment: Environment
    noise: Mixtures
    transforms: Floats | None = None


class AdaptiveModel:
    """The states of a clean model, scored in whatever noise the speech turns out to hold.

    Frames are as `FeatureSpec.observe` gives them, less any digital silence. `mean_is_lost` says
    that an unknown mean was subtracted in training, for which the channel must then stand in.

    >>> adaptive = fetools.AdaptiveModel(gmm, spec.linear_map(8000))
    >>> adaptive.log_likelihoods(spec.observe(speech + noise, 8000, delta_order=2)).shape
    (98, 1)
    """

    def __init__(
        self,
        speech: Mixtures,
        linear_map: LinearMap,
        options: AdaptiveOptions | None = None,
        *,
        mean_is_lost: bool = False,
    ) -> None:
        self._speech, self._map = speech, linear_map
        self._options = options = resolved_options(AdaptiveOptions, options)
        self._layout = FeatureLayout.of_model(speech.gaussians.dim, linear_map)
        self._estimator = EnvironmentEstimator(
            speech,
            linear_map,
            channel_precision=_LOST_MEAN_PRECISION if mean_is_lost else CHANNEL_PRECISION,
        )
        self._is_level_known = not options.finds_channel
        level = np.log(options.gain or 1) if self._is_level_known else None
        self._pooling = Pooling(self._estimator, options.num_iters, level)
        self._latest: tuple[Adaptation, _Scorer] | None = None

    def adapt(self, utterances: Sequence[Floats], states: Sequence[Ints] = ()) -> Adaptation:
        """What one speaker's utterances share. `states` has each frame's, from a first decoding."""
        if states and list(map(len, states)) != list(map(len, utterances)):
            raise FetoolsError("each frame needs one state")
        cuts = [(n, rows) for n, each in enumerate(utterances) for rows in pieces_of(len(each))]
        cuts = subsampled(cuts, MAX_PIECES)
        if not cuts:
            raise FetoolsError("no frames to find the noise in")
        pieces = [utterances[n][rows] for n, rows in cuts]
        group = self._pooling.group(pieces)
        found = Adaptation(group, group.pooled, self._noise(group.pooled, np.concatenate(pieces)))
        if not states:
            return found
        return self._with_states(found, pieces, [states[n][rows] for n, rows in cuts])

    def compensated(self, gaussians: Gaussians, found: Adaptation) -> Mixtures:
        """What any clean Gaussians become in the pooled environment, as from `compensate`."""
        return self._compensated(gaussians, found.environment, found.noise)

    def log_likelihoods(self, frames: Floats, speaker: Adaptation | None = None) -> Floats:
        """(frames, states) for one utterance, alone or with what `adapt` found for its speaker."""
        likelihoods = np.empty((len(frames), len(self._speech)), np.float32)
        if not len(frames):
            return likelihoods
        features, pieces = self._layout.model_features(frames), pieces_of(len(frames))
        if speaker is None and len(pieces) == 1:
            fit = self._pooling.alone(frames)
            return self._scorer(fit, self._noise(fit, frames), None)(features)
        found = speaker or self.adapt([frames])
        for rows in pieces:
            if own := self._pooling.own_fit(frames[rows], found.group):
                score = self._scorer(own, self._noise(own, frames[rows]), None)
            else:
                score = self._shared_scorer(found)
            likelihoods[rows] = score(features[rows])
        return likelihoods

    @cached_property
    def pause_likelihoods(self) -> Floats:
        """(states,) for the clean model's own pause, which stands in for digital silence."""
        return np.asarray(self._speech.log_likelihoods(self._estimator.pause[None])[0])

    @cached_property
    def _second_pass(self) -> SecondPass:
        return SecondPass(self._speech, self._estimator, self._map.dim)

    def _with_states(
        self, first: Adaptation, pieces: list[Floats], states: list[Ints]
    ) -> Adaptation:
        """A second pass on the pieces that share the pooled fit."""
        shared = [
            n for n, each in enumerate(pieces) if not self._pooling.own_fit(each, first.group)
        ]
        if not shared:
            return first
        frames = subsampled(np.concatenate([pieces[n] for n in shared]), MAX_FRAMES)
        aligned = subsampled(np.concatenate([states[n] for n in shared]), MAX_FRAMES)
        self._require_fit(
            first, subsampled(frames, _CHECKED_FRAMES), subsampled(aligned, _CHECKED_FRAMES)
        )
        fit, transforms = self._second_pass(
            frames, aligned, first.environment, fix_level=self._is_level_known
        )
        return Adaptation(first.group, fit, self._noise(fit, frames), transforms)

    def _require_fit(self, found: Adaptation, frames: Floats, states: Ints) -> None:
        """True states nearly always beat a frame's median one; false ones do half the time."""
        if not 0 <= states.min() <= states.max() < len(self._speech):
            raise FetoolsError(f"the model's states are numbered 0 to {len(self._speech) - 1}")
        scores = self._shared_scorer(found)(self._layout.model_features(frames))
        is_likely = scores[np.arange(len(states)), states] > np.median(scores, axis=1)
        if (
            len(self._speech) >= _MIN_CHECKED_STATES
            and is_likely.mean() < 0.7 - len(states) ** -0.5
        ):
            raise FetoolsError("the alignments do not fit this model and audio; decode with them")

    def _shared_scorer(self, found: Adaptation) -> _Scorer:
        latest = self._latest
        if latest is None or latest[0] is not found:
            scorer = self._scorer(found.environment, found.noise, found.transforms)
            self._latest = latest = found, scorer
        return latest[1]

    def _scorer(self, fit: Environment, noise: Mixtures, transforms: Floats | None) -> _Scorer:
        clean = (
            self._speech.gaussians if transforms is None else self._second_pass.adapted(transforms)
        )
        noisy = self._speech.expanded(self._compensated(clean, fit, noise))
        return QuickScorer(noisy)

    def _compensated(self, clean: Gaussians, fit: Environment, noise: Mixtures) -> Mixtures:
        options = replace(self._options, gain=np.exp(fit.level))
        return compensate(shifted(clean, fit.channel), noise, self._map, options)

    def _noise(self, fit: Environment, frames: Floats) -> Mixtures:
        """The estimate itself, or a mixture of the frames that lie within its spread."""
        noise, size = fit.noise, self._options.noise_gaussians
        if size > 1:
            distances = (np.square(frames - noise.means) / noise.variances).mean(axis=1)
            typical = frames[distances < _TYPICAL_DISTANCE]
            if len(typical) >= _FRAMES_PER_GAUSSIAN * size:
                return fit_mixture(typical, size)
        return Mixtures(noise, np.ones(1), np.ones(1, int))
