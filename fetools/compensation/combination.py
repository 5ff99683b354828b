"""Compensating any number of Gaussians, by any method, in bounded memory."""

from collections.abc import Callable

import numpy as np

from fetools.arrays import Bools, Floats, row_ranges
from fetools.compensation.band_gaussians import BandGaussians, Moments
from fetools.compensation.layout import FeatureLayout
from fetools.compensation.methods.extended import extended
from fetools.compensation.methods.logadd import logadd
from fetools.compensation.methods.lognormal import lognormal
from fetools.compensation.methods.sampling import sampling
from fetools.compensation.methods.vts import vts
from fetools.compensation.methods.weighted import weighted
from fetools.compensation.options import CompensationOptions
from fetools.dsp.linear_map import LinearMap
from fetools.errors import FetoolsError, log
from fetools.models.gaussians import Gaussians, Mixtures
from fetools.options import resolved_options

_METHODS = {each.__name__: each for each in (extended, sampling, lognormal, weighted, vts, logadd)}
_VALUES_AT_ONCE = 1 << 19  # bounds the (Gaussians, bands, bands) arrays that a method makes
_UNSCORED_VARIANCE = 1e4


def compensate(
    speech: Gaussians,
    noise: Mixtures,
    linear_map: LinearMap,
    options: CompensationOptions | None = None,
    *,
    on_progress: Callable[[int], None] = lambda count: None,
) -> Mixtures:
    """Compensate each clean Gaussian for the noise, giving a mixture with the noise's weights.

    The speech has the map's static features, then any number of derivatives. The noise is one
    mixture with the same number of derivatives, fitted to features from `FeatureSpec.observe`.

    >>> noise_gmm = fetools.fit_mixture(spec.observe(noise, 8000, delta_order=2), 2)
    >>> noisy = fetools.compensate(gmm.gaussians, noise_gmm, spec.linear_map(8000))
    >>> len(gmm.gaussians), len(noisy), len(noisy.gaussians)
    (4, 4, 8)
    """
    options = resolved_options(CompensationOptions, options)
    layout, noise_map = FeatureLayout.of_model(speech.dim, linear_map), linear_map.for_noise()
    if len(noise) != 1:
        raise FetoolsError(f"the noise must be one mixture, not {len(noise)}")
    layout.require_observed(noise.gaussians.dim, "the noise")
    if not np.allclose(noise_map.inverse @ noise_map.level, 1, atol=1e-3):
        log.warning("the map does not keep a flat spectrum flat, so results depend on the level")
    size = len(noise.gaussians)
    shape = 2, len(speech), size, layout.num_orders, linear_map.dim
    means, variances = np.empty(shape, linear_map.dtype)
    step = max(1, _VALUES_AT_ONCE // len(linear_map.inverse) ** 2)
    offset = np.log(options.gain or 1) * linear_map.level
    for rows in row_ranges(len(speech), step):
        clean = BandGaussians(shifted(speech[rows], offset), linear_map)
        for index in range(size):
            part = BandGaussians(noise.gaussians[index : index + 1], noise_map)
            means[rows, index], variances[rows, index] = _combine(clean, part, options)
        on_progress(len(clean.means))
    if not options.score_c0:  # identical Gaussians in these columns shift all scores equally
        columns = _level_columns(linear_map)
        means[..., columns], variances[..., columns] = 0, _UNSCORED_VARIANCE
    gaussians = Gaussians(means.reshape(-1, speech.dim), variances.reshape(-1, speech.dim))
    return Mixtures(gaussians, np.tile(noise.weights, len(speech)), np.full(len(speech), size))


def shifted(gaussians: Gaussians, offset: Floats) -> Gaussians:
    """The Gaussians with `offset` added to their static means."""
    padded = np.concatenate([offset, np.zeros(gaussians.dim - len(offset))])
    return Gaussians(gaussians.means + padded, gaussians.variances)


def _level_columns(linear_map: LinearMap) -> Bools:
    """The static features that depend on the level: C0, the energy, or two MFDWC features."""
    moves = np.abs(linear_map.level)
    columns: Bools = moves > 1e-3 * moves.max()
    if np.count_nonzero(columns) > 2 or columns.all():
        raise FetoolsError("--score-c0=false needs a C0, but here the level is in every feature")
    return columns


def _combine(speech: BandGaussians, noise: BandGaussians, options: CompensationOptions) -> Moments:
    means, variances = _METHODS[options.method](speech, noise, options)
    if options.delta_rule == "none":
        means[:, 1:], variances[:, 1:] = speech.means[:, 1:], speech.variances[:, 1:]
    # The log-normal fit can give a negative variance. The true one is never below this floor.
    noise_variances = noise.variances @ np.square(speech.map.forward @ noise.map.inverse).T
    floor = speech.variances * noise_variances / (speech.variances + noise_variances)
    return means, np.maximum(variances, floor)
