"""Data-driven PMC (Gales and Young 1995): draw speech and noise, combine them, and measure.

With T from log bands to features, each draw of the log bands s and n and of their derivatives gives

    statics       T log(exp(s) + exp(n))
    derivatives   T (w ds + (1 - w) dn),  w = sigmoid(s - n)

whose mean and variance are the result. Unlike the paper's, our draws are antithetic pairs and are
whitened, so the linear part has no sampling error. One table of draws serves every Gaussian.
"""

from functools import lru_cache

import numpy as np

from fetools.arrays import Floats, row_ranges
from fetools.compensation.band_gaussians import BandGaussians, Moments
from fetools.compensation.methods.linear_rule import LinearRule
from fetools.compensation.options import CompensationOptions
from fetools.dsp.seeding import generator_for
from fetools.errors import FetoolsError

_USUAL_DRAWS = 500
_VALUES_AT_ONCE = 1 << 16  # fits the processor's cache
_MAX_EXPONENT = 700


def sampling(speech: BandGaussians, noise: BandGaussians, options: CompensationOptions) -> Moments:
    orders, dim = speech.means.shape[1:]
    table = _draws(options.num_samples, orders, dim + noise.map.dim, options.seed or 0)
    drawn_noise = noise.means[0, :, None] + np.sqrt(noise.variances[0, :, None]) * table[..., dim:]
    noise_bands = drawn_noise @ noise.map.inverse.T  # (orders, draws, bands)
    means, variances = np.empty(speech.means.shape), np.empty(speech.means.shape)
    mean_fractions = np.empty(speech.bands.shape)
    step = max(1, _VALUES_AT_ONCE // noise_bands[0].size)
    for rows in row_ranges(len(means), step):
        drawn = np.sqrt(speech.variances[rows, :, None]) * table[..., :dim]
        drawn += speech.means[rows, :, None]
        noisy, fractions = _combine(speech, drawn, noise_bands)
        means[rows] = noisy.mean(axis=2)
        noisy -= means[rows, :, None]
        variances[rows] = np.einsum("gbnd,gbnd->gbd", noisy, noisy) / table.shape[1]
        mean_fractions[rows] = fractions.mean(axis=1)
    if options.variance_weight:
        rule = LinearRule(speech, noise, mean_fractions)
        variances += options.variance_weight * rule.noise_variances()
    return means, variances


def _combine(speech: BandGaussians, drawn: Floats, noise_bands: Floats) -> tuple[Floats, Floats]:
    """Noisy features (Gaussians, orders, draws, dim), and each draw's speech fractions."""
    forward = np.ascontiguousarray(speech.map.forward.T)
    noisy = np.empty_like(drawn)
    bands, energy_fractions = speech.map.to_bands(drawn[:, 0])
    total = 1 + np.exp(np.minimum(noise_bands[0] - bands, _MAX_EXPONENT))
    noisy[:, 0] = np.maximum(bands + np.log(total), noise_bands[0]) @ forward
    fractions = 1 / total
    for order in range(1, speech.num_orders):
        deltas = speech.map.deltas_to_bands(drawn[:, order], energy_fractions)
        noisy[:, order] = (noise_bands[order] + fractions * (deltas - noise_bands[order])) @ forward
    return noisy, fractions


@lru_cache(maxsize=1)
def _draws(count: int | None, orders: int, width: int, seed: int) -> Floats:
    """Standard normal draws (orders, count, width) whose mean is 0 and covariance I, exactly."""
    size = orders * width
    count = count or max(_USUAL_DRAWS, 4 * size)
    if count < 2 * size:
        raise FetoolsError(
            f"--num-samples={count} is too few for this model; give {2 * size} or more"
        )
    half = generator_for("sampling", seed).standard_normal((-(-count // 2), size))
    left, _, right = np.linalg.svd(half, full_matrices=False)
    white = left @ right * np.sqrt(len(half))
    draws = np.vstack([white, -white]).reshape(-1, orders, width)
    return np.ascontiguousarray(draws.swapaxes(0, 1))
