"""The properties of a model's front end that compensation needs."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

import htk_io
from fetools.arrays import Bools, Floats, Samples
from fetools.audio.raw import RawFormat
from fetools.configs import kaldi_config_values
from fetools.dsp.deltas import add_deltas
from fetools.dsp.lazy import is_lazy
from fetools.dsp.linear_map import LinearMap
from fetools.dsp.seeding import generator_for
from fetools.dsp.signal import mono, require_16_bit_scale
from fetools.dsp.silence import sound_frames
from fetools.errors import FetoolsError, NotLinear, WrongType
from fetools.files.text import TextFile
from fetools.frontends.base import LinearFrontEnd, for_decoded_audio
from fetools.frontends.finishing import Sliding, joined
from fetools.frontends.job import htk_kind_of
from fetools.frontends.mel_bank import MelBankOptions
from fetools.frontends.writer import StorageOptions
from fetools.hcopy.coding.coder import static_front_end
from fetools.hcopy.coding.conversion import Conversion
from fetools.hcopy.coding.noise_removal import NoiseSettings
from fetools.hcopy.coding.settings import HtkSettings, Target, rate_of_period
from fetools.hcopy.configuration import FileSettings
from fetools.htk_errors import htk_errors
from fetools.model_files.model_file import listed_files
from fetools.options import Options, build, option
from fetools.paths import FileName, extended_name
from fetools.registry import FRONT_ENDS, front_end_type
from fetools.tables.corpus import AudioOptions

# A config that only adds derivatives to stored features has none of these.
_CODING_SETTINGS = [
    each.name.upper()
    for each in fields(HtkSettings)
    if not each.name.endswith(("window", "diff", "diffs"))
]
_IRREVERSIBLE_SETTINGS = {"MATTRANFN": "a transform", "VARSCALEFN": "variance normalisation"}
_MAX_REACH = 2000  # frames that a second derivative's filter may span on each side
_WHITE_FRAMES, _MAX_WHITE_SAMPLES = 2000, 1 << 21


@dataclass(frozen=True, kw_only=True)
class FeatureOptions(Options, title="The model"):
    feature_type: str = option(
        "", "The model's front end, such as mfcc, plp or htk (default: as its config shows)"
    )
    feature_config: str = option(
        "",
        "The training features' --config, or HCopy's configs in order (default: near the model)",
        repeats=True,
    )


# What describes a front end: its type and its config, or else its options.
Source: TypeAlias = tuple[str, str] | Options | htk_io.Config


class Observation(NamedTuple):
    """The non-silent `frames`, their mask among all frames, and the sum of all frames' statics."""

    frames: Floats
    is_sound: Bools
    static_sum: Floats


