"""Log-normal PMC, as in Tufekci et al. (2006), equations 15 to 36.

A sum of log-normal powers is taken to be log-normal, with the same first two moments. We work in
logs, since the paper's exponentials overflow. With the mean m and covariance C of the log bands:

    (15), (17)   mu_i = exp(m_i + C_ii / 2)      Sigma_ij = mu_i mu_j (exp(C_ij) - 1)
    (19), (22)   mu and Sigma of speech and of noise add
    (24), (26)   C_ij = log(Sigma_ij / (mu_i mu_j) + 1)      m_i = log(mu_i) - C_ii / 2

With the fractions a and b of speech and of noise in each mu, these come to

    C_ij = log(a_i a_j exp(C_speech_ij) + b_i b_j exp(C_noise_ij) + a_i b_j + b_i a_j)
"""

import numpy as np

from fetools.arrays import Floats
from fetools.compensation.band_gaussians import BandGaussians, Moments
from fetools.compensation.methods.linear_rule import LinearRule, speech_fractions
from fetools.compensation.options import CompensationOptions


def lognormal(speech: BandGaussians, noise: BandGaussians, options: CompensationOptions) -> Moments:
    forward, weight = speech.map.forward, options.variance_weight
    statics = _LogNormal(speech, 0), _LogNormal(noise, 0)
    fractions = speech_fractions(statics[0].log_power, statics[1].log_power)
    means, variances = LinearRule(speech, noise, fractions).moments(weight)
    means[:, 0], variances[:, 0] = _match_moments(*statics, forward, weight)
    if options.delta_rule == "tufekci":
        log_a, log_b = _log_fractions(*statics)
        for order in range(1, speech.num_orders):
            pair = _LogNormal(speech, order, log_a), _LogNormal(noise, order, log_b)
            means[:, order], variances[:, order] = _match_moments(*pair, forward, weight)
    return means, variances


class _LogNormal:
    """The covariance of one order in log bands, and the log of its mean power times a scale."""

    def __init__(self, source: BandGaussians, order: int, log_scale: Floats | float = 0) -> None:
        self.covariance = source.covariance_in_bands(order)
        self.log_power = log_scale + source.mean_in_bands(order) + _diagonal(self.covariance) / 2


def _match_moments(speech: _LogNormal, noise: _LogNormal, forward: Floats, alpha: float) -> Moments:
    log_a, log_b = _log_fractions(speech, noise)
    noise_term = _outer_sum(log_b, log_b) + noise.covariance
    mixed = _outer_sum(log_a, log_b)
    terms = [_outer_sum(log_a, log_a) + speech.covariance, noise_term, mixed, mixed.mT]
    covariance = _log_sum(terms)
    bands = np.logaddexp(speech.log_power, noise.log_power) - _diagonal(covariance) / 2
    if alpha:
        # log(1 + eta_i eta_j (exp(N_ij) - 1)): the sum above, with no speech variance.
        covariance += alpha * _log_sum([_outer_sum(log_a, log_a), *terms[1:]])
    return bands @ forward.T, np.vecdot(forward @ covariance, forward)


def _log_fractions(speech: _LogNormal, noise: _LogNormal) -> tuple[Floats, Floats]:
    total = np.logaddexp(speech.log_power, noise.log_power)
    return speech.log_power - total, noise.log_power - total


def _log_sum(terms: list[Floats]) -> Floats:
    stack = np.stack(terms)
    peak = stack.max(axis=0)
    return np.asarray(peak + np.log(np.exp(stack - peak).sum(axis=0)))


def _outer_sum(rows: Floats, columns: Floats) -> Floats:
    return rows[:, :, None] + columns[:, None, :]


def _diagonal(matrices: Floats) -> Floats:
    return np.diagonal(matrices, axis1=1, axis2=2)
