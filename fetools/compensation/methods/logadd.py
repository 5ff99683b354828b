"""The log-add approximation of PMC (Gales and Young 1996), which treats the variances as zero.

The static mean becomes T log(exp(U m_s) + exp(U m_n)), with T from log bands to features and U
back. Nothing else changes.
"""

import numpy as np

from fetools.arrays import Floats
from fetools.compensation.band_gaussians import BandGaussians, Moments
from fetools.compensation.options import CompensationOptions


def logadd(speech: BandGaussians, noise: BandGaussians, options: CompensationOptions) -> Moments:
    means = speech.means.copy()
    means[:, 0] = added_means(speech, noise)
    return means, speech.variances.copy()


def added_means(speech: BandGaussians, noise: BandGaussians) -> Floats:
    # np.logaddexp, spelt out in functions that numpy has vectorised.
    excess = np.log1p(np.exp(-np.abs(speech.bands - noise.bands)))
    return np.asarray((np.maximum(speech.bands, noise.bands) + excess) @ speech.map.forward.T)
