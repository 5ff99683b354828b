"""A model of clean speech with its front end, checked for what would spoil compensation."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

import htk_io
from fetools.arrays import Floats, Samples, numbers
from fetools.compensation.adaptive import AdaptiveModel, AdaptiveOptions
from fetools.compensation.clean_model.cmvn import Mean, file_of_mean, is_given, read_mean
from fetools.compensation.clean_model.feature_spec import (
    SUPPORTED,
    TRY_REMOVAL,
    FeatureOptions,
    FeatureSpec,
    Observation,
)
from fetools.compensation.clean_model.folder import ModelFolder
from fetools.compensation.clean_model.plausibility import mismatch
from fetools.compensation.combination import shifted
from fetools.compensation.layout import FeatureLayout
from fetools.errors import FetoolsError, about, log
from fetools.model_files.model_file import ModelFile, as_model
from fetools.model_files.options import ModelOptions
from fetools.models.gaussians import Mixtures
from fetools.options import Options, option
from fetools.paths import FileName, extended_name
from fetools.registry import FRONT_ENDS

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
        with about(file.name), _suggesting_removal():
            self.mixtures = checked_mixtures(file, folder)
        spec = _spec_of(features, file, folder)
        self.is_spec_stated = spec.is_stated
        self.spec = spec.for_model(kind, folder.delta_window if folder and not kind else None)
        has_z = kind and "Z" in kind
        self.normalised_by = f"the _Z of {kind}" if has_z else self.spec.normalised_by
        self.train_mean = train_mean
        self.files = [*file.files, *spec.files, file_of_mean(train_mean)]

    def rate(self, given: float | None) -> float:
        """The rate of the training audio, which only the config or the user can tell."""
        stated = self.spec.audio.sample_frequency
        if given and stated and given != stated:
            raise FetoolsError(
                f"--sample-frequency={given:g} contradicts the model's config, which says "
                f"{stated:g} Hz; drop the option, or mend the config"
            )
        if not (rate := given or self.spec.implied_rate):
            raise FetoolsError(
                f"{self.file.name} does not record the sample rate of its training audio; give it "
                "with --sample-frequency, or in the config"
            )
        return rate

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
        with _suggesting_removal():
            self.map = self._spec.linear_map(rate)
            self._delta_order = self._layout().num_orders - 1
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
                f"the config that made them with --feature-config; {TRY_REMOVAL}"
            )
        if not self._mean_is_lost and (problem := self._level_problem()):
            raise FetoolsError(f"{model.file.name}: {problem}")

    def observe(self, samples: Samples, key: str) -> Observation:
        return self._spec.observe_decoded(samples, self.rate, key, self._delta_order)

    def adaptive(self, options: AdaptiveOptions | None) -> AdaptiveModel:
        return AdaptiveModel(self.speech, self.map, options, mean_is_lost=self._mean_is_lost)

    def static_mean(self, source: Mean) -> Floats:
        """The mean that was subtracted from the statics, or zeros if none is given."""
        dim = self.map.dim
        if isinstance(source, str | os.PathLike | None):
            mean = read_mean(extended_name(source), dim) if source else np.zeros(dim)
        else:
            mean = numbers(source, "a mean").astype(np.float64)
            if mean.shape != (dim,) or not np.isfinite(mean).all():
                raise FetoolsError(f"a mean must be {dim} finite values, not of shape {mean.shape}")
        if not self._spec.normalises_energy:
            mean[-1] = 0
        return mean

    def _guessed_mean(self) -> Floats:
        """A flat spectrum. Its level matches the energy if that kept its mean, or is arbitrary."""
        energies = self._model.mixtures.gaussians.means[:, self.map.dim - 1]
        return self.map.level * (_USUAL_LEVEL if self._spec.normalises_energy else energies.mean())

    def _layout(self) -> FeatureLayout:
        dim, stated = self._model.mixtures.gaussians.dim, self._spec.delta_order
        try:
            if stated and dim != (expected := (stated + 1) * self.map.dim):
                raise FetoolsError(f"the model has {dim} dimensions, the front end {expected}")
            return FeatureLayout.of_model(dim, self.map)
        except FetoolsError as error:
            advice = "check --feature-type and --feature-config; LDA models cannot be compensated"
            raise FetoolsError(f"{self._model.file.name}: {error}: {advice}") from None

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


def checked_mixtures(file: ModelFile, folder: ModelFolder | None) -> Mixtures:
    """Return a model's states, or raise if it cannot be compensated with any config."""
    _refuse_by_content(file)
    if folder and not file.htk_kind:
        folder.refuse_other_features()
    return file.mixtures()


def _spec_of(features: Features, model: ModelFile, folder: ModelFolder | None) -> FeatureSpec:
    if isinstance(features, str | os.PathLike | None):
        features = FeatureOptions(feature_config=extended_name(features or ""))
    if isinstance(features, FeatureSpec):
        return features
    if not isinstance(features, FeatureOptions):
        return FeatureSpec.from_options(features)
    name, config = features.feature_type, features.feature_config
    name = name or ("htk" if model.htk_kind and model.htk_kind.base != "USER" else "")
    if config:
        name = name or Path(config).stem
        if name not in ("htk", *FRONT_ENDS) and not features.feature_type:
            raise FetoolsError(f"{model.name} does not record its front end; give --feature-type")
        return FeatureSpec.from_config(name, config)
    with about(model.name):
        spec = FeatureSpec.from_config(*_find_config(name, model, folder))
    spec.is_stated = False
    return spec


def _find_config(name: str, model: ModelFile, folder: ModelFolder | None) -> tuple[str, FileName]:
    """The type and the config of the training features, when the user has named no config."""
    if name == "htk" and os.environ.get("HCONFIG"):
        return name, ""
    config = None
    if folder and name != "htk":
        name, config = folder.kaldi_config(name)
    elif folder and model.htk_kind:
        config = folder.htk_config(model.htk_kind)
    if config:
        log.info(f"Taking {config} as the config of the model's features")
        return name, config
    if name in ("", "htk") or (folder and folder.is_from_recipe):
        raise FetoolsError(
            "it does not record its front end, and no config lies near it; name the one that made "
            f"the training features with --feature-config{'' if name else ' and --feature-type'}"
        )
    return name, ""  # a front end that is named with no config has its defaults


@contextmanager
def _suggesting_removal() -> Iterator[None]:
    try:
        yield
    except FetoolsError as error:
        if "remove-noise" not in str(error):
            error.args = (f"{error}; {TRY_REMOVAL}", *error.args[1:])
        raise


def _refuse_by_content(model: ModelFile) -> None:
    kind = model.htk_kind
    if model.transform:
        raise FetoolsError(
            f"the model has {model.transform}, which leaves no way back to plain features; "
            "use the model from before it"
        )
    if kind and kind.base not in ("MFCC", "FBANK", "USER"):
        raise FetoolsError(f"{kind.base} is no linear map of log bands; {SUPPORTED}")
    if kind and "N" in kind:
        raise FetoolsError(f"{kind} drops the level (_N); retrain with _0 and no _N")
