"""Estimating the noise in each block of a recording, and the channel that all blocks share.

The channel h includes the level. A block's noise is N(n, Sn), where Sn = sum_i v_i u_i u_i' in a
fixed basis u: a free covariance would absorb speech. Each pass of EM takes one Gauss-Newton step.
Gaussian k has the occupancy N_k, the precision P_k, and the summed errors r_k and scatter E_k about
its noisy mean. With the fractions f and g of `noisy_speech`:

    Hnn = sum_k N_k P_k * f f'     Hnh = sum_k N_k P_k * f g'     Hhh = sum_k N_k P_k * g g'
    bn = sum_k f * P_k r_k         bh = sum_k g * P_k r_k         M = sum_k (P_k E_k P_k) * f f'

The blocks' noises are eliminated by their Schur complements. With a = (Hnn + I)^-1 bn and
C = (Hnn + I)^-1 Hnh, a prior N(0, L^-1) on the channel, and sums over the blocks that hold speech:

    dh = [I + L + sum (Hhh - Hnh' C)]^-1 [sum (bh - Hnh' a) - L h]
    dn = a - C dh
    v_i *= (v_i u_i' M u_i + 5) / (v_i u_i' Hnn u_i + 5)
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fetools.arrays import Floats, equal_ranges
from fetools.dsp.exponentials import posteriors_of_products
from fetools.dsp.noise_estimation import (
    frame_levels,
    quietest_frames,
    subtracted_bands,
    updated_variances,
)
from fetools.models.full_gaussians import full_moments, unpacked
from fetools.noise_removal.analysis import NUM_BANDS, speech_level
from fetools.noise_removal.noisy_speech import NoisySpeech, outer
from fetools.noise_removal.prior import SpeechPrior

_BLOCK_FRAMES = 250
_MIN_FRAMES_TO_SPLIT = 750
_NUM_PASSES = 3
_QUIET_FRACTION = 0.2  # in fluent speech, a larger fraction would put speech in the initial noise
_STEADY_NOISE_FRAMES = 30  # the weight of a steady noise's covariance in the initial estimate
_LOUDNESS_VARIANCE = 3.0  # makes one axis of the noise's basis nearly flat
_SPEECH_RANGE = 3.5  # a block holds speech if its level is this close to the loudest block's
_SHAPE_PRECISION = 10.0
_WORD_FRAMES, _WORD_EXCESS = 15, 0.5  # the loudest frames exceed the level by at most this
_MAX_EXCESS_VARIANCE = 1.5
_MAX_STEP = 2.0
_MIN_VARIANCE = 1e-3

_IDENTITY = np.eye(NUM_BANDS)
_REMOVE_LEVEL = _IDENTITY - 1 / NUM_BANDS  # a channel's level is its mean over the bands


class Noise(NamedTuple):
    """A block's noise, in log bands: a mean, and `variances` along the columns of `basis`."""

    mean: Floats
    variances: Floats
    basis: Floats

    @property
    def covariance(self) -> Floats:
        return np.asarray(self.basis * self.variances @ self.basis.T)


class _Step(NamedTuple):
    """One block's results from an EM pass: a, C, its terms of dh, and its new variances."""

    noise_step: Floats
    coupling: Floats
    curvature: Floats
    gradient: Floats
    variances: Floats


def blocks_of(num_frames: int) -> list[slice]:
    """Split the frames into equal blocks, each of which gets its own noise estimate."""
    count = 1 if num_frames < _MIN_FRAMES_TO_SPLIT else round(num_frames / _BLOCK_FRAMES)
    return equal_ranges(num_frames, count)


