"""A model of clean speech with its front end, checked for what would spoil compensation."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

import htk_io
from fetools.arrays import Floats, Samples
from fetools.compensation.adaptive import AdaptiveModel, AdaptiveOptions
from fetools.compensation.clean_model.cmvn import Mean, file_of_mean, is_given, mean_from
from fetools.compensation.clean_model.feature_spec import (
    FeatureOptions,
    FeatureSpec,
    Observation,
    Source,
)
from fetools.compensation.clean_model.folder import ModelFolder
from fetools.compensation.clean_model.plausibility import mismatch
from fetools.compensation.combination import shifted
from fetools.compensation.layout import FeatureLayout
from fetools.dsp.linear_map import LinearMap
from fetools.errors import FetoolsError, NotLinear, about, log
from fetools.model_files.model_file import ModelFile, as_model
from fetools.model_files.options import ModelOptions
from fetools.models.gaussians import Mixtures
from fetools.options import Options, option
from fetools.paths import FileName, extended_name
from fetools.registry import FRONT_ENDS
from fetools.tables.corpus import KALDI_RATE, AudioOptions

# A FeatureSpec, or anything that one can be made from. A file name means an HCopy config.
Features: TypeAlias = FeatureSpec | Options | htk_io.Config | FileName | None

# In log bands, speech on the 16-bit scale lies at 8 to 20, and after normalisation around 0.
_MIN_LEVEL, _USUAL_LEVEL, _MAX_LEVEL = 5, 14, 30
_REMEDIES = (
    "give the means with --train-cmvn and --test-cmvn, or let them be found: put the noisy speech "
    "in place of the noise, with --noise-from-speech=true and no --gain"
)


@dataclass(frozen=True, kw_only=True)
class CleanModelOptions(ModelOptions, FeatureOptions, title="The model"):
    train_cmvn: str = option(
        "", "The training data's CMVN statistics or HTK <CEPSNORM> file, if means were subtracted"
    )
    test_cmvn: str = option(
        "", "With a noise sample and --train-cmvn, the statistics of the noisy test data"
    )
    read_model_folder: bool = option(
        True, "Take the configs, final.mat, cmvn_opts and logs around the model to be its own"
    )


class CleanModel:
    """A model that is checked to be compensable. `at_rate` gives its Gaussians and their map."""

    def __init__(
        self, model: ModelFile | FileName, features: Features, train_mean: Mean, read_folder: bool
    ) -> None:
        self.file = file = as_model(model)
        kind = file.htk_kind
        folder = ModelFolder(file.path) if file.path and read_folder else None
        with about(file.name):
            _require_linear_kind(file)
            if folder and not kind:
                folder.require_linear_features()
        self.mixtures = file.mixtures()
        spec = _spec_of(features, file, folder)
        self.is_spec_stated = spec.is_stated
        self.spec = spec.for_model(kind, folder.delta_window if folder and not kind else None)
        has_z = kind and "Z" in kind
        self.normalised_by = f"the _Z of {kind}" if has_z else self.spec.normalised_by
        self.train_mean = train_mean
        self.files = [*file.files, *spec.files, file_of_mean(train_mean)]

    def rate(self, given: float | None) -> float:
        """The rate of the training audio. It raises `NotLinear` if the features do not fit."""
        rate = training_rate(self.file.name, self.spec.audio, given)
        self.layout(self.spec.at_rate(rate).linear_map(rate))
        return rate

    def layout(self, linear_map: LinearMap) -> FeatureLayout:
        dim, stated = self.mixtures.gaussians.dim, self.spec.delta_order
        try:
            if stated and dim != (expected := (stated + 1) * linear_map.dim):
                raise FetoolsError(
                    f"the model has {dim} dimensions, but the front end gives {expected}"
                )
            return FeatureLayout.of_model(dim, linear_map)
        except FetoolsError as error:  # pitch would explain it
            raise NotLinear(f"{self.file.name}: {error}") from None

    def at_rate(self, rate: float, *, finds_channel: bool = False) -> "ModelAtRate":
        """With `finds_channel`, the channel estimate can replace an unknown training mean."""
        if self.normalised_by and not (finds_channel or is_given(self.train_mean)):
            raise FetoolsError(
                f"{self.file.name} had its mean subtracted ({self.normalised_by}); {_REMEDIES}"
            )
        return ModelAtRate(self, rate, finds_channel)


class ModelAtRate:
    """A model at one sample rate. `speech` has `train_mean` added back (a guess, if unknown)."""

    def __init__(self, model: CleanModel, rate: float, finds_channel: bool) -> None:
        self._model, self._spec, self.rate = model, model.spec.at_rate(rate), rate
        self.map = self._spec.linear_map(rate)
        self._delta_order = model.layout(self.map).num_orders - 1
        self.frame_shift = self._spec.frame_shift(rate)
        stored, is_known = model.mixtures, is_given(model.train_mean)
        looks_normalised = self._level(stored) < _MIN_LEVEL
        self.is_normalised = bool(is_known or model.normalised_by or looks_normalised)
        self._mean_is_lost = self.is_normalised and finds_channel and not is_known
        mean = self._guessed_mean() if self._mean_is_lost else model.train_mean
        self.train_mean = self.static_mean(mean)
        restored = shifted(stored.gaussians, self.train_mean)
        self.speech = Mixtures(restored, stored.weights, stored.sizes)
        white = self._spec.white_variances(rate)
        if problem := mismatch(stored, self.map, white, is_strict=not model.is_spec_stated):
            raise FetoolsError(
                f"{model.file.name} was not trained on this front end's features: {problem}; name "
                "the config that made them with --feature-config; remove-noise needs none"
            )
        if not self._mean_is_lost and (problem := self._level_problem()):
            raise FetoolsError(f"{model.file.name}: {problem}")

    def observe(self, samples: Samples, key: str) -> Observation:
        return self._spec.observe_decoded(samples, self.rate, key, self._delta_order)

    def adaptive(self, options: AdaptiveOptions | None) -> AdaptiveModel:
        return AdaptiveModel(self.speech, self.map, options, mean_is_lost=self._mean_is_lost)

    def static_mean(self, source: Mean) -> Floats:
        """The mean that was subtracted from the statics, or zeros if none is given."""
        mean = mean_from(source, self.map.dim)
        if not self._spec.normalises_energy:
            mean[-1] = 0
        return mean

    def _guessed_mean(self) -> Floats:
        """A flat spectrum. Its level matches the energy if that kept its mean, or is arbitrary."""
        energies = self._model.mixtures.gaussians.means[:, self.map.dim - 1]
        return self.map.level * (_USUAL_LEVEL if self._spec.normalises_energy else energies.mean())

    def _level_problem(self) -> str:
        """Describe the problem that the model's mean level reveals, or return an empty string."""
        stored, restored = self._level(self._model.mixtures), self._level(self.speech)
        if restored < _MIN_LEVEL and is_given(self._model.train_mean):
            return "the means still look normalised; --train-cmvn must describe the raw features"
        kind = self._model.file.htk_kind
        if restored < _MIN_LEVEL and not (kind and kind.base != "USER"):  # HTK's would have _Z
            return f"the means are normalised, as after apply-cmvn; {_REMEDIES}"
        if stored >= _MIN_LEVEL and self.train_mean.any() and not self._model.normalised_by:
            return "the means are not normalised, so drop --train-cmvn"
        if stored > _MAX_LEVEL:
            return "the means are louder than any audio, so --feature-config must be wrong"
        return ""

    def _level(self, mixtures: Mixtures) -> float:
        """The mean level of the Gaussians, in log bands."""
        axis = self.map.level
        levels = mixtures.gaussians.means[:, : len(axis)] @ axis / (axis @ axis)
        return float(np.average(levels, weights=mixtures.weights))


