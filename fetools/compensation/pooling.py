"""Pooling the environment over chunks of speech, with a separate fit for a chunk that differs.

A group is a speaker's utterances, or one long recording, cut into chunks of up to 3 s. Its pooled
fit is one noise, level and channel. A chunk can also get its own fit, with its own noise, which is
used only if its likelihood is clearly higher.

The own fits share a channel c, and their levels are shrunk to a common mean. With a chunk's damped
curvature H and gradient g, its noise and level a, and the channel's prior precision P:

    dc = (P + sum (Hcc - Hca Haa^-1 Hac))^-1 (sum (gc - Hca Haa^-1 ga) - P c)
    da = Haa^-1 (ga - Hac dc)

This estimates the chunk's level h with variance r = 10 (Haa^-1)_hh + 0.15, since frames correlate
and words differ in loudness. With the prior N(m, t), the level becomes m + (h - m) t / (t + r).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fetools.arrays import Floats, equal_ranges, subsampled
from fetools.compensation.environment import (
    MAX_FRAMES,
    MAX_STEP,
    Environment,
    EnvironmentEstimator,
    Statistics,
)
from fetools.compensation.noisy_mixture import NoisyMixture

MAX_CHUNKS = 100  # used to fit one group
_CHUNK_FRAMES = 300
_POOLED_PASSES = 3  # per pass on a single chunk, which would overfit with as many
_VARIANCE_FACTOR, _VARIANCE_OFFSET = 10.0, 0.15  # of r
_GAIN_PER_FRAME, _GAIN_PER_CHUNK = 1.0, 120.0  # the log-likelihood that an own fit must gain
_PREDICTED_FRACTION = 0.25  # of the needed gain; a lower prediction skips the own fit
_DEFAULT_LEVEL_VARIANCE = 1.0


class LevelPrior(NamedTuple):
    """The Gaussian prior N(m, t) of the chunks' levels."""

    mean: float
    variance: float


class Group(NamedTuple):
    """The pooled fit, and the channel and level prior that the chunks' own fits share."""

    pooled: Environment
    channel: Floats
    levels: LevelPrior


