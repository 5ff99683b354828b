"""Whether a sample of noise holds speech."""

import numpy as np

from fetools.arrays import Floats, subsampled
from fetools.compensation.environment import MAX_FRAMES, EnvironmentEstimator
from fetools.dsp.linear_map import LinearMap
from fetools.models.fitting import fit_mixture
from fetools.models.gaussians import Mixtures

_MAX_GAUSSIANS = 2048
_NUM_PASSES = 3
_NO_SPEECH = -100.0  # a level
_LEAST_GAIN = 0.04  # in log-likelihood, for each frame and dimension


def holds_speech(frames: Floats, speech: Mixtures, linear_map: LinearMap) -> bool:
    """Whether speech over a noise explains observed frames far better than a noise alone."""
    rows = subsampled(np.arange(len(speech.gaussians)), _MAX_GAUSSIANS)
    some = Mixtures(speech.gaussians[rows], speech.weights[rows], np.array([len(rows)]))
    estimator = EnvironmentEstimator(some, linear_map)
    with_speech = estimator([frames], _NUM_PASSES)
    alone = with_speech._replace(
        noise=fit_mixture(frames).gaussians, level=with_speech.level + _NO_SPEECH
    )
    sample = subsampled(frames, MAX_FRAMES)
    gain = estimator.log_likelihood(sample, with_speech) - estimator.log_likelihood(sample, alone)
    return gain > _LEAST_GAIN * speech.gaussians.dim
