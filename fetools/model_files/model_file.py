"""Kaldi and HTK model files, recognised by content and written back in their original form."""

import io
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

import htk_io
from fetools.errors import FetoolsError, about
from fetools.files.outputs import write_whole
from fetools.files.signatures import describe_format
from fetools.files.streams import (
    command_of,
    display_name,
    is_standard_stream,
    open_input,
    read_bytes,
)
from fetools.files.text import BYTE_ORDER_MARK, refuse_utf16
from fetools.htk_errors import htk_errors
from fetools.model_files.htk import HtkModel, model_set_of
from fetools.model_files.kaldi import KaldiModel, parse_kaldi_model
from fetools.models.gaussians import Gaussians, Mixtures
from fetools.models.hmms import HmmSet
from fetools.paths import FileName, PlainPath, extended_name

_START_BYTES = 4096
_KALDI_START = re.compile(rb"\0B|\s*<(TransitionModel|DiagGMM|FullGMM|Nnet)")
_HTK_START = re.compile(rb"\s*[~<:]")

Content = KaldiModel | htk_io.ModelSet


class AcousticModel(Protocol):
    """The interface to a Kaldi or HTK model. Only its Gaussians can be changed."""

    @property
    def htk_kind(self) -> htk_io.ParameterKind | None: ...

    @property
    def transform(self) -> str:
        """A description of the feature transform stored in the model, or an empty string."""

    @property
    def mixtures(self) -> Mixtures: ...

    def hmms(self) -> HmmSet: ...

    def gaussians(self) -> Gaussians:
        """Each distinct Gaussian, once."""

    def with_gaussians(self, new: Mixtures) -> Content:
        """A copy with each Gaussian of `gaussians()` replaced by its mixture in `new`."""

    def encode(self, binary: bool) -> bytes: ...


@dataclass(eq=False)
class ModelFile:
    """The whole content of a Kaldi GMM model or an HTK model set.

    `name` is used in messages. `path` is the regular file that was read, if any; the files beside a
    Kaldi model show how it was trained. `files` lists every rxfilename that was read. If a
    speaker-adapted model has been compensated, `alignment_model` is its final.alimdl.

    >>> mixtures = fetools.read_model("final.mdl").mixtures()
    >>> len(mixtures), mixtures.gaussians.dim
    (19, 39)
    """

    content: Content
    name: str = "the model"
    path: str | None = None
    files: tuple[str, ...] = ()
    alignment_model: "ModelFile | None" = None

    @classmethod
    def from_hmms(cls, hmms: HmmSet, kind: str = "USER") -> "ModelFile":
        """An HTK model set for features of the given kind."""
        with htk_errors():
            return cls(model_set_of(hmms, kind))

    @classmethod
    def from_mixture(cls, mixture: Mixtures, *, binary: bool = True) -> "ModelFile":
        """Kaldi's bare GMM, as in `final.dubm`, from the mixture of one state."""
        if len(mixture) != 1:
            raise FetoolsError(f"a bare GMM is one mixture, not {len(mixture)}")
        return cls(KaldiModel(None, mixture, binary))

    @property
    def htk_kind(self) -> htk_io.ParameterKind | None:
        """The kind of features that an HTK set declares."""
        return self._model.htk_kind

    @property
    def transform(self) -> str:
        """A description of the feature transform stored in the file, or an empty string."""
        return self._model.transform

    @property
    def input_transform(self) -> "htk_io.InputTransform | None":
        """The transform, such as HLDA, that an HTK set applies to its features."""
        found = (
            None if isinstance(self.content, KaldiModel) else self.content.options.input_transform
        )
        if isinstance(found, str):
            raise FetoolsError(f"{self.name}: its input transform {found} is not defined in it")
        return found

    def without_input_transform(self) -> "ModelFile":
        """The model of the features that come out of that transform."""
        if isinstance(self.content, KaldiModel):
            return self
        options = replace(self.content.options, input_transform=None)
        return replace(self, content=replace(self.content, options=options))

    def mixtures(self) -> Mixtures:
        """A mixture for each of Kaldi's pdfs, or for each distinct state of HTK's models."""
        with about(self.name):
            return self._model.mixtures

    def hmms(self) -> HmmSet:
        """The models of an HTK set."""
        with about(self.name):
            return self._model.hmms()

    def with_gaussians(self, change: Callable[[Gaussians], Mixtures]) -> "ModelFile":
        """A copy with each distinct Gaussian replaced by the mixture that `change` gives it."""
        with about(self.name):
            old = self._model.gaussians()
        new = change(old)
        if (len(new), new.gaussians.dim) != (len(old), old.dim):
            raise FetoolsError(
                f"{len(old)} Gaussians of {old.dim} dimensions need as many mixtures, "
                f"not {len(new)} of {new.gaussians.dim}"
            )
        if not (np.isfinite(new.gaussians.means).all() and (new.gaussians.variances > 0).all()):
            raise FetoolsError("a new mean is not finite, or a new variance not positive")
        return replace(self, content=self._model.with_gaussians(new))

    def replace_gaussians(self, change: Callable[[Gaussians], Mixtures]) -> None:
        """Like `with_gaussians`, but change this model in place."""
        changed = self.with_gaussians(change).content
        if isinstance(changed, htk_io.ModelSet):  # other references to the set see the change too
            vars(self.content).update(vars(changed))
        else:
            self.content = changed

    def encode(self, binary: bool | None = None) -> bytes:
        """The file's bytes, in the form that was read (binary or text) unless `binary` is set."""
        return self._model.encode(self.content.binary if binary is None else binary)

    @property
    def _model(self) -> AcousticModel:
        return self.content if isinstance(self.content, KaldiModel) else HtkModel(self.content)