def chunk_ranges(num_frames: int) -> list[slice]:
    return equal_ranges(num_frames, -(-num_frames // _CHUNK_FRAMES))


class Pooling:
    """Fits groups and chunks. A given `level` of the speech is held fixed, as is the channel."""

    def __init__(self, estimator: EnvironmentEstimator, passes: int, level: float | None) -> None:
        self._estimator, self._num_iters, self._level = estimator, passes, level
        self._is_level_fixed = level is not None or not passes
        self._last_pooled: tuple[Environment, NoisyMixture] | None = None

    def alone(self, frames: Floats) -> Environment:
        return self._estimator([frames], self._num_iters, level=self._level)

    def pooled(self, chunks: Sequence[Floats]) -> Environment:
        passes = _POOLED_PASSES * self._num_iters
        return self._estimator([np.concatenate(chunks)], passes, level=self._level)

    def group(self, chunks: Sequence[Floats]) -> Group:
        pooled = self.pooled(chunks)
        if self._is_level_fixed:
            return Group(pooled, pooled.channel, LevelPrior(pooled.level, 0))
        limit = max(2, MAX_FRAMES * len(chunks) // sum(map(len, chunks)))
        sample = subsampled(list(chunks), limit)
        if not any(self._may_differ(chunk, pooled) for chunk in sample):
            return Group(pooled, pooled.channel, LevelPrior(pooled.level, _DEFAULT_LEVEL_VARIANCE))
        fits, levels = self._own_fits(sample, None)
        return Group(pooled, fits[0].channel, levels)

    def own_fit(self, chunk: Floats, group: Group) -> Environment | None:
        """The chunk's own fit, or None if the pooled fit is about as good."""
        if not self._may_differ(chunk, group.pooled):
            return None
        own = self.alone(chunk) if self._is_level_fixed else self._own_fits([chunk], group)[0][0]
        pooled = self._under(group.pooled).log_likelihood(chunk)
        gain = self._estimator.log_likelihood(chunk, own) - pooled
        return own if gain > _needed_gain(chunk) else None

    def _under(self, pooled: Environment) -> NoisyMixture:
        """The summary under a pooled fit, which all the chunks of a group are compared with."""
        if (cached := self._last_pooled) is None or cached[0] is not pooled:
            self._last_pooled = cached = pooled, self._estimator.noisy(pooled)
        return cached[1]

    def _may_differ(self, chunk: Floats, pooled: Environment) -> bool:
        """Whether one Newton step predicts enough gain to justify a fit, which costs far more."""
        residuals = self._under(pooled).residuals(chunk)
        stats, size = self._estimator.statistics(residuals), -len(pooled.channel)
        gradient, curvature = stats.gradient[:size], self._estimator.damped(stats)
        mean_gain = gradient @ np.linalg.solve(curvature[:size, :size], gradient)
        variances = pooled.noise.variances[0]
        seen, expected = variances * stats.seen + 1, variances * stats.expected + 1
        variance_gain = np.sum(seen - expected - expected * np.log(seen / expected))
        predicted_gain = (mean_gain + variance_gain) / 2 / len(chunk)
        return bool(predicted_gain > _PREDICTED_FRACTION * _needed_gain(chunk))

    def _own_fits(
        self, chunks: Sequence[Floats], group: Group | None
    ) -> tuple[list[Environment], LevelPrior]:
        """Fit each chunk. The channel and level prior come from `group`, or else are estimated."""
        estimator = self._estimator
        fits = [estimator.start(chunk) for chunk in chunks]
        if group:
            fits = [fit._replace(channel=group.channel) for fit in fits]
        for _ in range(self._num_iters):
            stats = map(estimator.accumulate, chunks, fits)
            steps = [_Step(estimator, fit, each) for fit, each in zip(fits, stats, strict=True)]
            if group:
                channel_step, levels = 0 * group.channel, group.levels
            else:
                channel_step = self._channel_step(steps, fits[0].channel)
                levels = _level_prior(steps, channel_step)
            fits = [step.updated_fit(channel_step, levels) for step in steps]
        return fits, levels

    def _channel_step(self, steps: list["_Step"], channel: Floats) -> Floats:
        prior = self._estimator.channel_precision
        curvature = prior + sum(step.channel_curvature for step in steps)
        gradient = sum(step.channel_gradient for step in steps) - prior @ channel
        return np.linalg.solve(curvature, gradient)


class _Step:
    """One chunk's Newton step, with its noise and level eliminated from the channel's system."""

    def __init__(
        self, estimator: EnvironmentEstimator, fit: Environment, stats: Statistics
    ) -> None:
        self._estimator, self._fit, self._stats = estimator, fit, stats
        curvature, size = estimator.damped(stats), -len(fit.channel)
        self._covariance = np.linalg.inv(curvature[:size, :size])
        self._free_step = self._covariance @ stats.gradient[:size]
        self._coupling = self._covariance @ curvature[:size, size:]
        self.channel_curvature = curvature[size:, size:] - curvature[size:, :size] @ self._coupling
        self.channel_gradient = stats.gradient[size:] - curvature[size:, :size] @ self._free_step
        self.level_variance = float(_VARIANCE_FACTOR * self._covariance[-1, -1] + _VARIANCE_OFFSET)

    def level(self, channel_step: Floats) -> float:
        step = self._free_step[-1] - self._coupling[-1] @ channel_step
        return self._fit.level + float(np.clip(step, -MAX_STEP, MAX_STEP))

    def updated_fit(self, channel_step: Floats, levels: LevelPrior) -> Environment:
        shrinkage_weight = levels.variance / (levels.variance + self.level_variance)
        level = levels.mean + shrinkage_weight * (self.level(channel_step) - levels.mean)
        step = self._free_step - self._coupling @ channel_step
        # Condition the noise's step on the shrunk level.
        regression = self._covariance[-1] / self._covariance[-1, -1]
        step += regression * (level - self._fit.level - step[-1])
        noise = self._estimator.moved_noise(self._fit.noise, step[:-1], self._stats)
        return Environment(noise, level, self._fit.channel + channel_step)


def _needed_gain(chunk: Floats) -> float:
    return _GAIN_PER_FRAME + _GAIN_PER_CHUNK / len(chunk)


def _level_prior(steps: list[_Step], channel_step: Floats) -> LevelPrior:
    levels = np.array([step.level(channel_step) for step in steps])
    variances = np.array([step.level_variance for step in steps])
    mean = np.average(levels, weights=1 / variances)
    variance = np.average((levels - mean) ** 2 - variances, weights=1 / variances**2)
    return LevelPrior(float(mean), max(float(variance), 0))
