"""One environment for many pieces of speech, and a way out for a piece that differs.

A group is a speaker's utterances, or one long recording, cut into pieces of up to 3 s. It has a
pooled fit: one noise, level and channel. Each piece also has its own fit, with its own noise, and
keeps that only if it is clearly better.

Own fits share a channel c, and their levels shrink together. With a piece's damped curvature H and
gradient g, its noise and level a, and the channel's prior precision P:

    dc = (P + sum (Hcc - Hca Haa^-1 Hac))^-1 (sum (gc - Hca Haa^-1 ga) - P c)
    da = Haa^-1 (ga - Hac dc)

That gives the piece a level h, in doubt by r = 10 (Haa^-1)_hh + 0.15, since frames are correlated
and words differ in loudness. If the true levels are N(m, t), it takes m + (h - m) t / (t + r).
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

MAX_PIECES = 100  # that one group is fitted by
_PIECE_FRAMES = 300
_POOLED_PASSES = 3  # for each pass on a piece, which would overfit with as many
_DOUBT_FACTOR, _LEAST_DOUBT = 10.0, 0.15
_LEAST_GAIN, _CHANCE_GAIN = 1.0, 120.0  # for an own fit: in each frame, and in all
_PROMISED_SHARE = 0.25
_UNSEEN_LEVEL_VARIANCE = 1.0


class Levels(NamedTuple):
    """m and t."""

    mean: float
    variance: float


class Group(NamedTuple):
    """The pooled fit, and what the own fits share."""

    pooled: Environment
    channel: Floats
    levels: Levels


def pieces_of(num_frames: int) -> list[slice]:
    return equal_ranges(num_frames, -(-num_frames // _PIECE_FRAMES))


class Pooling:
    """`level` is the speech's, if it is known; the channel is then left alone."""

    def __init__(
        self, estimator: EnvironmentEstimator, num_iters: int, level: float | None
    ) -> None:
        self._estimator, self._num_iters, self._level = estimator, num_iters, level

    def alone(self, frames: Floats) -> Environment:
        return self._estimator([frames], self._num_iters, level=self._level)

    def pooled(self, pieces: Sequence[Floats]) -> Environment:
        passes = _POOLED_PASSES * self._num_iters
        return self._estimator([np.concatenate(pieces)], passes, level=self._level)

    def group(self, pieces: Sequence[Floats]) -> Group:
        pooled = self.pooled(pieces)
        if self._level is not None or not self._num_iters:
            return Group(pooled, pooled.channel, Levels(pooled.level, 0))
        limit = max(2, MAX_FRAMES * len(pieces) // sum(map(len, pieces)))
        some = subsampled(list(pieces), limit)
        if not any(self._may_differ(piece, pooled) for piece in some):
            return Group(pooled, pooled.channel, Levels(pooled.level, _UNSEEN_LEVEL_VARIANCE))
        fits, levels = self._own_fits(some, None)
        return Group(pooled, fits[0].channel, levels)

    def own_fit(self, piece: Floats, group: Group) -> Environment | None:
        """None if the pooled fit serves the piece about as well."""
        if not self._may_differ(piece, group.pooled):
            return None
        is_fixed = self._level is not None or not self._num_iters
        own = self.alone(piece) if is_fixed else self._own_fits([piece], group)[0][0]
        ours, pooled = (self._estimator.log_likelihood(piece, fit) for fit in (own, group.pooled))
        return own if ours - pooled > _needed_gain(piece) else None

    def _may_differ(self, piece: Floats, pooled: Environment) -> bool:
        """Whether one Newton step promises a fair share of the gain. A fit costs far more."""
        statistics, size = self._estimator.accumulate(piece, pooled), -len(pooled.channel)
        gradient, curvature = statistics.gradient[:size], self._estimator.damped(statistics)
        of_means = gradient @ np.linalg.solve(curvature[:size, :size], gradient)
        seen, expected = (
            pooled.noise.variances[0] * each + 1 for each in (statistics.seen, statistics.expected)
        )
        of_variances = np.sum(seen - expected - expected * np.log(seen / expected))
        promise = (of_means + of_variances) / 2 / len(piece)
        return bool(promise > _PROMISED_SHARE * _needed_gain(piece))

    def _own_fits(
        self, pieces: Sequence[Floats], group: Group | None
    ) -> tuple[list[Environment], Levels]:
        """What the fits share is found with them, unless `group` gives it."""
        estimator = self._estimator
        fits = [estimator.start(piece) for piece in pieces]
        if group:
            fits = [fit._replace(channel=group.channel) for fit in fits]
        for _ in range(self._num_iters):
            steps = [
                _Step(estimator, fit, estimator.accumulate(piece, fit))
                for piece, fit in zip(pieces, fits, strict=True)
            ]
            change = 0 * group.channel if group else self._channel_step(steps, fits[0].channel)
            levels = group.levels if group else _levels(steps, change)
            fits = [step.taken(change, levels) for step in steps]
        return fits, levels

    def _channel_step(self, steps: list["_Step"], channel: Floats) -> Floats:
        prior = self._estimator.channel_precision
        curvature = prior + sum(step.channel_curvature for step in steps)
        gradient = sum(step.channel_gradient for step in steps) - prior @ channel
        return np.linalg.solve(curvature, gradient)


class _Step:
    """One piece's part in a pass, with its noise and level eliminated."""

    def __init__(
        self, estimator: EnvironmentEstimator, fit: Environment, statistics: Statistics
    ) -> None:
        self._estimator, self._fit, self._statistics = estimator, fit, statistics
        curvature, size = estimator.damped(statistics), -len(fit.channel)
        self._covariance = np.linalg.inv(curvature[:size, :size])
        self._alone = self._covariance @ statistics.gradient[:size]
        self._coupling = self._covariance @ curvature[:size, size:]
        self.channel_curvature = curvature[size:, size:] - curvature[size:, :size] @ self._coupling
        self.channel_gradient = statistics.gradient[size:] - curvature[size:, :size] @ self._alone
        self.doubt = float(_DOUBT_FACTOR * self._covariance[-1, -1] + _LEAST_DOUBT)

    def level(self, channel_step: Floats) -> float:
        step = self._alone[-1] - self._coupling[-1] @ channel_step
        return self._fit.level + float(np.clip(step, -MAX_STEP, MAX_STEP))

    def taken(self, channel_step: Floats, levels: Levels) -> Environment:
        trust = levels.variance / (levels.variance + self.doubt)
        level = levels.mean + trust * (self.level(channel_step) - levels.mean)
        step = self._alone - self._coupling @ channel_step
        # The noise's best step, given that the level's is this one.
        step += (
            self._covariance[-1] / self._covariance[-1, -1] * (level - self._fit.level - step[-1])
        )
        noise = self._estimator.moved_noise(self._fit.noise, step[:-1], self._statistics)
        return Environment(noise, level, self._fit.channel + channel_step)


def _needed_gain(piece: Floats) -> float:
    return _LEAST_GAIN + _CHANCE_GAIN / len(piece)


def _levels(steps: list[_Step], channel_step: Floats) -> Levels:
    levels = np.array([step.level(channel_step) for step in steps])
    doubts = np.array([step.doubt for step in steps])
    mean = np.average(levels, weights=1 / doubts)
    variance = np.average((levels - mean) ** 2 - doubts, weights=1 / doubts**2)
    return Levels(float(mean), max(float(variance), 0))
