"""Normalisation from files: the mean and variance of a conversation side, and MATTRANFN."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import htk_io
from fetools.arrays import Floats
from fetools.frontends.finishing import subtract_mean
from fetools.hcopy.coding import statuses
from fetools.hcopy.coding.conversion import Conversion
from fetools.hcopy.coding.settings import MODULES, HtkSettings, UncheckedSettings, settings_from
from fetools.hcopy.coding.statuses import HcopyError
from fetools.htk_errors import htk_errors
from htk_io import Config, ParameterKind, match_mask


@dataclass(frozen=True, kw_only=True)
class NormalisationSettings(UncheckedSettings):
    """An empty string means unset."""

    cmeandir: str = ""
    cmeanmask: str = ""
    cmeanpathmask: str = ""
    varscaledir: str = ""
    varscalemask: str = ""
    varscalepathmask: str = ""
    varscalefn: str = ""
    mattranfn: str = ""


class Normaliser:
    """Converts features to the target kind, with the config's normalisation and transform.

    A model's own input `transform` takes the place of MATTRANFN.
    """

    def __init__(
        self,
        config: Config,
        on_read: Callable[[str], object] | None = None,
        transform: "htk_io.InputTransform | None" = None,
    ) -> None:
        self._on_read = on_read
        self._files = settings_from(config, NormalisationSettings, *MODULES)
        if transform:
            self._files = replace(self._files, mattranfn="the model's input transform")
            self._transform = transform
        self._settings = HtkSettings.from_config(config)
        self._conversions: dict[tuple[int, int], Conversion] = {}

    def __call__(
        self, features: Floats, source: ParameterKind, target: ParameterKind, name: str
    ) -> Floats:
        """`name` is the source's logical name, which the masks are matched against."""
        files = self._files
        if not (files.mattranfn or files.varscalefn or files.cmeandir or files.cmeanmask):
            return self._convert(features, source, target)
        # As in HCopy, features that already have the target kind are not scaled (again).
        is_finished = source == target and not files.mattranfn
        is_prequalifier = files.mattranfn and self._transform.prequalifier
        needs_mean = "Z" in target and "Z" not in source
        has_side_mean = needs_mean and bool(files.cmeandir or files.cmeanmask)
        if is_prequalifier:
            static = target.without("DATZ" if needs_mean else "DAT")
            features = self._transformed(self._convert(features, source, static), static)
            if needs_mean and not has_side_mean:  # all columns: the transform leaves no energy
                subtract_mean(features)
            source = target.without("DAT")
        if has_side_mean:
            features = self._convert(features, source.without("Z"), target.without("Z"))
            self._subtract_mean(features, target, name)
        else:
            features = self._convert(features, source, target)
        if files.varscalefn and not is_finished:
            self._scale_variance(features, target, name)
        if files.mattranfn and not is_prequalifier:
            features = self._transformed(features, target)
        return features

    def _convert(self, features: Floats, source: ParameterKind, target: ParameterKind) -> Floats:
        if (codes := (source.code, target.code)) not in self._conversions:
            self._conversions[codes] = Conversion(source, target, self._settings)
        return self._conversions[codes](features)

    def _subtract_mean(self, features: Floats, kind: ParameterKind, name: str) -> None:
        path = self._side_file("CMEAN", name)
        mean = _read_vector(path, "MEAN", kind)
        if len(mean) > features.shape[1]:
            message = f"{path}: {len(mean)} means for {features.shape[1]} columns"
            raise HcopyError(message, statuses.BAD_SIDE)
        features[:, : len(mean)] -= mean

    def _scale_variance(self, features: Floats, kind: ParameterKind, name: str) -> None:
        path = self._side_file("VARSCALE", name)
        variance, wanted = _read_vector(path, "VARIANCE", kind), self._global_variance
        for file, values in ((path, variance), (self._files.varscalefn, wanted)):
            if not len(wanted) == len(values) <= features.shape[1] or values.min() <= 0:
                count = min(len(wanted), features.shape[1])
                raise HcopyError(f"{file}: expected {count} positive variances", statuses.BAD_SIDE)
        features[:, : len(wanted)] *= np.sqrt(wanted / variance)

    def _side_file(self, prefix: str, name: str) -> str:
        settings = (f"{prefix}DIR", f"{prefix}PATHMASK", f"{prefix}MASK")
        folder, path_mask, mask = (getattr(self._files, setting.lower()) for setting in settings)
        if not (folder and mask):
            raise HcopyError(f"{prefix}DIR and {prefix}MASK must both be set", statuses.BAD_SIDE)
        parts = [folder]
        for pattern in filter(None, (path_mask, mask)):
            if not (kept := match_mask(pattern, name)):
                message = f"the mask {pattern} finds no side in the name '{name}'"
                raise HcopyError(message, statuses.BAD_SIDE)
            parts.append(kept)
        path = os.sep.join(parts)
        if self._on_read:
            self._on_read(path)
        return path

    def _transformed(self, features: Floats, kind: ParameterKind) -> Floats:
        path, transform = self._files.mattranfn, self._transform
        dim, found = self._matrix.shape[1], features.shape[1]
        if transform.kind.without("CKZ") != kind.without("Z") or dim != found:
            message = f"{path} transforms {dim} columns of {transform.kind}, not {found} of {kind}"
            raise HcopyError(message)
        return np.asarray(features @ self._matrix.T)

    @cached_property
    def _global_variance(self) -> Floats:
        return _read_vector(self._files.varscalefn, "VARSCALE")

    @cached_property
    def _transform(self) -> "htk_io.InputTransform":
        path = self._files.mattranfn
        with htk_errors():
            macros = htk_io.read_mmf(path).macros
        found = [value for (letter, _), value in macros.items() if letter == "j"]
        if len(found) != 1:
            raise HcopyError(f"{path}: MATTRANFN must hold one ~j macro, not {len(found)}")
        transform: htk_io.InputTransform = found[0]
        return transform

    @cached_property
    def _matrix(self) -> Floats:
        if self._transform.transform.bias is not None:
            raise HcopyError(f"{self._files.mattranfn}: an <OFFSET> in MATTRANFN is not supported")
        return self._transform.transform.matrix().astype(np.float32)


def _read_vector(path: str, keyword: str, kind: ParameterKind | None = None) -> Floats:
    with statuses.failing_as(statuses.NO_SIDE_FILE):
        norm = htk_io.read_cepstral_norm(path)
    if keyword not in norm.vectors:
        raise HcopyError(f"{path}: there is no <{keyword}>", statuses.BAD_SIDE)
    if kind and norm.kind and norm.kind.without("DATZCK") != kind.without("DATZ"):
        raise HcopyError(f"{path}: it was measured on {norm.kind}, not {kind}", statuses.BAD_SIDE)
    return norm.vectors[keyword]
