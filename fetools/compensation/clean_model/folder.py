"""Inferring a model's training features from the files around it."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import htk_io
from fetools.arrays import Floats
from fetools.errors import FetoolsError, NotLinear
from fetools.files.text import TextFile
from fetools.hcopy.coding.settings import HtkSettings, Target
from fetools.tables.arrays import read_table

_LEVELS_UP = 2  # from exp/tri1 to the recipe's own folder; a neural model lies one deeper
_KALDI_TYPES = ("mfcc", "fbank", "mfdwc")
_RECIPE_FILES = ("cmvn_opts", "phones.txt", "num_jobs")
_TRAINING_DATA = re.compile(rb"scp:(\S+)/split[0-9]+(?:utt)?/[0-9]+/(?:feats|cmvn)\.scp")
_TRAINING_LOGS = ("log/acc.*.log", "egs/log/get_egs.*.log")
_ARCHIVE_TYPE = re.compile(rb"/raw_([a-z]+)((?:_online)?_pitch(?:_online)?)?_[^/]*$")
_HTK_CONFIG_NAME = re.compile(r"(?i)c(on)?fg|conf")
_MAX_CONFIG_BYTES = 1 << 16
_MIN_HIRES_DIM = 20


class ModelFolder:
    """The files near a model. For a symlink, both its folder and its target's are searched.

    `neural_inputs` is the size of a frame, if the model is neural.
    """

    def __init__(self, model_path: str, neural_inputs: int = 0) -> None:
        self._path, self._is_neural = model_path, neural_inputs > 0
        self._endings = ["_hires.conf"] * (neural_inputs >= _MIN_HIRES_DIM) + [".conf"]
        self._folders = [Path(path).parent for path in (model_path, os.path.realpath(model_path))]
        depth = _LEVELS_UP + self._is_neural
        nearby = (up for home in self._folders for up in [home, *home.parents][: depth + 1])
        self._nearby = list(dict.fromkeys(nearby))

    @property
    def is_from_recipe(self) -> bool:
        """Whether Kaldi's scripts made the model, in which case its features had a config."""
        return any(self._files(*_RECIPE_FILES))

    @property
    def delta_window(self) -> int | None:
        found = self._setting("delta_opts", r"--delta[-_]window=([1-9][0-9]{0,2})\b")
        return int(found[1]) if found else None

    @cached_property
    def splice_context(self) -> tuple[int, int] | None:
        """The frames to the left and to the right, if a splice_opts gives them."""
        found = [
            self._setting("splice_opts", rf"--{side}[-_]context=([0-9]{{1,3}})\b")
            for side in ("left", "right")
        ]
        left, right = (int(each[1]) if each else 4 for each in found)
        return (left, right) if any(found) else None

    @property
    def alignment_model(self) -> Path | None:
        """If the model is speaker-adapted, its twin for features without fMLLR."""
        return None if self._path.endswith(".alimdl") else self.file("final.alimdl")

    @cached_property
    def skipped_dims(self) -> list[int]:
        """The columns that apply-cmvn leaves alone."""
        found = self._setting("cmvn_opts", r"--skip[-_]dims=([0-9]+(:[0-9]+)*)")
        return list(map(int, found[1].split(":"))) if found else []

    @property
    def frame_subsampling(self) -> int:
        found = self._setting("frame_subsampling_factor", r"[1-9]")
        return int(found[0]) if found else 1

    @cached_property
    def training_data(self) -> Path | None:
        """The training data's folder. Kaldi records it only in the commands of its logs."""
        for home in self._folders:
            log = next((path for name in _TRAINING_LOGS for path in home.glob(name)), None)
            if log and (found := _TRAINING_DATA.search(log.read_bytes())):
                folders = (root / os.fsdecode(found[1]) for root in home.parents)
                return next((each for each in folders if any(each.glob("*.scp"))), None)
        return None

    @property
    def trained_type(self) -> str:
        """The type of the training features, which Kaldi's scripts put in archive names."""
        return self._archive_name[0]

    @property
    def has_pitch(self) -> bool:
        return bool(self._archive_name[1])

    def file(self, name: str) -> Path | None:
        return next(self._files(name), None)

    def normalises(self, what: str) -> bool:
        """Whether apply-cmvn normalises the "means", or the "vars"."""
        found = self._setting("cmvn_opts", rf"--norm[-_]{what}(?:=(\w*))?")
        return (found[1] or "t")[0] in "tT1" if found else what == "means"

    def transform(self) -> Floats | None:
        """The matrix of LDA and MLLT."""
        if self.file("final.fmpe"):
            raise FetoolsError("a model on fMPE features cannot be compensated; use remove-noise")
        path = self.file("final.mat")
        return next(read_table(path))[1] if path else None

    def require_linear_features(self) -> None:
        if path := self.file("final.mat") or self.file("final.fmpe") or self.alignment_model:
            raise NotLinear(f"the {path.name} beside it shows a transform of the features")
        if self.normalises("vars"):
            raise NotLinear("cmvn_opts shows variance normalisation")
        if self.trained_type == "plp" or self.has_pitch:
            raise NotLinear(f"its logs show that it was trained on {''.join(self._archive_name)}")

    def kaldi_config(self, feature_type: str) -> tuple[str, Path | None]:
        """The type of the training features, if it is known or given, and their nearest config."""
        feature_type = feature_type or self.trained_type
        types = [feature_type] if feature_type else [*_KALDI_TYPES, "plp"]
        for folder in self._config_folders():
            for ending in self._endings:
                names = (f"{where}{kind}{ending}" for where in ("", "conf/") for kind in types)
                found = [folder / name for name in names if os.path.isfile(folder / name)]
                if len(found) > 1:
                    raise _ambiguity_error(found)
                if found:
                    return found[0].stem.partition("_")[0], found[0]
        return feature_type, None

    def pitch_config(self, first: list[Path]) -> Path | None:
        """The nearest config of pitch, after any in the folders `first`."""
        pitch = self._archive_name[1]
        is_online = "online" in pitch if pitch else self._is_neural
        names = ["online_pitch.conf", "pitch.conf"][:: 1 if is_online else -1][: 1 if pitch else 2]
        folders = [*first, *(up / where for up in self._config_folders() for where in ("", "conf"))]
        return next(filter(os.path.isfile, (up / name for up in folders for name in names)), None)

    def ivector_extractor(self) -> Path:
        """The folder of the extractor whose id the model's folder records, or the only one near."""
        for folder in self._nearby:
            found = sorted(
                {
                    path.parent
                    for depth in ("*/", "*/*/")
                    for path in folder.glob(depth + "final.ie")
                }
            )
            if wanted := self.file("final.ie.id"):
                ids = [each / "final.ie.id" for each in found]
                found = [
                    each.parent
                    for each in ids
                    if each.exists() and each.read_bytes() == wanted.read_bytes()
                ][:1]
            if len(found) == 1:
                return found[0]
        raise FetoolsError(
            "it needs i-vectors, and nothing shows from which extractor; link that folder into "
            "the model's, as 'extractor'"
        )

    def htk_config(self, kind: htk_io.ParameterKind) -> Path | None:
        """The nearest config that codes audio into this kind's static features."""
        for folder in self._nearby:
            found = dict(_htk_configs(folder, kind))
            coding = [path for path, settings in found.items() if settings.targetrate]
            if not coding:
                continue
            # Another config may add derivatives, with its own windows, as features are loaded.
            chosen = found[coding[0]]
            rivals = [
                path
                for path, other in found.items()
                if other.difference_windows(kind) != chosen.difference_windows(kind)
                or (other.targetrate and other != chosen)
            ]
            if rivals:
                raise _ambiguity_error([coding[0], *rivals])
            return coding[0]
        return None

    def _files(self, *names: str) -> Iterator[Path]:
        return filter(os.path.exists, (home / name for home in self._folders for name in names))

    def _setting(self, name: str, pattern: str) -> re.Match[str] | None:
        lines = (line for path in self._files(name) for _, line in TextFile(path).lines())
        return re.search(pattern, " ".join(lines), re.IGNORECASE)

    def _config_folders(self) -> list[Path]:
        return [*filter(None, [self.training_data]), *self._nearby]

    @cached_property
    def _archive_name(self) -> tuple[str, str]:
        """The type in the name of the training features' first archive, and any word of pitch."""
        if self.training_data and os.path.isfile(listing := self.training_data / "feats.scp"):
            with open(listing, "rb") as file:
                if found := _ARCHIVE_TYPE.search(file.readline()):
                    return found[1].decode(), (found[2] or b"").decode()
        return "", ""


def _htk_configs(folder: Path, kind: htk_io.ParameterKind) -> Iterator[tuple[Path, HtkSettings]]:
    for path in sorted(folder.glob("*")):
        with suppress(FetoolsError, htk_io.HtkError, OSError):  # not an HTK config
            is_likely = _HTK_CONFIG_NAME.search(path.name) and path.is_file()
            if is_likely and path.stat().st_size < _MAX_CONFIG_BYTES:
                config = htk_io.read_config(path)
                if Target.from_config(config).kind.without("DATZCKN") == kind.without("DATZCKN"):
                    yield path, HtkSettings.from_config(config)


def _ambiguity_error(paths: list[Path]) -> FetoolsError:
    return FetoolsError(
        f"{' and '.join(map(str, paths))} could each have made its features; name the right one "
        "with --feature-config"
    )