class FeatureSpec(ABC):
    """The front end that made a model's training features, at any sample rate.

    `audio` has the config's rate and channel options. `delta_order` is 0 if the config leaves
    derivatives to a later step. `normalised_by` names the setting, if any, that subtracted means.

    >>> spec = fetools.FeatureSpec.from_config("mfcc", "mfcc.conf")
    >>> spec.linear_map(8000).dim, spec.observe(noise, 8000, delta_order=2).shape
    (13, (98, 42))
    """

    audio = AudioOptions()
    delta_order = 0
    normalised_by = ""
    normalises_energy = True
    raw_format: RawFormat | None = None
    files: Sequence[str] = ()  # the configs that were read
    source: Source
    is_stated = True  # by the user, rather than found near the model

    def __init__(self) -> None:
        self._by_rate: dict[float, tuple[LinearFrontEnd[Any], LinearMap]] = {}

    @staticmethod
    def from_config(feature_type: str, path: FileName = "") -> "FeatureSpec":
        """Read a `--config` file of mfcc, fbank or mfdwc, or for htk an HCopy config.

        Comma-separated paths are merged. HCopy configs are read after any that HCONFIG names.
        """
        paths = listed_files(name := extended_name(path)) if path else []
        spec: FeatureSpec
        if feature_type == "htk":
            with htk_errors():
                config = htk_io.read_config(*paths, environment=True)
            spec = _HtkSpec(config if paths or config.entries else None, str(path) or "HCONFIG")
        else:
            group = _linear_type(feature_type).options_type
            values: dict[str, Any] = {}
            for each in paths:
                values |= kaldi_config_values(TextFile(each), group)
            spec = _KaldiSpec(feature_type, values)
            spec.files = paths
        spec.source = feature_type, name if path else ""
        return spec

    @staticmethod
    def from_options(options: Options | htk_io.Config) -> "FeatureSpec":
        """From a front end's options, such as `MfccOptions`, or from a parsed HCopy config."""
        spec: FeatureSpec
        if isinstance(options, htk_io.Config):
            spec = _HtkSpec(options, "the config")
        else:
            spec = _KaldiSpec(front_end_of(options), vars(options))
        spec.source = options
        return spec

    def at_rate(self, rate: float) -> "FeatureSpec":
        """A copy of this spec, with `rate` in place of the sample rate in its config."""
        spec = copy(self)
        spec.audio = replace(self.audio, sample_frequency=rate)
        return spec

    def require_coding_of(self, rate: float) -> None:  # noqa: B027
        """Raise if the config would code speech at this rate into features unlike the model's."""

    def white_variances(self, rate: float) -> Floats:
        """The variances (dim,) of white noise's static features."""
        linear_map = self.linear_map(rate)
        assert linear_map.steady_covariances is not None
        forward = linear_map.forward
        return np.asarray(np.sum(forward @ linear_map.steady_covariances[0] * forward, axis=1))

    def linear_map(self, rate: float) -> LinearMap:
        """The map from log bands to static features."""
        return self._at(rate)[1]

    def frame_shift(self, rate: float) -> float:
        """The frame shift in seconds."""
        return self._at(rate)[0].frame_shift

    def observe(
        self, samples: Samples, rate: float, key: str = "", *, delta_order: int | None = None
    ) -> Floats:
        """The features (frames, observed dim) in which noise and noisy speech are measured.

        They are the model's, with no mean subtracted. Where the energy stands in for C0, the
        statics and each order of derivatives have the true C0 as one more column.
        """
        order = self.delta_order if delta_order is None else delta_order
        require_16_bit_scale(mono(samples))
        return self._with_derivatives(_statics(*self._at(rate), samples, key), order)

    def observe_sound(
        self, samples: Samples, rate: float, key: str = "", *, delta_order: int | None = None
    ) -> Observation:
        """Like `observe`, but without digital silence, which would be mistaken for the noise."""
        require_16_bit_scale(mono(samples))
        order = self.delta_order if delta_order is None else delta_order
        return self.observe_decoded(samples, rate, key, order)

    def observe_decoded(self, samples: Samples, rate: float, key: str, order: int) -> Observation:
        """Like `observe_sound`, for samples that are known to be on the 16-bit scale."""
        front_end, linear_map = self._at(rate)
        signal = samples if is_lazy(samples) else mono(samples)
        is_sound = sound_frames(signal, rate, front_end.framing)
        matrix = linear_map.for_noise().in_float32.forward.T
        total = np.zeros(linear_map.dim)

        def sounds() -> Iterator[Floats]:
            for rows, bands in front_end.log_band_blocks(signal, key):
                statics = bands @ matrix
                total[:] += statics[:, : len(total)].sum(axis=0, dtype=np.float64)
                yield statics[is_sound[rows]]

        dim = matrix.shape[1] * (order + 1)
        derivatives = Sliding(partial(self._with_derivatives, order=order), _MAX_REACH, dim)
        return Observation(joined(derivatives.over(sounds()), len(is_sound), dim), is_sound, total)

    def _at(self, rate: float) -> tuple[LinearFrontEnd[Any], LinearMap]:
        if self.audio.sample_frequency not in (None, rate):
            stated = self.audio.sample_frequency
            raise FetoolsError(f"the config is for {stated:g} Hz, not {rate:g} Hz; resample first")
        if rate not in self._by_rate:
            front_end = for_decoded_audio(self._front_end(rate))
            self._by_rate[rate] = front_end, self._extended_map(front_end, rate)
        return self._by_rate[rate]

    def _extended_map(self, front_end: LinearFrontEnd[Any], rate: float) -> LinearMap:
        """The front end's map, plus the delta spreads and noise covariances for `extended`."""
        linear_map, framing = front_end.linear_map(), front_end.framing
        times = np.arange(_MAX_REACH, -_MAX_REACH - 1, -1.0)
        impulse = np.eye(len(times), 1, -_MAX_REACH, np.float32)
        _, first, second = self._with_derivatives(impulse, 2).T
        first_spread = float(first @ times**3 / (first @ times))
        spreads = first_spread, float(second @ times**4 / (second @ times**2))
        count = framing.length + min(_WHITE_FRAMES * framing.shift, _MAX_WHITE_SAMPLES)
        white = generator_for("white noise").normal(0, 1000, count)
        features = self._with_derivatives(_statics(front_end, linear_map, white, ""), 2)
        bands = [each @ linear_map.for_noise().inverse.T for each in np.split(features, 3, axis=1)]
        steady = np.array([np.atleast_2d(np.cov(each.T)) for each in bands])
        return replace(linear_map, delta_spreads=spreads, steady_covariances=steady)

    @abstractmethod
    def for_model(
        self, kind: htk_io.ParameterKind | None, delta_window: int | None
    ) -> "FeatureSpec":
        """This spec, checked against and completed by an HTK set's kind or a recipe's window."""

    @abstractmethod
    def _front_end(self, rate: float) -> LinearFrontEnd[Any]: ...

    @abstractmethod
    def _with_derivatives(self, statics: Floats, order: int) -> Floats: ...


