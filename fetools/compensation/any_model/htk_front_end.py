"""The features of an HTK model, from audio to the model's input."""

from collections.abc import Iterator, Sequence

import numpy as np

import htk_io
from fetools.arrays import Floats, Samples
from fetools.compensation.any_model.front_end import BlackBox
from fetools.compensation.clean_model.feature_spec import (
    require_coding_config,
    require_same_statics,
)
from fetools.errors import FetoolsError
from fetools.frontends.base import for_decoded_audio
from fetools.hcopy.coding.coder import static_front_end
from fetools.hcopy.coding.noise_removal import NoiseSettings
from fetools.hcopy.coding.normalisation import Normaliser
from fetools.hcopy.coding.settings import HtkSettings, Target, rate_of_period
from fetools.hcopy.configuration import FileSettings
from fetools.model_files.model_file import ModelFile
from fetools.tables.corpus import AudioOptions


class HtkFrontEnd(BlackBox):
    """HCopy's coding, and then what a recogniser does as it loads the features."""

    def __init__(self, config: htk_io.Config, name: str, model: ModelFile, dim: int) -> None:
        kind, self._dim = model.htk_kind, dim
        defaults = f"TARGETKIND = {kind.without('N') if kind else 'USER'} TARGETRATE = 100000"
        self._config = htk_io.Config(
            [*htk_io.parse_config(defaults.encode()).entries, *config.entries]
        )
        target = Target.from_config(self._config)
        require_coding_config(config, target, name)
        require_same_statics(kind, target.kind, name)
        self._kind = (kind if kind and kind.base != "USER" else target.kind).without("CK")
        if "N" in target.kind:  # as in a recogniser's config
            entry = htk_io.ConfigEntry("TARGETKIND", str(target.kind.without("N")), "HPARM")
            self._config = htk_io.Config([*self._config.entries, entry])
        self._normalise = _UtteranceNormaliser(self._config, transform=model.input_transform)
        self.files = list(config.files)
        self.cleans_audio = NoiseSettings.from_config(config).removenoise
        settings = HtkSettings.from_config(self._config)
        rate = rate_of_period(settings.sourcerate) if settings.sourcerate > 0 else None
        self.audio = AudioOptions(sample_frequency=rate, allow_upsample=settings.resample)
        self.raw_format = FileSettings.from_config(self._config).raw_format(settings.sourcerate)

    @property
    def description(self) -> str:
        return str(self._kind)

    def prepare(self, rate: float) -> None:
        self.rate, self._coder = rate, for_decoded_audio(static_front_end(self._config, 1e7 / rate))
        self.frame_shift, self.static_dim = self._coder.frame_shift, self._coder.dim
        width = self.statics(np.random.default_rng(0).normal(0, 1000, int(rate)), "").shape[1]
        if width != self._dim:
            raise FetoolsError(f"it has {self._dim} dimensions, and its config gives {width}")

    def statics(self, samples: Samples, key: str) -> Floats:
        if not len(statics := self._coder(samples, key)):
            return np.empty((0, self._dim), np.float32)
        kind = self._kind.without("N")
        features = self._normalise(statics, kind.without("DATZ"), kind, key)
        return np.delete(features, statics.shape[1] - 1, axis=1) if "N" in self._kind else features

    def features(self, statics: Sequence[Floats]) -> Iterator[Floats]:
        return iter(statics)


class _UtteranceNormaliser(Normaliser):
    """The side files describe other audio, so each utterance's own statistics stand in for them."""

    def _subtract_mean(self, features: Floats, kind: htk_io.ParameterKind, name: str) -> None:
        statics = features[:, : features.shape[1] // (kind.delta_order + 1)]
        statics -= statics.mean(axis=0)

    def _scale_variance(self, features: Floats, kind: htk_io.ParameterKind, name: str) -> None:
        scaled = features[:, : len(self._global_variance)]
        scaled *= np.sqrt(self._global_variance / np.maximum(scaled.var(axis=0), 1e-10))
