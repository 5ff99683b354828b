"""The trained WPDAM model and its file format."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fetools.arrays import Floats
from fetools.errors import FetoolsError, about
from fetools.files.outputs import write_whole
from fetools.frontends.wpdam.gmm_detectors import NUM_DETECTOR_FEATURES
from fetools.frontends.wpdam.options import MIN_BREAKPOINT, WpdamSettings
from fetools.frontends.wpdam.statics import num_statics
from fetools.model_files.own_formats import MAX_VALUE, Contents, OwnFormat
from fetools.models.gaussians import Gaussians, Mixtures
from fetools.options import build
from fetools.paths import FileName

# The size limit is ten times the largest file that training writes.
_FORMAT = OwnFormat("WPDAM model", "a model from train-wpdam", version=3, max_bytes=1 << 20)
_VECTORS = ("beta", "alpha", "mean", "fill")

# For each old file version, the values of the settings that were added after it.
_IMPLIED: dict[int, dict[str, object]] = {2: {"non_speech": "drop"}}
_IMPLIED[1] = _IMPLIED[2] | {"bandwidth": "narrow", "shrinkage": "smooth", "energies": True}
_IMPLIED[1] |= {"taper": 0.0, "blur": 0.0}
# Options as versions 1 and 2 spell them, and as version 3 does.
_RENAMED = {"--recipe=recommended": "--recipe=words", "--normalization=": "--normalisation="}


@dataclass(frozen=True, eq=False)
class WpdamModel:
    """Maps a frame `x` of statics and derivatives to `lda @ (beta * x + alpha - mean)`.

    `fill` replaces `x` away from speech, with --non-speech=fill. `breakpoint` is the root-log
    breakpoint, whether learned or set. `mixtures` holds the detectors' GMMs, by class.

    >>> fetools.train_wpdam(wpdam_examples, fetools.WpdamTrainerOptions(lda_dim=8)).write("w.mdl")
    >>> fetools.WpdamModel.read("w.mdl").lda.shape
    (8, 129)
    """

    settings: WpdamSettings
    lda: Floats
    beta: Floats
    alpha: Floats
    mean: Floats
    fill: Floats
    breakpoint: float
    mixtures: Mapping[str, Mixtures]

    @classmethod
    def read(cls, source: FileName) -> "WpdamModel":
        """Read a file, or a Kaldi rxfilename such as `gunzip -c model.gz |`."""
        return _FORMAT.read(source, cls.decode)

    def write(self, target: FileName) -> None:
        """Write the model to a file, which appears only once it is complete."""
        write_whole(target, [self.encode()])

    @classmethod
    def decode(cls, data: bytes) -> "WpdamModel":
        """Parse the bytes of a model file."""
        file = _FORMAT.decode(data)
        with about("damaged"):
            for old, new in _RENAMED.items():
                file = file._replace(lines=[line.replace(old, new) for line in file.lines])
            settings = file.settings(WpdamSettings, _IMPLIED.get(file.version, {}))
            if settings.bandwidth == "auto":
                raise FetoolsError("it does not state its bandwidth")
            width = 3 * num_statics(settings)
            lda, breakpoint = file.array("lda", None, width), _decode_breakpoint(file, settings)
            vectors = {name: file.array(name, width) for name in _VECTORS}
            mixtures = {name: _decode_mixture(file, name) for name in settings.detector_classes}
        return cls(settings, lda, breakpoint=breakpoint, mixtures=mixtures, **vectors)

    def encode(self) -> bytes:
        """Return the bytes of the model's file."""
        arrays = {name: getattr(self, name) for name in ("lda", *_VECTORS)}
        if self.settings.learns_breakpoint:
            arrays["breakpoint"] = np.array([self.breakpoint])
        for name, mixture in self.mixtures.items():
            gaussians = mixture.gaussians
            arrays[name] = np.column_stack([mixture.weights, gaussians.means, gaussians.variances])
        return _FORMAT.encode(build(WpdamSettings, vars(self.settings.with_defaults())), arrays)


def _decode_breakpoint(file: Contents, settings: WpdamSettings) -> float:
    if not settings.learns_breakpoint:
        return settings.breakpoint
    (breakpoint,) = file.array("breakpoint", 1, largest=1e38)
    if breakpoint < MIN_BREAKPOINT:
        raise FetoolsError(f"its breakpoint is {breakpoint:g}")
    return float(breakpoint)


def _decode_mixture(file: Contents, name: str) -> Mixtures:
    rows = file.array(name, None, 1 + 2 * NUM_DETECTOR_FEATURES[name])
    weights, (means, variances) = rows[:, 0], np.hsplit(rows[:, 1:], 2)
    if weights.min() < 0 or variances.min() < 1 / MAX_VALUE:
        raise FetoolsError(f"the mixture '{name}' has impossible weights or variances")
    return Mixtures(Gaussians(means, variances), weights, np.array([len(weights)]))