class _KaldiSpec(FeatureSpec):
    def __init__(self, name: str, values: dict[str, Any]) -> None:
        super().__init__()
        self._name, self._values = name, values
        self._type = _linear_type(name)
        self._options = cast(MelBankOptions, build(self._type.options_type, values))
        self.audio = replace(build(AudioOptions, values), segments="")
        self.delta_order = self._options.delta_order
        self.normalised_by = "--subtract-mean=true" if self._options.subtract_mean else ""

    def for_model(self, kind: htk_io.ParameterKind | None, delta_window: int | None) -> FeatureSpec:
        name, storage = self._name, build(StorageOptions, self._values)
        made = htk_kind_of(self._type, self._options, storage)
        require_same_statics(kind, htk_io.ParameterKind.parse(made), f"--feature-type={name}")
        if delta_window in (None, self._options.delta_window):
            return self
        if self.delta_order:
            raise FetoolsError(
                f"the config's deltas have the window {self._options.delta_window}, but the "
                f"delta_opts beside the model say {delta_window}; make them agree"
            )
        return _KaldiSpec(self._name, self._values | {"delta_window": delta_window})

    def _front_end(self, rate: float) -> LinearFrontEnd[Any]:
        return self._type(rate, self._options)

    def _with_derivatives(self, statics: Floats, order: int) -> Floats:
        return add_deltas(statics, order, self._options.delta_window)


