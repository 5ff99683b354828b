"""A model that compensates itself for each utterance, with no noise sample."""

from dataclasses import dataclass, replace

import numpy as np

from fetools.arrays import Floats
from fetools.compensation.combination import compensate, shifted
from fetools.compensation.environment import EnvironmentEstimator
from fetools.compensation.layout import FeatureLayout
from fetools.compensation.options import CompensationOptions, Method
from fetools.dsp.linear_map import LinearMap
from fetools.models.fitting import fit_mixture
from fetools.models.gaussians import Gaussians, Mixtures
from fetools.options import Unstated, option, redefault

_TYPICAL_DISTANCE = 1.5  # mean squared deviations; the noise's own frames average 1
_FRAMES_PER_GAUSSIAN = 20


@dataclass(frozen=True, kw_only=True)
class AdaptiveOptions(CompensationOptions):
    """The options of `compute-pmc-likes` that shape the mathematics.

    >>> fetools.AdaptiveOptions().method
    'vts'
    """

    method: Method = redefault(CompensationOptions, "method", "vts")
    num_iters: int = option(3, "Passes of EM for noise, level and channel", low=0, high=100)
    estimate_gain: bool = option(
        True, "Estimate each utterance's gain and channel, unless --gain is set"
    )
    noise_mixtures: int = option(
        1,
        "Gaussians in the noise, fitted to its frames",
        low=1,
        high=64,
        newer_name="noise_gaussians",
    )


class AdaptiveModel:
    """The states of a clean model, scored in whatever noise each utterance turns out to hold.

    >>> adaptive = fetools.AdaptiveModel(gmm, spec.linear_map(8000))
    >>> adaptive.log_likelihoods(spec.observe(speech + noise, 8000, delta_order=2)).shape
    (98, 1)
    """

    def __init__(
        self, speech: Mixtures, linear_map: LinearMap, options: AdaptiveOptions | None = None
    ) -> None:
        self._speech, self._map = speech, linear_map
        self._options = options or AdaptiveOptions()
        self._layout = FeatureLayout.of_model(speech.gaussians.dim, linear_map)
        self._estimator = EnvironmentEstimator(speech, linear_map)

    def log_likelihoods(self, frames: Floats) -> Floats:
        """(frames, states) for one utterance's frames, as `FeatureSpec.observe` gives them."""
        if not len(frames):
            return np.empty((0, len(self._speech)), np.float32)
        options = self._options
        is_unknown = options.estimate_gain and isinstance(options.gain, Unstated)
        known = None if is_unknown else np.log(options.gain)
        gaussian, level, channel = self._estimator([frames], options.num_iters, level=known)
        noise = self._as_mixture(gaussian, frames)
        noisy = compensate(
            shifted(self._speech.gaussians, channel),
            noise,
            self._map,
            replace(options, gain=np.exp(level)),
        )
        return self._speech.expanded(noisy).log_likelihoods(self._layout.model_features(frames))

    def _as_mixture(self, noise: Gaussians, frames: Floats) -> Mixtures:
        """The estimate itself, or a mixture of the frames that lie within its spread."""
        size = self._options.noise_mixtures
        if size > 1:
            distances = (np.square(frames - noise.means) / noise.variances).mean(axis=1)
            typical = frames[distances < _TYPICAL_DISTANCE]
            if len(typical) >= _FRAMES_PER_GAUSSIAN * size:
                return fit_mixture(typical, size)
        return Mixtures(noise, np.ones(1), np.ones(1, int))
