"""Estimating the noise, the level of the speech and its channel from noisy speech alone.

This is EM through the VTS approximation (Moreno, Raj and Stern 1996), with the Gauss-Newton form
of joint adaptation to noise and channel (Li et al. 2007). A small mixture summarises the whole
model. Every step is equivariant to the level of the recording, so that level does not matter.

The parameters are t = (noise's static mean, level, channel). Extended VTS then gives Gaussian
k a noisy mean m_k, a diagonal covariance S_k and a Jacobian D_k = dm_k/dt. With the posteriors g_tk
of the frames y_t, a pass raises

    Q(t) = sum_tk g_tk log N(y_t; m_k, S_k) - c |channel in log bands|^2 / 2

by one damped Gauss-Newton step, on the statics alone:

    H = sum_k (sum_t g_tk) D_k' S_k^-1 D_k        b = sum_k D_k' S_k^-1 sum_t g_tk (y_t - m_k)
    t += (H + damping + prior)^-1 (b - prior t)

Each variance v_j of the noise, of any order, takes a fixed-point step of our own. With the noise's
Jacobian F_k, v_j is scaled by the ratio of the squared errors seen to those expected:

    seen_j = sum_ki F_kij^2 sum_t g_tk (y_ti - m_ki)^2 / S_ki^2
    expected_j = sum_ki F_kij^2 sum_t g_tk / S_ki
    v_j *= (v_j seen_j + 5) / (v_j expected_j + 5)

H, b, seen and expected are sums over frames, so utterances are pooled by adding them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fetools.arrays import Floats, quantile, subsampled
from fetools.compensation.band_gaussians import BandGaussians
from fetools.compensation.combination import shifted
from fetools.compensation.layout import FeatureLayout
from fetools.compensation.noisy_mixture import NoisyMixture, Residuals
from fetools.dsp.linear_map import LinearMap
from fetools.dsp.noise_estimation import (
    frame_levels,
    quietest_frames,
    subtracted_bands,
    updated_variances,
)
from fetools.errors import FetoolsError
from fetools.frontends.finishing import frame_ranges
from fetools.models.gaussians import Gaussians, Mixtures
from fetools.models.summary import summarise

SUMMARY_SIZE = 128
MAX_FRAMES = 3000  # used per utterance
# EM narrows a noise that starts too wide, but takes bursts for speech if it starts too narrow.
_QUIET_FRACTION = 0.75
_LOUD_FRAMES, _LOUD_GAUSSIANS = 0.9, 0.75  # these two quantiles are assumed to be equally loud
MAX_STEP = 2.0  # in log bands
_MIN_VARIANCE = 1e-4
CHANNEL_PRECISION = 30.0  # c: without it, the channel would explain away the words
_PAUSE_WEIGHT = 0.3  # pauses are far commoner than their share of the states


class Environment(NamedTuple):
    """A Gaussian model of the noise, and the level and channel of the speech.

    `noise` is (1, observed dim). `level` is the log power of the speech relative to the model's,
    and `channel` (static dim,) is a further offset of the static features.

    >>> frames = spec.observe(speech + noise, 8000, delta_order=2)
    >>> found = fetools.estimate_environment(frames, gmm, spec.linear_map(8000))
    >>> found.noise.means.shape, found.channel.shape
    ((1, 42), (13,))
    """

    noise: Gaussians
    level: float
    channel: Floats


@dataclass(frozen=True, eq=False)
class Statistics:
    """H, b, seen and expected of the module's equations. Pool them with `+` or `sum`."""

    curvature: Floats
    gradient: Floats
    seen: Floats
    expected: Floats

    def __add__(self, other: "Statistics") -> "Statistics":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Statistics(*(left + right for left, right in pairs))

    def __radd__(self, zero: int) -> "Statistics":
        return self


