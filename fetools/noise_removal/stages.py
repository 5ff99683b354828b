"""The stages of noise removal at one rate, which whole recordings and live streams share."""

from fetools.arrays import Floats
from fetools.dsp.noise_estimation import frame_levels
from fetools.noise_removal.analysis import (
    LOGS_PER_DB,
    Analysis,
    band_centres,
    interpolation,
)
from fetools.noise_removal.environment import Noise, NoiseEstimator
from fetools.noise_removal.network import built_in_network
from fetools.noise_removal.prior import BUILT_IN_RATES, SpeechPrior
from fetools.noise_removal.synthesis import Synthesis

_FADE_DB = 10.0  # removal fades out over this range as a noise approaches --faint-noise


class Stages:
    def __init__(self, rate: float, prior: SpeechPrior, mix: float, faint_db: float | None) -> None:
        self.rate, self.prior, self._mix, self._faint_db = rate, prior, mix, faint_db
        self.analysis, self.estimator = Analysis(rate, prior.rate), NoiseEstimator(prior)
        # The network knows the bands of the built-in priors. Those of others are interpolated.
        self._is_narrow_band = prior.rate < max(BUILT_IN_RATES)
        centres = band_centres((min if self._is_narrow_band else max)(BUILT_IN_RATES))
        self._to_network_bands = interpolation(band_centres(prior.rate), centres)
        self.synthesis = Synthesis(self.analysis, centres)

    def log_gains(
        self, views: Floats, past: list[Floats] | None = None, settled: int = 0
    ) -> Floats:
        """See `GainNetwork`."""
        return built_in_network()(
            views @ self._to_network_bands, self._is_narrow_band, past, settled
        )

    def strength(self, channel: Floats, noise: Noise) -> float:
        """How much of the gains to apply, as --mix and --faint-noise have it."""
        if self._faint_db is None:
            return 1 - self._mix
        depth = -float(frame_levels((noise.mean - channel)[None])[0]) / LOGS_PER_DB
        return (1 - self._mix) * min(max((self._faint_db - depth) / _FADE_DB, 0), 1)