def read_model(
    source: FileName, *more: FileName, hmm_list: FileName = "", logical_names: bool = False
) -> ModelFile:
    """Read a model from an rxfilename. An HTK set may span several files, as in `macros,hmmdefs`.

    With `hmm_list`, only the listed HTK models are kept. They are keyed by their physical names,
    or by the list's logical names if `logical_names` is true.

    >>> str(fetools.read_model("hmmdefs").htk_kind)
    'MFCC_D_A_0'
    """
    names = [name for given in (source, *more) for name in listed_files(extended_name(given))]
    content: Content | None = None
    for name in names:
        content = _parse(_read(name), display_name(name), content)
    assert content is not None
    last = names[-1]
    is_file = not is_standard_stream(last) and command_of(last) is None and os.path.isfile(last)
    model = ModelFile(content, display_name(last), os.path.abspath(last) if is_file else None)
    model.files = tuple(names)
    if hmm_list:
        model.files += (extended_name(hmm_list),)
        _select(model, extended_name(hmm_list), logical_names)
    return model


def as_model(model: ModelFile | FileName) -> ModelFile:
    return model if isinstance(model, ModelFile) else read_model(model)


def write_model(
    target: FileName, model: ModelFile, *, binary: bool | None = None, overwrite: bool = False
) -> None:
    """Write to a wxfilename. A file appears only once it is complete.

    >>> fetools.write_model("final.txt", fetools.read_model("final.mdl"), binary=False)
    >>> Path("final.txt").read_text().split()[0]
    '<TransitionModel>'
    """
    write_whole(target, [model.encode(binary)], overwrite=overwrite)


def listed_files(source: str) -> list[str]:
    """Split `source` at commas, unless it is the name of one file or is a command."""
    if isinstance(source, PlainPath) or command_of(source) is not None or os.path.exists(source):
        return [source]
    return source.split(",")


def _read(rxfilename: str) -> bytes:
    """Read a model's bytes. A file that is clearly no model is refused after its first block."""
    with open_input(rxfilename) as stream, about(display_name(rxfilename)):
        start = stream.read(_START_BYTES)
        refuse_utf16(start)
        bare = start.removeprefix(BYTE_ORDER_MARK)
        if not (_KALDI_START.match(bare) or _HTK_START.match(bare)):
            cause = "neither a Kaldi model nor an HTK one" if bare.strip() else "the file is empty"
            what = describe_format(bare)
            raise FetoolsError(f"{cause}: it is {what}" if what else cause)
        return bare + stream.read()


def _parse(data: bytes, name: str, earlier: Content | None) -> Content:
    with about(name):
        if isinstance(earlier, KaldiModel) or (earlier and _KALDI_START.match(data)):
            raise FetoolsError("only HTK's model files can be joined")
        if _KALDI_START.match(data):
            # The buffer is small because every peek copies it.
            return parse_kaldi_model(io.BufferedReader(io.BytesIO(data), 2048), name)
    with htk_errors():
        return htk_io.parse_mmf(data, name, into=earlier)


@htk_errors()
def _select(model: ModelFile, hmm_list: str, logical_names: bool) -> None:
    if isinstance(model.content, KaldiModel):
        raise FetoolsError(f"--hmm-list is for HTK's models, and {model.name} is Kaldi's")
    physical_names = htk_io.parse_hmm_list(read_bytes(hmm_list), hmm_list)
    if not physical_names:
        raise FetoolsError(f"{hmm_list}: the list names no models")
    chosen = htk_io.select_hmms(model.content, physical_names, model.name)
    kept = {physical_names[name]: hmm for name, hmm in chosen.items()}
    model.content.hmms = chosen if logical_names else kept