class NoiseEstimator:
    def __init__(self, prior: SpeechPrior) -> None:
        self._speech, self._steady = prior.coarse, prior.noise_covariance
        self._basis = np.linalg.eigh(prior.noise_covariance + _LOUDNESS_VARIANCE)[1]
        self._steady_variances = self._along_basis(self._steady)

    def __call__(
        self, blocks: Sequence[Floats], passes: int = _NUM_PASSES
    ) -> tuple[Floats, list[Noise]]:
        """Estimate the channel and each block's noise from blocks of log bands (frames, bands)."""
        noises = [self._initial_noise(block) for block in blocks]
        levels = np.array([_denoised_level(*pair) for pair in zip(blocks, noises, strict=True)])
        is_spoken = levels >= levels.max() - _SPEECH_RANGE
        channel, precision = np.full(NUM_BANDS, levels.max()), _SHAPE_PRECISION * _REMOVE_LEVEL
        centred = lru_cache(1)(lambda index: _centred(blocks[index]))  # most files are one block
        for _ in range(passes):
            curvature, gradient = _IDENTITY + precision, -precision @ channel
            steps = []
            for index, (noise, has_speech) in enumerate(zip(noises, is_spoken, strict=True)):
                step = self._step(*centred(index), channel, noise)
                if has_speech:
                    curvature, gradient = curvature + step.curvature, gradient + step.gradient
                steps.append((step.noise_step, step.coupling, step.variances))
            change = np.linalg.solve(curvature, gradient).clip(-_MAX_STEP, _MAX_STEP)
            channel = channel + change
            for index, (noise_step, coupling, variances) in enumerate(steps):
                shift = (noise_step - coupling @ change).clip(-_MAX_STEP, _MAX_STEP)
                noises[index] = Noise(noises[index].mean + shift, variances, self._basis)
        return channel, noises

    def speech_level(self, block: Floats) -> float:
        return _denoised_level(block, self._initial_noise(block))

    def _initial_noise(self, block: Floats) -> Noise:
        quiet = block[quietest_frames(block, _QUIET_FRACTION)].astype(np.float64)
        mean = quiet.mean(axis=0)
        scatter = (quiet - mean).T @ (quiet - mean) + _STEADY_NOISE_FRAMES * self._steady
        variances = self._along_basis(scatter) / (len(quiet) + _STEADY_NOISE_FRAMES)
        return Noise(mean, self._limited(variances), self._basis)

    def _step(self, centre: Floats, moments: Floats, channel: Floats, noise: Noise) -> _Step:
        noisy = NoisySpeech(self._speech, channel - centre, noise.mean - centre, noise.covariance)
        noisy.rows[:, 0] += np.log(self._speech.weights)
        weights = posteriors_of_products(moments, noisy.rows)[0]
        counts, firsts, seconds = unpacked(weights.T @ moments, NUM_BANDS)
        errors = firsts - counts[:, None] * noisy.means
        pairs = np.stack([firsts, noisy.means, errors], axis=1)
        scatters = seconds - pairs[:, :2].mT @ pairs[:, 1:]  # less firsts means' and means errors'
        f, g, precisions = noisy.noise_fractions, noisy.speech_fractions, noisy.precisions

        information = counts[:, None, None] * precisions
        noise_curvature = _summed(information, noisy.noise_products)
        cross_curvature = _summed(information, outer(f, g))
        channel_curvature = _summed(information, noisy.speech_products)
        scaled_errors = (precisions @ errors[:, :, None])[:, :, 0]
        right_sides = np.column_stack([(f * scaled_errors).sum(axis=0), cross_curvature])
        solved = np.linalg.solve(noise_curvature + _IDENTITY, right_sides)
        noise_step, coupling = solved[:, 0], solved[:, 1:]

        seen = self._along_basis(_summed(precisions @ scatters @ precisions, noisy.noise_products))
        variances = updated_variances(noise.variances, seen, self._along_basis(noise_curvature))
        curvature = channel_curvature - cross_curvature.T @ coupling
        gradient = (g * scaled_errors).sum(axis=0) - cross_curvature.T @ noise_step
        variances = self._limited(np.maximum(variances, _MIN_VARIANCE))
        return _Step(noise_step, coupling, curvature, gradient, variances)

    def _limited(self, variances: Floats) -> Floats:
        """Limit the excess over a steady noise's variances, or they grow to explain speech."""
        excess = np.maximum(variances - self._steady_variances, 0)
        kept = _MAX_EXCESS_VARIANCE / max(excess.mean(), _MAX_EXCESS_VARIANCE)
        return np.asarray(variances - (1 - kept) * excess)

    def _along_basis(self, matrix: Floats) -> Floats:
        """The quadratic form u' matrix u for each basis vector u."""
        return np.asarray((self._basis * (matrix @ self._basis)).sum(axis=0))


def _centred(block: Floats) -> tuple[Floats, Floats]:
    """A block's mean, and its frames' moments about that, which keep their precision in float32."""
    centre = block.mean(axis=0)
    return centre, full_moments(block - centre)


def _summed(left: Floats, right: Floats) -> Floats:
    """The sum over Gaussians of their matrices' elementwise products."""
    return np.asarray(np.einsum("kij,kij->ij", left, right))


def _denoised_level(block: Floats, noise: Noise) -> float:
    """The level of the speech in a block, once the noise is subtracted."""
    levels = np.sort(frame_levels(subtracted_bands(block, noise.mean.astype(np.float32))))
    # One word in a long noise fills too few frames to set the usual level.
    return max(speech_level(levels), float(levels[-_WORD_FRAMES:][0]) - _WORD_EXCESS)
