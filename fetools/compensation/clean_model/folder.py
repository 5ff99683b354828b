"""Inferring a model's training features from the files around it."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import htk_io
from fetools.errors import FetoolsError
from fetools.files.text import TextFile
from fetools.hcopy.coding.settings import HtkSettings, Target

_LEVELS_UP = 2  # from exp/tri1 to the recipe's own folder
_KALDI_TYPES = ("mfcc", "fbank", "mfdwc")
_RECIPE_FILES = ("cmvn_opts", "phones.txt", "num_jobs")
_TRAINING_DATA = re.compile(rb"scp:(\S+)/split[0-9]+(?:utt)?/[0-9]+/feats\.scp")
_ARCHIVE_TYPE = re.compile(rb"/raw_([a-z]+(?:_pitch)?)_[^/]*$")
_HTK_CONFIG_NAME = re.compile(r"(?i)c(on)?fg|conf")
_MAX_CONFIG_BYTES = 1 << 16


class ModelFolder:
    """The files near a model. For a symlink, both its folder and its target's are searched."""

    def __init__(self, model_path: str) -> None:
        self._path = model_path
        self._folders = [Path(path).parent for path in (model_path, os.path.realpath(model_path))]
        nearby = (up for home in self._folders for up in [home, *home.parents][: _LEVELS_UP + 1])
        self._nearby = list(dict.fromkeys(nearby))

    @property
    def is_from_recipe(self) -> bool:
        """Whether Kaldi's scripts made the model, in which case its features had a config."""
        return any(self._files(*_RECIPE_FILES))

    @property
    def delta_window(self) -> int | None:
        found = self._setting("delta_opts", r"--delta[-_]window=([1-9][0-9]{0,2})\b")
        return int(found[1]) if found else None

    def refuse_other_features(self) -> None:
        """Refuse a Kaldi model whose features are no linear map of one frame's log bands."""
        otherwise = "or give --read-model-folder=false if that file is another model's"
        marks = {"final.mat": "LDA", "final.fmpe": "fMPE", "final.alimdl": "fMLLR"}
        if self._path.endswith(".alimdl"):  # it is for features before fMLLR
            del marks["final.alimdl"]
        for path in self._files(*marks):
            raise FetoolsError(
                f"the {path.name} beside it shows a transform ({marks[path.name]}), which leaves "
                "no way back to one frame's bands; use a model from train_mono.sh or "
                f"train_deltas.sh, {otherwise}"
            )
        if self._setting("cmvn_opts", r"--norm[-_]vars(=(true|t|1))?(\s|$)"):
            raise FetoolsError(
                "cmvn_opts shows variance normalisation; retrain with --norm-vars=false, "
                + otherwise
            )
        if re.search("plp|pitch", trained_on := self._trained_type()):
            raise FetoolsError(
                f"its logs show that it was trained on {trained_on.replace('_', ' and ')} "
                "features, which are no linear map of log bands"
            )

    def kaldi_config(self, feature_type: str) -> tuple[str, Path | None]:
        """The type of the training features, if it is known or given, and their nearest config."""
        feature_type = feature_type or self._trained_type()
        types = [feature_type] if feature_type else [*_KALDI_TYPES, "plp"]
        for folder in [*self._training_data(), *self._nearby]:
            names = (f"{where}{kind}.conf" for where in ("", "conf/") for kind in types)
            found = [folder / name for name in names if os.path.isfile(folder / name)]
            if len(found) > 1:
                raise _ambiguity_error(found)
            if found:
                return found[0].stem, found[0]
        return feature_type, None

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

    def _training_data(self) -> list[Path]:
        """The training data's folder, if found. Kaldi records it only in its logged commands."""
        for home in self._folders:
            log = next(home.glob("log/acc.*.log"), None)
            if log and (found := _TRAINING_DATA.search(log.read_bytes())):
                folders = (root / os.fsdecode(found[1]) for root in home.parents)
                return [each for each in folders if os.path.isfile(each / "feats.scp")][:1]
        return []

    def _trained_type(self) -> str:
        """The type of the training features, which Kaldi's scripts put in archive names."""
        for data in self._training_data():
            with open(data / "feats.scp", "rb") as file:
                if found := _ARCHIVE_TYPE.search(file.readline()):
                    return found[1].decode()
        return ""


def _htk_configs(folder: Path, kind: htk_io.ParameterKind) -> Iterator[tuple[Path, HtkSettings]]:
    for path in sorted(folder.glob("*")):
        with suppress(FetoolsError, htk_io.HtkError, OSError):  # not an HTK config
            is_likely = _HTK_CONFIG_NAME.search(path.name) and path.is_file()
            if is_likely and path.stat().st_size < _MAX_CONFIG_BYTES:
                config = htk_io.read_config(path)
                if Target.from_config(config).kind.without("DATZCK") == kind.without("DATZCK"):
                    yield path, HtkSettings.from_config(config)


def _ambiguity_error(paths: list[Path]) -> FetoolsError:
    return FetoolsError(
        f"{' and '.join(map(str, paths))} could each have made its features; name the right one "
        "with --feature-config"
    )
