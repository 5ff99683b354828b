"""Computing the features that an HCopy config describes, from audio."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fetools.arrays import Floats, Samples
from fetools.dsp.signal import mono, require_16_bit_scale
from fetools.errors import WrongType, log
from fetools.frontends.base import FrontEnd, needs_whole_utterance
from fetools.frontends.finishing import Sliding
from fetools.hcopy.coding.analysis import HtkAnalysis
from fetools.hcopy.coding.noise_removal import NoiseRemoval
from fetools.hcopy.coding.normalisation import Normaliser
from fetools.hcopy.coding.settings import HtkSettings, Target, check_qualifiers, refuse_unsupported
from fetools.hcopy.coding.statuses import HcopyError
from htk_io import Config

if TYPE_CHECKING:
    from fetools.frontends.online import OnlineFeatures

_MAX_PERIOD = 2**31 - 1


class HtkCoder:
    """Computes a config's TARGETKIND from audio at one rate.

    The features match what `hcopy` writes. `front_end` computes their static columns. `period` is
    the frame period as written in an HTK header, in units of 100 ns.

    >>> config = htk_io.parse_config(b"TARGETKIND = MFCC_0_D_A  TARGETRATE = 100000")
    >>> fetools.HtkCoder(config, 8000)(speech).shape
    (98, 39)
    """

    def __init__(self, config: Config, rate: float | None = None, *, period: float = 0) -> None:
        """Give the audio's `rate` in Hz, or its sample `period` in units of 100 ns."""
        if not isinstance(config, Config):
            raise WrongType("the config must be an htk_io.Config, as htk_io.read_config gives")
        self.settings = settings = HtkSettings.from_config(config)
        target = Target.from_config(config)
        self.kind = target.kind.without("CK")
        self.static_kind = self.kind.without("DATZ")
        refuse_unsupported(config)
        self._source_period = period or (1e7 / rate if rate else settings.sourcerate)
        self._resamples = settings.must_resample(self._source_period)
        self.front_end = static_front_end(config, self._source_period)
        shift = self.front_end.frame_shift
        self.period = round(shift * 1e7) if target.front_end else int(settings.targetrate)
        self._normalise, self._remove_noise = Normaliser(config), NoiseRemoval(config)
        if self.kind.base == "MFCC" and settings.numceps == settings.numchans:
            log.warning("NUMCEPS equals NUMCHANS, so the last coefficient is always zero")
        if self.kind.base == "PLP" and not settings.usepower:
            log.warning("PLP is meant for a power spectrum: set USEPOWER = T")

    def __call__(self, samples: Samples, key: str = "", *, name: str | None = None) -> Floats:
        """Features (frames, dim) with every qualifier, of mono audio on the 16-bit scale.

        Masks such as CMEANMASK are matched against `name`, the source file's name, or else `key`.
        """
        samples = mono(samples)
        if self.front_end.checks_scale:  # check first, because noise removal rounds the samples
            require_16_bit_scale(samples)
        samples = self._remove_noise(samples, 1e7 / self._source_period)
        statics = self.front_end(self.settings.resampled(samples, self._source_period), key)
        return self._normalise(statics, self.static_kind, self.kind, key if name is None else name)

    def online(self, key: str = "", *, name: str | None = None) -> "OnlineFeatures":
        """Compute the features from audio that arrives in chunks. See `FrontEnd.online`."""
        from fetools.frontends.online import followed_by

        causes = {
            "_Z": "Z" in self.kind,
            "REMOVENOISE": self._remove_noise.is_on,
            "RESAMPLE": self._resamples,
        }
        if any(causes.values()):
            raise needs_whole_utterance(max(causes, key=causes.__getitem__))

        def finish(statics: Floats) -> Floats:
            source = key if name is None else name
            return self._normalise(statics, self.static_kind, self.kind, source)

        context = sum(self.settings.difference_windows(self.kind))
        if self.settings.v1compat:  # its rule for the edge frames applies only to long enough input
            context = 2 * context + 1
        dim = finish(np.zeros((1, self.front_end.dim), np.float32)).shape[1]
        return followed_by(self.front_end.online(key), Sliding(finish, context, dim))


def static_front_end(config: Config, period: float) -> FrontEnd[Any]:
    """The front end for the static columns. SOURCERATE, if set, overrides the sample `period`."""
    settings, target = HtkSettings.from_config(config), Target.from_config(config)
    check_qualifiers(target.kind.without("CK"))
    period = settings.sourcerate or period
    if not 1 <= period <= _MAX_PERIOD:
        raise HcopyError(f"a sample period of {period:g} is impossible; set SOURCERATE")
    if target.front_end is None:
        return HtkAnalysis(period, settings, target.kind.without("CK"))
    from fetools.hcopy.coding.own_kinds import own_front_end

    return own_front_end(config, target, round(1e7 / period, 6))
