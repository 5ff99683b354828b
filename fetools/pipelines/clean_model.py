"""A model of clean speech with its front end, checked for what would spoil compensation."""

import os
import re
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

import htk_io
from fetools.arrays import Floats, Samples, numbers
from fetools.compensation.combination import shifted
from fetools.compensation.layout import FeatureLayout
from fetools.errors import FetoolsError, about, log
from fetools.io.cmvn import read_mean
from fetools.io.model_files import ModelFile, read_model
from fetools.io.text import TextFile
from fetools.models.gaussians import Mixtures
from fetools.options import Options, option
from fetools.paths import FileName, PlainPath, extended_name
from fetools.pipelines.feature_spec import WAY_OUT, FeatureOptions, FeatureSpec
from fetools.pipelines.model_options import ModelOptions

# Besides a spec, what one can be made from. A file name is an HCopy config's.
Features: TypeAlias = FeatureSpec | Options | htk_io.Config | FileName | None
# A vector (static dim,), or whatever --train-cmvn takes.
Mean: TypeAlias = Floats | FileName | None

# In log bands, speech on the 16-bit scale lies at 8 to 20, and after normalisation around 0.
_MIN_LEVEL, _MAX_LEVEL = 5, 30


@dataclass(frozen=True, kw_only=True)
class CleanModelOptions(ModelOptions, FeatureOptions):
    train_cmvn: str = option(
        "",
        "If means were subtracted: the training data's CMVN statistics, or HTK's <CEPSNORM> file",
    )
    test_cmvn: str = option("", "The same for the noisy test data; only apply-pmc needs them")
    read_model_folder: bool = option(
        True, "Take the final.mat, cmvn_opts and the like beside a Kaldi model to be its own"
    )


class CleanModel:
    """Refuses a model that cannot be compensated. `at_rate` gives its Gaussians and their map."""

    def __init__(
        self, model: ModelFile | FileName, features: Features, train_mean: Mean, read_folder: bool
    ) -> None:
        self.file = file = model if isinstance(model, ModelFile) else read_model(model)
        kind = file.htk_kind
        with about(file.name):
            _refuse_by_content(file)
            self.mixtures = file.mixtures()
            folder = os.path.dirname(file.path) if file.path and read_folder and not kind else None
            delta_window = _inspect_recipe_folder(folder) if folder else None
        self.spec = _spec_of(features, file).for_model(kind, delta_window)
        self.normalised_by = (
            f"the _Z of {kind}" if kind and "Z" in kind else self.spec.normalised_by
        )
        self.train_mean = train_mean
        if self.normalised_by and not is_given(train_mean):
            raise FetoolsError(
                f"{file.name} had its mean subtracted ({self.normalised_by}); "
                "give the means with --train-cmvn and --test-cmvn"
            )

    def at_rate(self, rate: float) -> "ModelAtRate":
        return ModelAtRate(self, rate)


