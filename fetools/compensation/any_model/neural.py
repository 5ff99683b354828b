"""A model of Kaldi's nnet3, chain models too, whose frames Kaldi's own programs score."""

import os
import re
import shlex
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from fetools.arrays import Floats
from fetools.compensation.any_model.finding import kaldi_front_end
from fetools.compensation.any_model.kaldi_programs import (
    as_archive,
    from_archive,
    require_programs,
    run_kaldi,
)
from fetools.compensation.clean_model.folder import ModelFolder
from fetools.compensation.clean_model.model import Features, config_for, training_rate
from fetools.errors import about
from fetools.files.text import TextFile
from fetools.model_files.nnet3 import read_nnet3
from fetools.running.inputs import Source
from fetools.tables.arrays import read_table

_JUDGED_FRAMES = 3000
_IVECTOR_PERIOD = 10
_COMPUTE = "nnet3-compute --use-gpu=no --extra-left-context=40 --extra-left-context-initial=0"
# The settings of Kaldi's extract_ivectors_online.sh.
_EXTRACT = (
    f"ivector-extract-online2 --ivector-period={_IVECTOR_PERIOD} --num-gselect=5 --min-post=0.025 "
    "--posterior-scale=0.1 --max-remembered-frames=1000"
)


class NeuralModel:
    # Speakers gained from -0.2 to 0.9 where cleaning removed errors, and from -1.0 to -0.5 with
    # models that were trained in the same noise.
    HARMFUL_GAIN, HELPFUL_GAIN = -0.3, 0.02

    def __init__(self, path: str, features: Features, rate: float | None) -> None:
        require_programs("a neural model", "nnet3-am-info", "nnet3-compute")
        self._path, self._network = os.path.abspath(path), read_nnet3(path)
        self._folder = folder = ModelFolder(self._path, self._network.input_dim)
        source = config_for(features, path, None, folder)
        self.front_end = kaldi_front_end(source, folder, self._network.input_dim, None)
        rate = training_rate(path, self.front_end.audio, rate)
        with about(path):
            self.front_end.prepare(rate)
            self._extractor = folder.ivector_extractor() if self._network.has_ivectors else None
        self.frame_shift = self.front_end.frame_shift * folder.frame_subsampling
        self.files: list[Source] = [path, *self.front_end.files]

    def gain(self, as_is: Sequence[Floats], cleaned: Sequence[Floats]) -> float:
        """How much nearer cleaning takes one speaker to the training data, as a log ratio.

        The outputs cannot tell, since a network is as sure of its errors. But Kaldi stores each
        hidden unit's mean in training, and the last layer's means move away as the errors grow.
        """
        if self._network.means is None or not any(map(len, as_is)):
            return 0.0
        return float(np.log(self._distance(as_is) / self._distance(cleaned)))

    def likelihoods(self, statics: Sequence[Floats]) -> Iterator[Floats]:
        """Scores (frames, states) for each of one speaker's utterances."""
        with TemporaryDirectory() as work:
            words = self._command(statics, Path(work), "--use-priors=true", self._path)
            scores = (matrix for _, matrix in read_table(f"ark:{shlex.join(words)} 2> /dev/null |"))
            for each in statics:
                yield next(scores) if len(each) else np.empty((0, self._num_states), np.float32)

    def _distance(self, statics: Sequence[Floats]) -> float:
        count = int(np.searchsorted(np.cumsum([0, *map(len, statics)]), _JUDGED_FRAMES))
        part = [each[:_JUDGED_FRAMES] for each in statics[:count]]
        with TemporaryDirectory() as name:
            (network := Path(name, "network")).write_bytes(self._hidden_network)
            outputs = from_archive(run_kaldi(self._command(part, Path(name), str(network))))
        means = np.concatenate(list(outputs)).mean(axis=0)
        return float(np.abs(means - self._network.means).mean()) + 1e-9

    @cached_property
    def _hidden_network(self) -> bytes:
        node = f"output-node name=output input={self._network.layer}\n".encode()
        return run_kaldi(["nnet3-am-copy", "--raw=true", "--nnet-config=-", self._path, "-"], node)

    @cached_property
    def _num_states(self) -> int:
        return int(re.findall(rb"num-pdfs: (\d+)", run_kaldi(["nnet3-am-info", self._path]))[0])

    def _command(self, statics: Sequence[Floats], work: Path, *network: str) -> list[str]:
        """Write the inputs of the utterances that have frames, and return the command for them."""
        folder, statics = self._folder, [each for each in statics if len(each)]
        keys = " ".join(f"{number:09d}" for number in range(len(statics)))
        (work / "spk2utt").write_text(f"speaker {keys}\n")
        speakers, raw = f"ark:{work}/spk2utt", as_archive(statics)
        if folder.file("online_cmvn"):
            words = [
                "apply-cmvn-online",
                *_words(folder.file("cmvn_opts")),
                f"--spk2utt={speakers}",
            ]
            inputs = run_kaldi(
                [*words, str(folder.file("global_cmvn.stats")), "ark:-", "ark:-"], raw
            )
        else:
            inputs = as_archive(self.front_end.features(statics))
        (work / "inputs").write_bytes(inputs)
        words = [*_COMPUTE.split(), f"--frame-subsampling-factor={folder.frame_subsampling}"]
        if self._extractor:
            ivectors = f"ark:{work}/ivectors"
            run_kaldi([*_extraction(self._extractor, work), speakers, "ark:-", ivectors], raw)
            words += [f"--online-ivectors={ivectors}", f"--online-ivector-period={_IVECTOR_PERIOD}"]
        return [*words, *network, f"ark:{work}/inputs", "ark:-"]


def _extraction(extractor: Path, work: Path) -> list[str]:
    (work / "splice.conf").write_text("\n".join(_words(extractor / "splice_opts")))
    has_cmvn = (extractor / "online_cmvn_iextractor").exists()
    return [
        *_EXTRACT.split(),
        f"--splice-config={work}/splice.conf",
        f"--cmvn-config={extractor}/online_cmvn.conf",
        f"--lda-matrix={extractor}/final.mat",
        f"--global-cmvn-stats={extractor}/global_cmvn.stats",
        f"--diag-ubm={extractor}/final.dubm",
        f"--ivector-extractor={extractor}/final.ie",
        f"--online-cmvn-iextractor={str(has_cmvn).lower()}",
    ]


def _words(path: Path | None) -> list[str]:
    return [word for _, row in TextFile(path).rows() for word in row] if path else []
