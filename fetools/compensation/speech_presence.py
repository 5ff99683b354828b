"""Whether a sample of noise holds speech."""

import numpy as np

from fetools.arrays import Floats, subsampled
from fetools.compensation.environment import MAX_FRAMES, EnvironmentEstimator
from fetools.dsp.linear_map import LinearMap
from fetools.models.fitting import fit_mixture
from fetools.models.gaussians import Mixtures

_MAX_GAUSSIANS = 2048
_NUM_PASSES = 3
_NO_SPEECH = -100.0  # a change of log power that silences the speech
_MIN_GAIN = 0.04  # in log-likelihood, for each frame and dimension


def holds_speech(frames: Floats, speech: Mixtures, linear_map: LinearMap) -> bool:
    """Whether speech plus noise explains the observed frames far better than noise alone."""
    rows = subsampled(np.arange(len(speech.gaussians)), _MAX_GAUSSIANS)
    subset = Mixtures(speech.gaussians[rows], speech.weights[rows], np.array([len(rows)]))
    estimator = EnvironmentEstimator(subset, linear_map)
    with_speech = estimator([frames], _NUM_PASSES)
    noise = fit_mixture(frames).gaussians
    no_speech = with_speech._replace(noise=noise, level=with_speech.level + _NO_SPEECH)
    sample = subsampled(frames, MAX_FRAMES)
    score = estimator.log_likelihood
    return score(sample, with_speech) - score(sample, no_speech) > _MIN_GAIN * speech.gaussians.dim
