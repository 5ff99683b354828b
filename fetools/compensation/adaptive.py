"""A model that compensates itself for each speaker or utterance, with no noise sample."""

from collections.abc import Callable, Iterator, Sequence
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
from fetools.compensation.pooling import MAX_CHUNKS, Group, Pooling, chunk_ranges
from fetools.compensation.second_pass import SecondPass
from fetools.dsp.linear_map import LinearMap
from fetools.errors import FetoolsError
from fetools.frontends.finishing import joined
from fetools.models.fitting import fit_mixture
from fetools.models.gaussians import Gaussians, Mixtures
from fetools.models.quick_scorer import QuickScorer
from fetools.options import option, resolved_options

_TYPICAL_DISTANCE = 1.5  # mean squared z-score of a frame; frames of pure noise average 1
_FRAMES_PER_GAUSSIAN = 20
_LOST_MEAN_PRECISION = 3.0  # a weak prior, so that the channel can absorb the unknown mean
_CHECKED_FRAMES, _MIN_CHECKED_STATES = 200, 10

_Scorer = Callable[[Floats], Floats]


@dataclass(frozen=True, kw_only=True)
class AdaptiveOptions(CompensationOptions, title="Finding the noise"):
    """The options of `compute-pmc-likes` that control estimation and compensation.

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
    """The result of `AdaptiveModel.adapt`. It is small, and can be pickled.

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
    """A clean model that scores noisy speech, compensated for the noise estimated from that speech.

    Frames come from `FeatureSpec.observe`, with digital silence removed. `mean_is_lost` means that
    an unknown mean was subtracted in training, so the channel estimate must absorb it.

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
        precision = _LOST_MEAN_PRECISION if mean_is_lost else CHANNEL_PRECISION
        self._estimator = EnvironmentEstimator(speech, linear_map, channel_precision=precision)
        self._is_level_known = not options.finds_channel
        level = np.log(options.gain or 1) if self._is_level_known else None
        self._pooling = Pooling(self._estimator, options.num_iters, level)
        self._cached_scorer: tuple[Adaptation, _Scorer] | None = None

    def adapt(self, utterances: Sequence[Floats], states: Sequence[Ints] = ()) -> Adaptation:
        """Adapt to one speaker. `states` gives each frame's state, from a first decoding pass."""
        if states and list(map(len, states)) != list(map(len, utterances)):
            raise FetoolsError("each frame needs one state")
        cuts = [(n, rows) for n, each in enumerate(utterances) for rows in chunk_ranges(len(each))]
        cuts = subsampled(cuts, MAX_CHUNKS)
        if not cuts:
            raise FetoolsError("no frames to find the noise in")
        chunks = [utterances[n][rows] for n, rows in cuts]
        group = self._pooling.group(chunks)
        found = Adaptation(group, group.pooled, self._noise(group.pooled, np.concatenate(chunks)))
        if not states:
            return found
        return self._refined(found, chunks, [states[n][rows] for n, rows in cuts])

    def compensated(self, gaussians: Gaussians, found: Adaptation) -> Mixtures:
        """Apply `compensate` to any clean Gaussians, with the pooled estimate in `found`."""
        return self._compensated(gaussians, found.environment, found.noise)

    def log_likelihoods(self, frames: Floats, speaker: Adaptation | None = None) -> Floats:
        """Score one utterance as (frames, states). `speaker` is an optional result of `adapt`."""
        blocks = self.likelihood_blocks(frames, speaker)
        return joined(blocks, len(frames), len(self._speech))

    def likelihood_blocks(self, frames: Floats, speaker: Adaptation | None) -> Iterator[Floats]:
        """Like `log_likelihoods`, a few seconds at a time."""
        chunks = [frames[rows] for rows in chunk_ranges(len(frames))]
        if speaker is None and len(chunks) == 1:
            fit = self._pooling.alone(frames)
            yield self._scorer(fit, self._noise(fit, frames), None)(
                self._layout.model_features(frames)
            )
            return
        for chunk in chunks:
            speaker = speaker or self.adapt([frames])
            own = self._pooling.own_fit(chunk, speaker.group)
            score = (
                self._scorer(own, self._noise(own, chunk), None)
                if own
                else self._shared_scorer(speaker)
            )
            yield score(self._layout.model_features(chunk))

    @cached_property
    def pause_likelihoods(self) -> Floats:
        """The scores (states,) of the clean model's pause, which are used for digital silence."""
        speech = replace(self._speech)  # a copy, or its cached tables would stay in memory
        return np.asarray(speech.log_likelihoods(self._estimator.pause[None])[0])

    @cached_property
    def _second_pass(self) -> SecondPass:
        return SecondPass(self._speech, self._estimator, self._map.dim)

    def _refined(self, first: Adaptation, chunks: list[Floats], states: list[Ints]) -> Adaptation:
        """Run the second pass on the chunks that share the pooled fit."""
        own_fits = [self._pooling.own_fit(chunk, first.group) for chunk in chunks]
        shared = [n for n, own in enumerate(own_fits) if own is None]
        if not shared:
            return first
        frames = subsampled(np.concatenate([chunks[n] for n in shared]), MAX_FRAMES)
        aligned = subsampled(np.concatenate([states[n] for n in shared]), MAX_FRAMES)
        self._check_alignment(first, frames, aligned)
        fit, transforms = self._second_pass(
            frames, aligned, first.environment, fix_level=self._is_level_known
        )
        return Adaptation(first.group, fit, self._noise(fit, frames), transforms)

    def _check_alignment(self, found: Adaptation, frames: Floats, states: Ints) -> None:
        """A correct state nearly always beats the frame's median; a wrong one, half the time."""
        frames, states = subsampled(frames, _CHECKED_FRAMES), subsampled(states, _CHECKED_FRAMES)
        if not 0 <= states.min() <= states.max() < len(self._speech):
            raise FetoolsError(f"the model's states are numbered 0 to {len(self._speech) - 1}")
        scores = self._shared_scorer(found)(self._layout.model_features(frames))
        is_likely = scores[np.arange(len(states)), states] > np.median(scores, axis=1)
        min_fraction = 0.7 - len(states) ** -0.5
        if len(self._speech) >= _MIN_CHECKED_STATES and is_likely.mean() < min_fraction:
            raise FetoolsError("the alignments do not fit this model and audio; make them again")

    def _shared_scorer(self, found: Adaptation) -> _Scorer:
        cached = self._cached_scorer
        if cached is None or cached[0] is not found:
            scorer = self._scorer(found.environment, found.noise, found.transforms)
            self._cached_scorer = cached = found, scorer
        return cached[1]

    def _scorer(self, fit: Environment, noise: Mixtures, transforms: Floats | None) -> _Scorer:
        clean = self._speech.gaussians
        if transforms is not None:
            clean = self._second_pass.adapted(transforms)
        return QuickScorer(self._speech.expanded(self._compensated(clean, fit, noise)))

    def _compensated(self, clean: Gaussians, fit: Environment, noise: Mixtures) -> Mixtures:
        options = replace(self._options, gain=np.exp(fit.level))
        is_stable = options.with_defaults().method == "extended"  # it takes no large exponentials
        linear_map = self._map.in_float32 if is_stable else self._map
        return compensate(shifted(clean, fit.channel), noise, linear_map, options)

    def _noise(self, fit: Environment, frames: Floats) -> Mixtures:
        """The noise model: the estimated Gaussian, or a mixture fitted to the frames near it."""
        noise, size = fit.noise, self._options.noise_gaussians
        if size > 1:
            distances = (np.square(frames - noise.means) / noise.variances).mean(axis=1)
            typical = frames[distances < _TYPICAL_DISTANCE]
            if len(typical) >= _FRAMES_PER_GAUSSIAN * size:
                return fit_mixture(typical, size)
        return Mixtures(noise, np.ones(1), np.ones(1, int))
