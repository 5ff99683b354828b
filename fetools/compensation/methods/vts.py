"""First-order vector Taylor series (VTS; Moreno, Raj and Stern 1996), about the two means.

With T from log bands to features, U back, and the Jacobians J and K of `linear_rule`:

    static mean        T log(exp(U m_s) + exp(U m_n))
    derivative's mean  J m_s + K m_n
    variances          diag(J V_s J' + K V_n K'), for each order by itself
"""

from fetools.compensation.band_gaussians import BandGaussians, Moments
from fetools.compensation.methods.linear_rule import LinearRule, speech_fractions
from fetools.compensation.methods.logadd import added_means
from fetools.compensation.options import CompensationOptions


def vts(speech: BandGaussians, noise: BandGaussians, options: CompensationOptions) -> Moments:
    rule = LinearRule(speech, noise, speech_fractions(speech.bands, noise.bands))
    means, variances = rule.moments(options.variance_weight)
    means[:, 0] = added_means(speech, noise)
    return means, variances
