"""The acoustic models of the Montreal Forced Aligner (MFA), zipped or unpacked."""

import io
import json
import os
import re
import zipfile
import zlib
from pathlib import Path, PurePath
from typing import Any

from fetools.errors import FetoolsError, about
from fetools.files.outputs import Outputs, is_plain_file
from fetools.files.streams import read_bytes
from fetools.model_files.model_file import ModelFile, read_model
from fetools.paths import PlainPath

_MAX_BYTES = 1 << 31
# Kaldi's option, MFA's name for it, and the default of MFA 3.
_FRAMING = [
    ("sample-frequency", "sample_frequency", 16000),
    ("frame-shift", "frame_shift", 10),
    ("frame-length", "frame_length", 25),
    ("snip-edges", "snip_edges", True),
]
_MFCC = [
    *_FRAMING,
    ("dither", "dither", 0.0001),
    ("preemphasis-coefficient", "preemphasis_coefficient", 0.97),
    ("num-mel-bins", "num_mel_bins", 23),
    ("low-freq", "low_frequency", 20),
    ("high-freq", "high_frequency", 7800),
    ("num-ceps", "num_coefficients", 13),
    ("use-energy", "use_energy", False),
    ("energy-floor", "energy_floor", 1.0),
    ("raw-energy", "raw_energy", True),
    ("cepstral-lifter", "cepstral_lifter", 22),
    ("allow-upsample", "allow_upsample", True),
]
_PITCH = [
    *_FRAMING,
    ("min-f0", "min_f0", 50),
    ("max-f0", "max_f0", 800),
    ("penalty-factor", "penalty_factor", 0.1),
    ("delta-pitch", "delta_pitch", 0.005),
    ("add-pov-feature", "use_voicing", False),
    ("add-delta-pitch", "use_delta_pitch", False),
    ("add-normalized-log-pitch", "normalize_pitch", True),
    ("add-raw-log-pitch", "raw_pitch", False),
]


def is_mfa_model(path: str) -> bool:
    if os.path.isdir(path):
        return any(Path(path).glob("meta.*")) and os.path.isfile(os.path.join(path, "final.mdl"))
    if not (os.path.isfile(path) and zipfile.is_zipfile(path)):
        return False
    with zipfile.ZipFile(path) as archive:
        return any(PurePath(name).name == "final.mdl" for name in archive.namelist())


class MfaModel:
    """`files` has the content of each file, and `features` the settings of the front end."""

    def __init__(self, path: str) -> None:
        self._path = path
        with about(path):
            self.files = _unpacked(path) if os.path.isdir(path) else _unzipped(path)
            self.version, self.features = _read_meta(self.files)

    def as_kaldi_model(self, folder: str) -> ModelFile:
        """Lay the model out in an empty folder as Kaldi's scripts would have, and read it there."""
        features, files = self.features, self.files
        count = int(features.get("num_coefficients", 13))
        texts = {
            "mfcc.conf": _config(_MFCC, features),
            "online_pitch.conf": _config(_PITCH, features),
            "cmvn_opts": f"--norm-means={features.get('uses_cmvn', True)} "
            f"--skip-dims={count}:{count + 1}:{count + 2}",  # MFA does not normalise the pitch
        }
        contents = {name: text.encode() for name, text in texts.items()}
        names = {"final.mdl": "final.mdl", "final.alimdl": "final.alimdl", "final.mat": "lda.mat"}
        contents |= {name: files[own] for name, own in names.items() if own in files}
        for name, content in contents.items():
            Path(folder, name).write_bytes(content)
        with about(self._path):
            model = read_model(PlainPath(os.path.join(folder, "final.mdl")))
        model.name = self._path
        return model

    @property
    def inputs(self) -> list[str]:
        paths = (os.path.join(self._path, name) for name in self.files)
        return [PlainPath(path) for path in (self._path, *paths) if os.path.isfile(path)]

    def check_target(self, target: str) -> None:
        if os.path.isfile(self._path) and is_plain_file(target) and not target.endswith(".zip"):
            raise FetoolsError(
                f"the Montreal Forced Aligner needs a name that ends in .zip, not '{target}'"
            )

    def write(self, outputs: Outputs, target: str, model: ModelFile) -> None:
        """Write a copy that has this model: a zip archive if the name says so, or else a folder."""
        files = self.files | {"final.mdl": model.encode()}
        if model.alignment_model:
            files["final.alimdl"] = model.alignment_model.encode()
        if target.endswith(".zip") or os.path.isfile(self._path):
            with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
                for name, content in files.items():
                    archive.writestr(
                        zipfile.ZipInfo(f"{PurePath(target).stem}/{name}"),
                        content,
                        zipfile.ZIP_DEFLATED,
                    )
            outputs.finish(outputs.open(target), [packed.getvalue()])
        else:
            outputs.make_folder_for(target, ".mdl")
            for name, content in files.items():
                outputs.finish(outputs.open_file(os.path.join(target, name)), [content])


def _unpacked(folder: str) -> dict[str, bytes]:
    paths = (path for path in sorted(Path(folder).iterdir()) if path.is_file())
    return {path.name: read_bytes(PlainPath(path)) for path in paths}


def _unzipped(path: str) -> dict[str, bytes]:
    """The files that lie beside final.mdl."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = {
                PurePath(each.filename): each for each in archive.infolist() if not each.is_dir()
            }
            if sum(each.file_size for each in members.values()) > _MAX_BYTES:
                raise FetoolsError(f"a model may hold {_MAX_BYTES >> 30} GiB at most")
            home = next(name.parent for name in members if name.name == "final.mdl")
            return {
                name.name: archive.read(each)
                for name, each in members.items()
                if name.parent == home
            }
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise FetoolsError(f"a damaged zip archive ({error})") from None


def _read_meta(files: dict[str, bytes]) -> tuple[str, dict[str, Any]]:
    """The version of MFA that trained the model, and the settings of its features."""
    try:
        if "meta.json" in files:
            meta = json.loads(files["meta.json"])
        else:  # before version 2.0 it was YAML, of which only plain values matter here
            text = files.get("meta.yaml", b"").decode()
            pairs = re.findall(r"^ +(\w+): (true|false|[0-9.]+)\s*$", text, re.MULTILINE)
            versions = re.findall(r"^version: *'?([\w.]+)", text, re.MULTILINE)
            meta = {
                "features": {name: json.loads(value) for name, value in pairs},
                "version": "".join(versions),
            }
        version = str(meta.get("version") or "0.9")
        features = meta["features"] if isinstance(meta["features"], dict) else {}
    except (ValueError, KeyError, AttributeError) as error:
        raise FetoolsError(f"its meta file is damaged ({error})") from None
    features = {name: value for name, value in features.items() if isinstance(value, int | float)}
    has_old_pitch = features.get("use_pitch") and version < "2.0.6"
    features |= {"use_delta_pitch": True} if has_old_pitch else {}
    return version, features | {"raw_pitch": not features.get("normalize_pitch", True)}


def _config(options: list[tuple[str, str, Any]], features: dict[str, Any]) -> str:
    return "".join(
        f"--{flag}={features.get(name, usual)}\n".lower() for flag, name, usual in options
    )
