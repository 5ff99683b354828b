"""The features of a Kaldi model, from audio to the model's input."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fetools.arrays import Floats, Samples
from fetools.audio.samples import AudioStream
from fetools.audio.writing import encode_audio
from fetools.compensation.any_model.front_end import BlackBox
from fetools.compensation.any_model.kaldi_programs import from_archive, require_programs, run_kaldi
from fetools.compensation.clean_model.folder import ModelFolder
from fetools.configs import kaldi_config_values
from fetools.dsp.deltas import add_deltas
from fetools.dsp.lazy import stretches
from fetools.errors import FetoolsError
from fetools.files.text import TextFile
from fetools.frontends.base import for_decoded_audio
from fetools.models.gaussians import Gaussians
from fetools.options import Options, build
from fetools.registry import front_end_type
from fetools.tables.corpus import KALDI_RATE, AudioOptions

_PITCH_DIM, _MAX_DELTA_ORDER = 3, 4
_MAX_OFFSET = 1.5  # in deviations, of the model's mean from zero if the means were subtracted


class KaldiFrontEnd(BlackBox):
    """MFCC, PLP or the like, any pitch, and what the files beside the model add to those.

    `dim` is the size of the model's input. `summary` is the one Gaussian that covers a GMM's.
    """

    def __init__(
        self,
        name: str,
        settings: Sequence[str] | Options,
        folder: ModelFolder | None,
        dim: int,
        summary: Gaussians | None,
    ) -> None:
        self._name, self._folder = name.partition("_")[0], folder
        self._dim, self._summary = dim, summary
        if folder and folder.trained_type and (folder.trained_type == "plp") != (name == "plp"):
            raise FetoolsError(f"the logs show that the model was trained on {folder.trained_type}")
        self._values: dict[str, Any] = vars(settings) if isinstance(settings, Options) else {}
        self.files = [] if isinstance(settings, Options) else list(settings)
        for path in self.files:
            self._values |= _config_values(self._name, path)
        self.audio = build(AudioOptions, self._values)
        self._matrix = folder.transform() if folder and summary else None
        self._pitch: list[list[str]] = []

    def prepare(self, rate: float) -> None:
        self.rate = rate
        if self._name == "plp":
            require_programs("a model on PLP", "compute-plp-feats")
            self.frame_shift = self._values.get("frame_shift", 10) / 1000
        else:
            kind = front_end_type(self._name)
            self._own = for_decoded_audio(kind(rate, build(kind.options_type, self._values)))
            self.frame_shift = self._own.frame_shift
        probe = np.random.default_rng(0).normal(0, 1000, int(rate))
        width = self.statics(probe, "").shape[1]
        fits = [self._steps_for(width + more) is not None for more in range(_PITCH_DIM + 1)]
        if (any(fits) and not fits[0]) or (self._folder and self._folder.has_pitch):
            self._pitch = self._pitch_programs()
            width = self.statics(probe, "").shape[1]
        if (steps := self._steps_for(width)) is None:
            raise FetoolsError(
                f"its {self._dim} dimensions cannot come from {width} of {self.description}; check "
                "--feature-config, and leave the model in its folder, with any final.mat"
            )
        self._steps, self.static_dim = steps, width
        self._scales = bool(self._folder and self._folder.normalises("vars"))
        self._centres = self._is_centred()

    def statics(self, samples: Samples, key: str) -> Floats:
        if self._name == "plp":
            configs = [f"--config={path}" for path in self.files]
            statics = self._by_kaldi([["compute-plp-feats", *configs, self._rate_option]], samples)
        else:
            statics = self._own(samples, key)
        if not self._pitch:
            return statics
        if not len(statics):
            return np.empty((0, self.static_dim), np.float32)
        pitch = self._by_kaldi(self._pitch, samples)
        count = min(len(statics), len(pitch))
        return np.hstack([statics[:count], pitch[:count]], dtype=np.float32)

    def features(self, statics: Sequence[Floats]) -> Iterator[Floats]:
        count = max(1, sum(map(len, statics)))
        mean = sum(each.sum(axis=0, dtype=np.float64) for each in statics) / count
        variance = sum(np.square(each - mean).sum(axis=0) for each in statics) / count
        scale = 1 / np.sqrt(np.maximum(variance, 1e-10)) if self._scales else 1
        if self._folder:
            is_skipped = np.isin(np.arange(self.static_dim), self._folder.skipped_dims)
            mean, scale = np.where(is_skipped, 0, mean), np.where(is_skipped, 1, scale)
        for each in statics:
            yield self._expanded(
                ((each - mean) * scale if self._centres else each).astype(np.float32)
            )

    @property
    def description(self) -> str:
        parts = [self._name, "pitch" * bool(self._pitch), "LDA" * (self._matrix is not None)]
        return " with ".join(filter(None, parts[:2])) + " and LDA" * bool(parts[2])

    @property
    def _rate_option(self) -> str:
        return f"--sample-frequency={self.rate:g}"

    def _steps_for(self, width: int) -> int | None:
        """How many frames are spliced or derivatives added, or None if this width cannot be."""
        if self._matrix is not None:
            count, rest = divmod(self._matrix.shape[1], width)  # one more column is an offset
            context = self._folder.splice_context if self._folder else None
            fits = count == sum(context) + 1 if context else count % 2
            return count if fits and rest <= 1 and len(self._matrix) == self._dim else None
        count, rest = divmod(self._dim, width)
        return (
            count - 1 if not rest and count - 1 <= _MAX_DELTA_ORDER * bool(self._summary) else None
        )

    def _expanded(self, statics: Floats) -> Floats:
        folder, matrix = self._folder, self._matrix
        if not len(statics):
            return np.empty((0, self._dim), np.float32)
        if matrix is None:
            return add_deltas(statics, self._steps, (folder and folder.delta_window) or 2)
        left, right = (folder and folder.splice_context) or (self._steps // 2,) * 2
        times = np.arange(len(statics))[:, None] + np.arange(-left, right + 1)
        spliced = statics[times.clip(0, len(statics) - 1)].reshape(len(statics), -1)
        size = spliced.shape[1]
        return np.asarray(spliced @ matrix[:, :size].T + matrix[:, size:].sum(axis=1))

    def _is_centred(self) -> bool:
        """A GMM shows this itself, which matters if its statistics were faked or are lost."""
        if self._folder and not self._folder.normalises("means"):
            return False
        if self._summary is None:
            return True
        offsets = self._summary.means - self._expanded(np.zeros((1, self.static_dim), np.float32))
        return bool(np.max(offsets**2 / self._summary.variances) < _MAX_OFFSET**2)

    def _pitch_programs(self) -> list[list[str]]:
        near = [Path(path).parent for path in self.files]
        config = self._folder.pitch_config(near) if self._folder else None
        options = [f"--config={config}"] * bool(config) + [self._rate_option]
        programs = [["compute-kaldi-pitch-feats", *options], ["process-kaldi-pitch-feats"]]
        if config and config.name.startswith("online"):
            programs = [["compute-and-process-kaldi-pitch-feats", *options]]
        require_programs("a model on pitch", *(words[0] for words in programs))
        return programs

    def _by_kaldi(self, programs: list[list[str]], samples: Samples) -> Floats:
        blocks = (each[:, None].clip(-32768, 32767) for each in stretches(samples))
        audio = AudioStream(blocks, (len(samples), 1), int(self.rate), "")
        data = b"".join([b"audio ", *encode_audio(audio)])
        for words in programs:
            data = run_kaldi([*words, "ark:-", "ark:-"], data)
        return next(from_archive(data))


def _config_values(name: str, path: str) -> dict[str, Any]:
    if name != "plp":
        return kaldi_config_values(TextFile(path), front_end_type(name).options_type)
    settings = dict(
        line.partition("#")[0].strip(" -").replace("-", "_").partition("=")[::2]
        for _, line in TextFile(path).lines()
    )
    wanted = {"sample_frequency": KALDI_RATE, "frame_shift": 10.0}
    try:
        return {name: float(settings.get(name, default)) for name, default in wanted.items()}
    except ValueError as error:
        raise FetoolsError(f"{path}: {error}") from None