class EnvironmentEstimator:
    """The EM steps that estimate an `Environment`, for one model of clean speech.

    Frames (count, observed dim) come from `FeatureSpec.observe`. A lower `channel_precision`
    weakens the prior that keeps the channel near zero.

    >>> frames = spec.observe(speech + noise, 8000, delta_order=2)
    >>> estimator = fetools.EnvironmentEstimator(gmm, spec.linear_map(8000))
    >>> found = estimator.start(frames)
    >>> for _ in range(3):
    ...     halves = (estimator.accumulate(half, found) for half in (frames[:50], frames[50:]))
    ...     found = estimator.update(found, sum(halves))
    >>> estimator.posteriors(frames, found).shape == (98, len(estimator.summary.gaussians))
    True
    """

    def __init__(
        self,
        speech: Mixtures,
        linear_map: LinearMap,
        *,
        channel_precision: float = CHANNEL_PRECISION,
    ) -> None:
        self._layout = FeatureLayout.of_model(speech.gaussians.dim, linear_map)
        self._map, self._noise_map = linear_map, linear_map.for_noise()
        # The level is one direction of the channel: (noise, speech's offset) = this @ t.
        size = self._noise_map.dim
        level = np.append(np.zeros(size), linear_map.level)
        self._to_parameters = np.insert(np.eye(len(level)), size, level, axis=1)
        self.summary = summarise(speech, SUMMARY_SIZE)
        levels = frame_levels(BandGaussians(self.summary.gaussians, linear_map).bands)
        self._loud_level = np.quantile(
            levels, _LOUD_GAUSSIANS, weights=self.summary.weights, method="inverted_cdf"
        )
        self.pause = np.zeros(speech.gaussians.dim)  # the quietest Gaussian's statics, held steady
        quietest, statics = levels.argmin(), slice(linear_map.dim)
        self.pause[statics] = self.summary.gaussians.means[quietest, statics]
        self.channel_precision = channel_precision * linear_map.inverse.T @ linear_map.inverse
        weights = (1 - _PAUSE_WEIGHT) * self.summary.weights
        weights[quietest] += _PAUSE_WEIGHT
        self.summary = replace(self.summary, weights=weights)

    def __call__(
        self,
        utterances: Sequence[Floats],
        num_iters: int,
        *,
        noise: Gaussians | None = None,
        level: float | None = None,
    ) -> Environment:
        """Estimate one environment for all the utterances, by `start` and `num_iters` EM steps."""
        for frames in utterances:
            self._layout.by_order(frames)  # only to check them
        fix_noise, fix_level = noise is not None, level is not None
        found = self.start(np.concatenate(utterances), noise=noise, level=level)
        samples = [subsampled(frames, MAX_FRAMES) for frames in utterances]
        for _ in range(num_iters):
            first, *others = map(self.statistics, map(self.noisy(found).residuals, samples))
            found = self.update(found, sum(others, first), fix_noise=fix_noise, fix_level=fix_level)
        return found

    def start(
        self, frames: Floats, *, noise: Gaussians | None = None, level: float | None = None
    ) -> Environment:
        """Guess what is not given: the noise from the quiet frames, the level from the loud."""
        by_order = self._layout.by_order(frames)
        if not len(by_order):
            raise FetoolsError("no frames to find the noise in")
        bands = by_order[:, 0] @ self._noise_map.in_float32.inverse.T
        if noise is None:
            noise = _first_noise(by_order, bands)
        self._layout.require_observed(noise.dim, "the noise")
        level = self._first_level(bands, noise) if level is None else level
        return Environment(noise, level, np.zeros(self._map.dim))

    def posteriors(self, frames: Floats, environment: Environment) -> Floats:
        """The posteriors (frames, Gaussians) under `summary`, compensated for the environment."""
        return self.noisy(environment).posteriors(frames)[0]

    def log_likelihood(self, frames: Floats, environment: Environment) -> float:
        """The mean log-likelihood per frame under `summary`, compensated for the environment."""
        return self.noisy(environment).log_likelihood(frames)

    def accumulate(self, frames: Floats, environment: Environment) -> Statistics:
        """The E step."""
        return self.statistics(self.noisy(environment).residuals(frames))

    def update(
        self,
        environment: Environment,
        statistics: Statistics,
        *,
        fix_noise: bool = False,
        fix_level: bool = False,
    ) -> Environment:
        """The M step. The channel is updated only if neither the noise nor the level is fixed."""
        size = self._noise_map.dim
        is_fixed = [fix_noise, fix_level, fix_noise or fix_level]
        is_free = ~np.repeat(is_fixed, [size, 1, self._map.dim])
        curvature, gradient = self.damped(statistics), statistics.gradient.copy()
        curvature[size + 1 :, size + 1 :] += self.channel_precision
        gradient[size + 1 :] -= self.channel_precision @ environment.channel
        step = np.zeros(len(gradient))
        step[is_free] = np.linalg.solve(curvature[is_free][:, is_free], gradient[is_free])
        noise_step, (level_step,), channel_step = np.split(step, [size, size + 1])
        noise = environment.noise
        if not fix_noise:
            noise = self.moved_noise(noise, noise_step, statistics)
        level = environment.level + float(np.clip(level_step, -MAX_STEP, MAX_STEP))
        return Environment(noise, level, environment.channel + channel_step)

    def damped(self, statistics: Statistics) -> Floats:
        """The curvature H, with a damping of 1 for each log band of the noise and for the level."""
        size, to_bands = self._noise_map.dim, self._noise_map.inverse
        curvature = statistics.curvature.copy()
        curvature[:size, :size] += to_bands.T @ to_bands
        curvature[size, size] += 1
        return curvature

    def moved_noise(self, noise: Gaussians, step: Floats, statistics: Statistics) -> Gaussians:
        """Move the noise's static mean by `step`, limited to MAX_STEP, and update its variances."""
        excess = max(1, np.abs(self._noise_map.inverse @ step).max() / MAX_STEP)
        variances = updated_variances(noise.variances, statistics.seen, statistics.expected)
        return shifted(Gaussians(noise.means, np.maximum(variances, _MIN_VARIANCE)), step / excess)

    def noisy(self, environment: Environment, speech: Mixtures | None = None) -> NoisyMixture:
        """The mixture `speech`, or else `summary`, under the environment."""
        offset = environment.level * self._map.level + environment.channel
        return NoisyMixture(speech or self.summary, offset, environment.noise, self._layout)

    def statistics(self, residuals: Residuals) -> Statistics:
        """Sum the residuals over the Gaussians, through the Jacobians."""
        rule, precisions, errors, squared_errors = residuals
        jacobian, to_parameters = rule.jacobians, self._to_parameters
        curvature = jacobian.T @ (jacobian * precisions[:, 0].reshape(-1, 1))
        spreads = np.concatenate([squared_errors, precisions], axis=1) @ rule.squared_noise_jacobian
        seen, expected = spreads.sum(axis=0, dtype=np.float64).reshape(2, -1)
        return Statistics(
            curvature=to_parameters.T @ curvature @ to_parameters,
            gradient=errors[:, 0].ravel() @ jacobian @ to_parameters,
            seen=seen,
            expected=expected,
        )

    def _first_level(self, bands: Floats, noise: Gaussians) -> float:
        """The level that matches the model's loud Gaussians to the speech in the loud frames."""
        noise_bands = BandGaussians(noise, self._noise_map.in_float32).bands
        blocks = (subtracted_bands(bands[rows], noise_bands) for rows in frame_ranges(len(bands)))
        levels = np.concatenate(list(map(frame_levels, blocks)))
        return float(quantile(levels, _LOUD_FRAMES) - self._loud_level)