class ModelAtRate:
    """`speech` has the model's states, with `train_mean` put back."""

    def __init__(self, model: CleanModel, rate: float) -> None:
        self._model, self._spec, self.rate = model, model.spec.at_rate(rate), rate
        self.map = self._spec.linear_map(rate)
        self.frame_shift = self._spec.frame_shift(rate)
        self._delta_order = self._layout().num_orders - 1
        self.train_mean = self.static_mean(model.train_mean)
        stored = model.mixtures
        self.speech = Mixtures(
            shifted(stored.gaussians, self.train_mean), stored.weights, stored.sizes
        )
        if warning := self._level_warning():
            log.warning(f"{model.file.name}: {warning}")

    def observe(self, samples: Samples, key: str) -> Floats:
        return self._spec.observe(samples, self.rate, key, delta_order=self._delta_order)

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

    def _layout(self) -> FeatureLayout:
        dim, stated = self._model.mixtures.gaussians.dim, self._spec.delta_order
        try:
            if stated and dim != (expected := (stated + 1) * self.map.dim):
                raise FetoolsError(f"the model has {dim} dimensions, the front end {expected}")
            return FeatureLayout.of_model(dim, self.map)
        except FetoolsError as error:
            advice = "check --feature-type and --feature-config; LDA models cannot be compensated"
            raise FetoolsError(f"{self._model.file.name}: {error}: {advice}") from None

    def _level_warning(self) -> str:
        """What the model's mean level shows to be wrong, if anything."""
        stored, restored = self._level(self._model.mixtures), self._level(self.speech)
        if restored < _MIN_LEVEL and is_given(self._model.train_mean):
            return "the means still look normalised; --train-cmvn must describe the raw features"
        if restored < _MIN_LEVEL:
            return (
                "the means look normalised, as after apply-cmvn; if they are, the result is "
                "useless without --train-cmvn and --test-cmvn"
            )
        if stored >= _MIN_LEVEL and self.train_mean.any() and not self._model.normalised_by:
            return "the means do not look normalised; if they are not, drop --train-cmvn"
        if restored > _MAX_LEVEL:
            return "the means are louder than any audio, so --feature-config is likely wrong"
        return ""

    def _level(self, mixtures: Mixtures) -> float:
        """In log bands."""
        axis = self.map.level
        levels = mixtures.gaussians.means[:, : len(axis)] @ axis / (axis @ axis)
        return float(np.average(levels, weights=mixtures.weights))


def is_given(mean: Mean) -> bool:
    return mean is not None and not (isinstance(mean, str) and not mean)


def _spec_of(features: Features, model: ModelFile) -> FeatureSpec:
    if isinstance(features, str | os.PathLike | None):
        features = FeatureOptions(feature_config=extended_name(features or ""))
    if isinstance(features, FeatureSpec):
        return features
    if not isinstance(features, FeatureOptions):
        return FeatureSpec.from_options(features)
    is_htks_own = model.htk_kind and model.htk_kind.base != "USER"
    if not (features.feature_type or is_htks_own):
        raise FetoolsError(
            f"{model.name} does not record its front end; give --feature-type, or a FeatureSpec"
        )
    return FeatureSpec.from_config(features.feature_type or "htk", features.feature_config)


def _refuse_by_content(model: ModelFile) -> None:
    kind = model.htk_kind
    if model.transform:
        raise FetoolsError(
            f"the model has {model.transform}, which leaves no way back to plain features; "
            "use the model from before it"
        )
    if kind and kind.base not in ("MFCC", "FBANK", "USER"):
        raise FetoolsError(f"{kind.base} is no linear map of log bands; {WAY_OUT}")
    if kind and "N" in kind:
        raise FetoolsError(f"{kind} drops the level (_N); retrain with _0 and no _N")


def _inspect_recipe_folder(folder: str) -> int | None:
    """Refuse what the files beside a Kaldi model rule out, and return its --delta-window if set."""

    def setting(name: str, pattern: bytes) -> re.Match[bytes] | None:
        path = PlainPath(os.path.join(folder, name))
        lines = TextFile(path).lines() if os.path.isfile(path) else ()
        return re.search(pattern, b" ".join(line for _, line in lines), re.IGNORECASE)

    otherwise = "or give --read-model-folder=false if that file is another model's"
    for name, what in (("final.mat", "LDA"), ("final.alimdl", "fMLLR")):
        if os.path.exists(os.path.join(folder, name)):
            raise FetoolsError(
                f"the {name} beside it shows a transform ({what}), which leaves no way back to one "
                f"frame's bands; use a model from train_mono.sh or train_deltas.sh, {otherwise}"
            )
    if setting("cmvn_opts", rb"--norm[-_]vars(=(true|t|1))?(\s|$)"):
        raise FetoolsError(
            f"cmvn_opts shows variance normalisation; retrain with --norm-vars=false, {otherwise}"
        )
    window = setting("delta_opts", rb"--delta[-_]window=([1-9][0-9]{0,2})\b")
    return int(window[1]) if window else None