class _HtkSpec(FeatureSpec):
    def __init__(
        self, given: htk_io.Config | None, name: str, kind: htk_io.ParameterKind | None = None
    ) -> None:
        super().__init__()
        self._given, self._name = given, name
        self.files = given.files if given else ()
        # A config need not state the kind, which the model records, nor the usual 10 ms frames.
        text = f"TARGETKIND = {kind or 'USER'} TARGETRATE = 100000"
        defaults = htk_io.parse_config(text.encode())
        self._config = htk_io.Config([*defaults.entries, *(given.entries if given else ())])
        self._settings = HtkSettings.from_config(self._config)
        self._target = target = Target.from_config(self._config)
        if target.front_end:
            _linear_type(target.front_end)
        for setting, what in _IRREVERSIBLE_SETTINGS.items():
            if entry := self._config.find(setting, "HPARM"):
                raise NotLinear(f"{entry.place}: {what} leaves no way back to the log bands")
        if NoiseSettings.from_config(self._config).removenoise:
            raise NotLinear(f"{name}: with REMOVENOISE, the features are those of cleaned audio")
        has_mean_dir = bool(self._config.find("CMEANDIR", "HPARM"))
        if "Z" in target.kind or has_mean_dir:
            self.normalised_by = f"_Z or CMEANDIR in {name}"
        self.normalises_energy = "E" not in target.kind or has_mean_dir  # _Z alone skips the energy
        period = self._settings.sourcerate
        self.raw_format = FileSettings.from_config(self._config).raw_format(period)
        if kind is None:
            self.delta_order = len(self._settings.difference_windows(target.kind))
        elif kind.base != "USER" and not self._settings.highdiff:
            self.delta_order = kind.delta_order
        if period > 0:
            rate = rate_of_period(period)
            self.audio = AudioOptions(sample_frequency=rate, allow_upsample=self._settings.resample)

    def require_coding_of(self, rate: float) -> None:
        if not self._settings.sourcerate and (own := self.audio.sample_frequency or rate) != rate:
            raise FetoolsError(
                f"the speech is at {rate:g} Hz, and {self._name} would code it at that rate and "
                f"not the model's; add SOURCERATE = {1e7 / own:g} and RESAMPLE = T to it"
            )

    def for_model(self, kind: htk_io.ParameterKind | None, delta_window: int | None) -> FeatureSpec:
        if self._given is None:
            raise FetoolsError("the model does not record how HCopy coded it; name that config")
        require_coding_config(self._given, self._target, self._name)
        spec = _HtkSpec(self._given, self._name, kind or htk_io.ParameterKind.parse("USER"))
        require_same_statics(kind, spec._target.kind, self._name)
        return spec

    def _front_end(self, rate: float) -> LinearFrontEnd[Any]:
        front_end = static_front_end(self._config, 1e7 / rate)
        assert isinstance(front_end, LinearFrontEnd)
        return front_end

    def _with_derivatives(self, statics: Floats, order: int) -> Floats:
        if order > 4:
            raise FetoolsError(
                f"the model has room for {order} derivatives, and HTK makes 4 at most"
            )
        plain = htk_io.ParameterKind.parse("USER")
        settings = replace(self._settings, highdiff=order == 4)
        return Conversion(plain, plain.adding("DAT"[:order]), settings)(statics)


def front_end_of(options: Options) -> str:
    for name in FRONT_ENDS:
        if type(options) is front_end_type(name).options_type:
            return name
    raise WrongType(f"{type(options).__name__} does not describe a front end")


def require_coding_config(config: htk_io.Config, target: Target, name: str) -> None:
    has_coding = any(config.find(setting, "HPARM") for setting in _CODING_SETTINGS)
    if config.entries and not (target.front_end or has_coding):
        raise FetoolsError(
            f"{name} cannot code audio, so it is not the config that made the features; "
            "give HCopy's with --feature-config, and then this one with another"
        )


def _statics(front: LinearFrontEnd[Any], linear_map: LinearMap, audio: Samples, key: str) -> Floats:
    return front.log_bands(audio, key) @ linear_map.for_noise().in_float32.forward.T


def require_same_statics(
    kind: htk_io.ParameterKind | None, made: htk_io.ParameterKind, maker: str
) -> None:
    """Derivatives are often added as features are loaded, so only the statics must agree."""
    if kind and kind.base != "USER" and kind.without("DATZCKN") != made.without("DATZCKN"):
        raise FetoolsError(
            f"the model is for {kind}, but {maker} makes {made}; name the config that made the "
            "training features, with --feature-type=htk if it is HCopy's"
        )


def _linear_type(name: str) -> type[LinearFrontEnd[Any]]:
    if name == "plp":
        raise NotLinear("PLP is no linear map of log bands")
    if name not in FRONT_ENDS:
        raise FetoolsError(
            f"--feature-type={name}: give htk, plp, or one of {', '.join(FRONT_ENDS)}"
        )
    found = front_end_type(name)
    if not issubclass(found, LinearFrontEnd):
        raise NotLinear(f"{name} has no exact compensation: {found.why_not_linear}")
    return cast(type[LinearFrontEnd[Any]], found)
