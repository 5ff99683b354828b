"""Weighted PMC (Hwang and Wang 1998): log-normal PMC with variances shrunk, then restored."""

from fetools.compensation.band_gaussians import BandGaussians, Moments
from fetools.compensation.methods.lognormal import lognormal
from fetools.compensation.options import CompensationOptions
from fetools.models.gaussians import Gaussians


def weighted(speech: BandGaussians, noise: BandGaussians, options: CompensationOptions) -> Moments:
    factor = options.contraction
    means, variances = lognormal(_contracted(speech, factor), _contracted(noise, factor), options)
    return means, variances * factor


def _contracted(source: BandGaussians, factor: float) -> BandGaussians:
    return BandGaussians(Gaussians(source.means, source.variances / factor), source.map)