def estimate_environment(
    frames: Floats | Sequence[Floats],
    speech: Mixtures,
    linear_map: LinearMap,
    *,
    num_iters: int = 3,
    noise: Gaussians | None = None,
    level: float | None = None,
) -> Environment:
    """Find whichever of `noise` and `level` is not given and, if neither is, the channel too.

    `frames` (count, observed dim) are noisy speech from `FeatureSpec.observe`. A list of such
    matrices is pooled. `speech` is the clean model, with any subtracted mean put back.

    >>> quiet, loud = (spec.observe(k * (speech + noise), 8000, delta_order=2) for k in (1, 10))
    >>> found = [fetools.estimate_environment(f, gmm, spec.linear_map(8000)) for f in (quiet, loud)]
    >>> round(float(np.exp(found[1].level - found[0].level)), -1)
    100.0
    """
    utterances = [frames] if isinstance(frames, np.ndarray) else frames
    if not len(utterances):
        raise FetoolsError("no frames to find the noise in")
    return EnvironmentEstimator(speech, linear_map)(utterances, num_iters, noise=noise, level=level)


def _first_noise(by_order: Floats, bands: Floats) -> Gaussians:
    quiet = by_order[quietest_frames(bands, _QUIET_FRACTION)]
    means = np.zeros(quiet.shape[1:])  # the deltas of a steady noise have the mean 0
    means[0] = quiet[:, 0].mean(axis=0, dtype=np.float64)
    quiet -= means
    variances = np.square(quiet, out=quiet).mean(axis=0, dtype=np.float64).clip(_MIN_VARIANCE)
    return Gaussians(means.reshape(1, -1), variances.reshape(1, -1))
