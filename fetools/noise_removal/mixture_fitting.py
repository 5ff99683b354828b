"""Fitting a prior's mixtures by splitting and EM, and the transitions between their Gaussians."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fetools.arrays import Floats, row_ranges
from fetools.dsp.exponentials import posteriors
from fetools.dsp.inverses import inverses
from fetools.dsp.seeding import generator_for
from fetools.models.full_gaussians import (
    FullMixture,
    full_moments,
    log_density_rows,
    unpacked,
)
from fetools.noise_removal.analysis import NUM_BANDS

_COARSE_SIZE = 32
_SPLIT_DEVIATIONS = 0.6
_FRAMES_PER_GAUSSIAN = 600  # sampled for each pass of EM
_MIN_FRAMES_PER_PASS = 20_000
_SHRINKAGE_FRAMES = 10  # the weight of the pooled covariance in each Gaussian's covariance
_VARIANCE_FLOOR = 0.01
_FRAMES_AT_ONCE = 4096


def fit_mixtures(chunks: list[Floats], size: int) -> tuple[FullMixture, FullMixture, Floats]:
    """Fit the coarse mixture, the fine mixture of `size` Gaussians, and the fine transitions."""
    frames = np.concatenate(chunks)
    centre = frames.mean(axis=0, dtype=np.float64).astype(np.float32)
    frames -= centre  # centring preserves precision in float32
    covariance = np.cov(frames.T) + _VARIANCE_FLOOR * np.eye(NUM_BANDS)
    single = FullMixture(np.ones(1), np.zeros((1, NUM_BANDS)), covariance[None])
    coarse = _grown(single, min(size, _COARSE_SIZE), frames)
    fine = _grown(coarse, size, frames)
    transitions = _transitions(fine, (chunk - centre for chunk in chunks))
    coarse, fine = (replace(mixture, means=mixture.means + centre) for mixture in (coarse, fine))
    return coarse, fine, transitions


def _grown(mixture: FullMixture, size: int, frames: Floats) -> FullMixture:
    """Split Gaussians along their principal axes, with passes of EM after each doubling."""
    random = generator_for(f"prior {size}")
    while len(mixture) < size:
        mixture = _split(mixture, min(len(mixture), size - len(mixture)))
        count = max(_MIN_FRAMES_PER_PASS, _FRAMES_PER_GAUSSIAN * len(mixture))
        for _ in range(3 if len(mixture) < _COARSE_SIZE else 5):
            mixture = _reestimated(mixture, frames[random.permutation(len(frames))[:count]])
    return mixture


def _split(mixture: FullMixture, count: int) -> FullMixture:
    heaviest = np.argsort(-mixture.weights, kind="stable")[:count]
    variances, axes = np.linalg.eigh(mixture.covariances[heaviest])
    offsets = _SPLIT_DEVIATIONS * np.sqrt(variances[:, -1:]) * axes[:, :, -1]
    weights, means = mixture.weights.copy(), mixture.means.copy()
    weights[heaviest] /= 2
    means[heaviest] += offsets
    return FullMixture(
        np.concatenate([weights, weights[heaviest]]),
        np.concatenate([means, means[heaviest] - 2 * offsets]),
        np.concatenate([mixture.covariances, mixture.covariances[heaviest]]),
    )


def _reestimated(mixture: FullMixture, frames: Floats) -> FullMixture:
    """One pass of EM. For N frames and a scatter R, a covariance is (R + 10 pooled) / (N + 10)."""
    rows = _log_joint_rows(mixture)
    sums = np.zeros(rows.shape)
    for part in row_ranges(len(frames), _FRAMES_AT_ONCE):
        moments = full_moments(frames[part])
        sums += posteriors(moments @ rows.T)[0].T @ moments
    counts, firsts, seconds = unpacked(sums, NUM_BANDS)
    means = firsts / counts[:, None]
    scatters = seconds - firsts[:, :, None] * means[:, None, :]
    pooled = scatters.sum(axis=0) / counts.sum()
    smoothed_counts = counts + _SHRINKAGE_FRAMES
    covariances = (scatters + _SHRINKAGE_FRAMES * pooled) / smoothed_counts[:, None, None]
    covariances = (covariances + covariances.mT) / 2 + _VARIANCE_FLOOR * np.eye(NUM_BANDS)
    return FullMixture((counts + 1) / (counts + 1).sum(), means, covariances)


def _transitions(mixture: FullMixture, chunks: Iterable[Floats]) -> Floats:
    """The transitions A[i, j], proportional to w[j] + sum_t posterior[t, i] posterior[t + 1, j]."""
    rows = _log_joint_rows(mixture)
    counts = np.tile(mixture.weights, (len(mixture), 1))
    for chunk in chunks:
        weights = posteriors(full_moments(chunk) @ rows.T)[0]
        weights[weights < 1e-8] = 0  # or their products would be subnormal, and slow
        counts += weights[:-1].T @ weights[1:]
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))


def _log_joint_rows(mixture: FullMixture) -> Floats:
    rows = log_density_rows(mixture.means, *inverses(mixture.covariances))
    rows[:, 0] += np.log(mixture.weights)
    return rows