def training_rate(model_name: str, config: AudioOptions, given: float | None) -> float:
    """The rate of the training audio, which only the config or the user can tell."""
    if given and config.sample_frequency and given != config.sample_frequency:
        raise FetoolsError(
            f"--sample-frequency={given:g} contradicts the model's config, which says "
            f"{config.sample_frequency:g} Hz; drop the option, or mend the config"
        )
    if not (rate := given or config.stated_rate or KALDI_RATE * config.has_kaldi_config):
        raise FetoolsError(
            f"{model_name} does not record the sample rate of its training audio; give it with "
            "--sample-frequency, or in the config"
        )
    return rate


def config_for(
    features: Features,
    model_name: str,
    kind: htk_io.ParameterKind | None,
    folder: ModelFolder | None,
) -> Source:
    """The front end that the user has named, or else the one that is found near the model."""
    if isinstance(features, str | os.PathLike | None):
        features = FeatureOptions(feature_config=extended_name(features or ""))
    if not isinstance(features, FeatureOptions):
        return features.source if isinstance(features, FeatureSpec) else features
    name, config = features.feature_type, features.feature_config
    name = name or ("htk" if kind and kind.base != "USER" else "")
    if not config:
        with about(model_name):
            name, found = _find_config(name, kind, folder)
        return name, extended_name(found)
    return name or type_of_config(config, model_name, folder), config


def type_of_config(config: str, model_name: str, folder: ModelFolder | None) -> str:
    """Kaldi's recipes name a config after its front end, as in mfcc_hires.conf."""
    name = Path(config).stem.partition("_")[0]
    if name in ("htk", "plp", *FRONT_ENDS) or (name := folder.trained_type if folder else ""):
        return name
    raise FetoolsError(f"{model_name} does not record its front end; give --feature-type")


def _spec_of(features: Features, model: ModelFile, folder: ModelFolder | None) -> FeatureSpec:
    if isinstance(features, FeatureSpec):
        return features
    if not isinstance(source := config_for(features, model.name, model.htk_kind, folder), tuple):
        return FeatureSpec.from_options(source)
    spec = FeatureSpec.from_config(*source)
    spec.is_stated = bool(
        features.feature_config if isinstance(features, FeatureOptions) else features
    )
    return spec


def _find_config(
    name: str, kind: htk_io.ParameterKind | None, folder: ModelFolder | None
) -> tuple[str, FileName]:
    """The type and the config of the training features, when the user has named no config."""
    if name == "htk" and os.environ.get("HCONFIG"):
        return name, ""
    config = None
    if folder and name != "htk":
        name, config = folder.kaldi_config(name)
    elif folder and kind:
        config = folder.htk_config(kind)
    if config:
        log.info(f"Taking {config} as the config of the model's features")
        return name, config
    if name in ("", "htk") or (folder and folder.is_from_recipe):
        raise FetoolsError(
            "it does not record its front end, and no config lies near it; name the one that made "
            f"the training features with --feature-config{'' if name else ' and --feature-type'}"
        )
    return name, ""  # a front end that is named with no config has its defaults


def _require_linear_kind(model: ModelFile) -> None:
    kind = model.htk_kind
    if model.transform:
        raise NotLinear(f"the model has {model.transform}")
    if kind and (kind.base not in ("MFCC", "FBANK", "USER") or "N" in kind):
        raise NotLinear(f"{kind} leaves no way back to the log bands")
