"""How much louder the test speech is than the training speech, as a ratio of powers."""

from collections.abc import Iterable

import numpy as np

from fetools.arrays import Floats, Samples, numbers, subsampled
from fetools.compensation.combination import compensate
from fetools.compensation.environment import SUMMARY_SIZE, EnvironmentEstimator
from fetools.compensation.layout import FeatureLayout
from fetools.compensation.options import CompensationOptions
from fetools.dsp.linear_map import LinearMap
from fetools.errors import FetoolsError
from fetools.models.gaussians import Mixtures
from fetools.models.summary import summarise
from fetools.noise.mixing import rms

_FIT_PASSES = 6
_SEARCH_RADIUS = 2.0  # in log power
MAX_GAIN_FRAMES = 30_000


def gain_from_powers(
    noisy: Iterable[Samples], noise: Iterable[Samples], clean: Iterable[Samples]
) -> float:
    """Estimate the gain from mean powers, by equation 20 of Tufekci et al. (2006).

    Each argument yields mono utterances. Noisy and clean speech need the same fraction of pauses.

    >>> round(fetools.gain_from_powers([2.0 * speech + noise], [noise], [speech]), 1)
    4.0
    """
    speech, reference = _mean_power(noisy) - _mean_power(noise), _mean_power(clean)
    if speech <= 0 or reference <= 0:
        raise FetoolsError(
            "it is no louder than the noise, or the clean speech is silent; give --gain"
        )
    return speech / reference


def gain_from_model(
    frames: Floats, noise: Mixtures, speech: Mixtures, linear_map: LinearMap
) -> float:
    """The maximum-likelihood gain for frames of noisy speech.

    The frames, and the frames that `noise` was fitted to, must come from `FeatureSpec.observe`.

    >>> frames = spec.observe(2 * speech + noise, 8000, delta_order=2)
    >>> noise_gmm = fetools.fit_mixture(spec.observe(noise, 8000, delta_order=2))
    >>> gain = fetools.gain_from_model(frames, noise_gmm, gmm, spec.linear_map(8000))
    >>> 2 < gain < 8
    True
    """
    if not len(frames):
        raise FetoolsError("shorter than a frame")
    from scipy.optimize import minimize_scalar

    summary = summarise(speech, SUMMARY_SIZE)
    layout = FeatureLayout.of_model(speech.gaussians.dim, linear_map)
    features = subsampled(layout.model_features(frames), MAX_GAIN_FRAMES)

    def cost(level: float) -> float:
        options = CompensationOptions(method="sampling", gain=np.exp(level))
        noisy = compensate(summary.gaussians, noise, linear_map, options)
        return -float(summary.expanded(noisy).log_likelihoods(features).mean(dtype=np.float64))

    # VTS overestimates the gain, so it only centres the search, which uses sampling.
    estimator = EnvironmentEstimator(summary, linear_map)
    start = estimator([frames], _FIT_PASSES, noise=summarise(noise, 1).gaussians).level
    bounds = start - _SEARCH_RADIUS, start + _SEARCH_RADIUS
    return float(np.exp(minimize_scalar(cost, bounds=bounds, options={"xatol": 0.02}).x))


def _mean_power(signals: Iterable[Samples]) -> float:
    energy, count = 0.0, 0
    for signal in (numbers(each, "the samples") for each in signals):
        energy, count = energy + rms(signal) ** 2 * len(signal), count + len(signal)
    return energy / max(1, count)
