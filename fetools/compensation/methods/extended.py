"""VTS, extended over the frames that a derivative spans (after van Dalen and Gales 2011).

Over those frames speech rises out of the noise or sinks into it, so no one fraction of speech fits.
The paper models all the frames jointly; we pass only the mean trajectory through the sum of powers.
In each band, with z, d1 and d2 the speech's mean and its two derivatives, each less the noise's:

    k = sqrt(1 + 0.4 (variance of the speech + variance of the noise))
    f(x) = k log(1 + exp(x / k))        w = sigmoid(z / k)        q = 2 w (1 - w)

    static mean        noise + f(z) - q diag(N0) / 2
    first derivative   noise + [f(z + b d2 + a d1) - f(z + b d2 - a d1)] / 2a
    second derivative  noise + [f(z + d d2 + c d1) + f(z + d d2 - c d1) - 2 f(z)] / 2d

f(z) is near the mean of log(1 + exp(x)) for a Gaussian x. The variances, and any higher derivative,
follow `linear_rule` with the fractions w. The cross term of speech and noise adds q Nb to the
bands' covariance, where Nb is that of a steady noise in block b.

Regression over 2 frames each way is best served by a = c = 2.2, b = 3 and d = 7. For other filters,
a and c scale with the square root of `LinearMap.delta_spreads`, and b and d with the spreads
themselves, as the finite-difference stencils of a Taylor series would.
"""

import numpy as np

from fetools.arrays import Floats
from fetools.compensation.band_gaussians import BandGaussians, Moments
from fetools.compensation.methods.linear_rule import LinearRule
from fetools.compensation.options import CompensationOptions
from fetools.dsp.exponentials import softplus
from fetools.dsp.linear_map import USUAL_DELTA_SPREADS

_SMOOTHING = 0.4
_REACH, _FIRST_BEND, _SECOND_BEND = 2.2, 3.0, 7.0  # a and c, b, d


def extended(speech: BandGaussians, noise: BandGaussians, options: CompensationOptions) -> Moments:
    return expand(speech, noise, options.variance_weight)[0]


def expand(
    speech: BandGaussians, noise: BandGaussians, variance_weight: float = 0
) -> tuple[Moments, LinearRule]:
    """The noisy moments, and the Jacobians behind them."""
    forward = speech.map.forward
    scale = np.sqrt(1 + _SMOOTHING * (speech.variances_in_bands() + noise.variances_in_bands()))
    excess = (speech.bands - noise.bands) / scale
    fractions = 0.5 + 0.5 * np.tanh(excess / 2)
    rule = LinearRule(speech, noise, fractions)
    means, variances = np.empty_like(speech.means), rule.variances(variance_weight)
    if speech.num_orders > 3:
        means[:, 3:] = rule.means(first_order=3)

    orders = range(1, min(speech.num_orders, 3))
    deltas: list[Floats]
    deltas = [(speech.mean_in_bands(n) - noise.mean_in_bands(n)) / scale for n in orders]
    for order, rise in enumerate(_rises(excess, deltas, speech.map.delta_spreads)):
        means[:, order] = (noise.mean_in_bands(order) + scale * rise) @ forward.T

    if (steady := speech.map.steady_covariances) is not None:
        cross = 2 * fractions * (1 - fractions)
        means[:, 0] -= cross * np.diag(steady[0]) / 2 @ forward.T
        for order, covariance in enumerate(steady[: speech.num_orders]):
            variances[:, order] += np.maximum(cross @ (forward * (forward @ covariance)).T, 0)
    return (means, variances), rule


def _rises(excess: Floats, deltas: list[Floats], spreads: tuple[float, float]) -> list[Floats]:
    """How far each order's noisy mean lies above the noise's. All values are in units of k."""
    first, second = (
        float(own) / usual for own, usual in zip(spreads, USUAL_DELTA_SPREADS, strict=True)
    )
    rises = [softplus(excess)]
    if deltas:
        reach = _REACH * first**0.5
        centre = excess + _FIRST_BEND * first * deltas[1] if deltas[1:] else excess
        later, earlier = (softplus(centre + step * deltas[0]) for step in (reach, -reach))
        rises.append((later - earlier) / (2 * reach))
    if deltas[1:]:
        reach, bend = _REACH * second**0.5, _SECOND_BEND * second
        centre = excess + bend * deltas[1]
        later, earlier = (softplus(centre + step * deltas[0]) for step in (reach, -reach))
        rises.append((later + earlier - 2 * rises[0]) / (2 * bend))
    return rises
