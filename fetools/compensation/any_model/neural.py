"""A model of Kaldi's nnet3, chain models too, whose frames Kaldi's own programs score."""

import os
import re
import shlex
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from fetools.arrays import Floats
from fetools.compensation.any_model.finding import kaldi_front_end
from fetools.compensation.any_model.kaldi_programs import as_archive, require_programs, run_kaldi
from fetools.compensation.clean_model.folder import ModelFolder
from fetools.compensation.clean_model.model import Features, config_for, training_rate
from fetools.errors import about
from fetools.files.text import TextFile
from fetools.running.inputs import Source
from fetools.tables.arrays import read_table

MARGIN = 0.0

_JUDGED_FRAMES = 6000
_IVECTOR_PERIOD = 10
_COMPUTE = "nnet3-compute", "--use-gpu=no", "--use-priors=true"
_RECURRENT_CONTEXT = "--extra-left-context=40", "--extra-left-context-initial=0"


class NeuralModel:
    def __init__(self, path: str, features: Features, rate: float | None) -> None:
        require_programs("a neural model", "nnet3-am-info", "nnet3-compute")
        self._path = os.path.abspath(path)
        self._folder = folder = ModelFolder(self._path, is_neural=True)
        facts = run_kaldi(["nnet3-am-info", self._path]).decode(errors="replace")
        sizes = {name: int(size) for name, size in re.findall(r"^([\w-]+): (-?\d+)$", facts, re.M)}
        self._num_states = sizes["num-pdfs"]
        source = config_for(features, path, None, folder)
        self.front_end = kaldi_front_end(source, folder, sizes["input-dim"], None)
        rate = training_rate(path, self.front_end.audio, rate)
        with about(path):
            self.front_end.prepare(rate)
            self._extractor = folder.ivector_extractor() if sizes["ivector-dim"] > 0 else None
        self.frame_shift = self.front_end.frame_shift * folder.frame_subsampling
        self.files: list[Source] = [path, *self.front_end.files]

    def cleaning_harms(self, as_is: Sequence[Floats], cleaned: Sequence[Floats]) -> bool:
        return self.gain(as_is, cleaned) < -MARGIN

    def gain(self, as_is: Sequence[Floats], cleaned: Sequence[Floats]) -> float:
        """What cleaning adds to one speaker's score for each frame."""
        return self._confidence(cleaned) - self._confidence(as_is) if any(map(len, as_is)) else 0.0

    def _confidence(self, statics: Sequence[Floats]) -> float:
        """How far each frame's best state stands out from the others, for one speaker."""
        totals = np.cumsum([0, *map(len, statics)])
        part = [
            each[:_JUDGED_FRAMES]
            for each in statics[: int(np.searchsorted(totals, _JUDGED_FRAMES))]
        ]
        return float(np.concatenate([each.max(axis=1) for each in self.likelihoods(part)]).mean())

    def likelihoods(self, statics: Sequence[Floats]) -> Iterator[Floats]:
        """Scores (frames, states) for each of one speaker's utterances."""
        usable = [each for each in statics if len(each)]
        with tempfile.TemporaryDirectory() as name:
            scores = read_table(
                f"ark:{shlex.join(self._scoring(usable, Path(name)))} 2> {shlex.quote(name)}/log |"
            )
            for each in statics:
                yield next(scores)[1] if len(each) else np.empty((0, self._num_states), np.float32)

    def _scoring(self, statics: Sequence[Floats], work: Path) -> list[str]:
        """Write the network's inputs in `work`, and return the command that scores them."""
        folder, raw = self._folder, as_archive(statics)
        keys = " ".join(f"{number:09d}" for number in range(len(statics)))
        (work / "spk2utt").write_text(f"speaker {keys}\n")
        speakers, inputs = f"ark:{work}/spk2utt", as_archive(self.front_end.features(statics))
        if folder.file("online_cmvn"):
            options = [
                word
                for _, row in TextFile(folder.file("cmvn_opts") or os.devnull).rows()
                for word in row
            ]
            statistics = str(folder.file("global_cmvn.stats"))
            inputs = run_kaldi(
                [
                    "apply-cmvn-online",
                    *options,
                    f"--spk2utt={speakers}",
                    statistics,
                    "ark:-",
                    "ark:-",
                ],
                raw,
            )
        (work / "inputs").write_bytes(inputs)
        words = [
            *_COMPUTE,
            *_RECURRENT_CONTEXT,
            f"--frame-subsampling-factor={folder.frame_subsampling}",
        ]
        if self._extractor:
            options = _ivector_options(self._extractor, work)
            run_kaldi(
                ["ivector-extract-online2", *options, speakers, "ark:-", f"ark:{work}/ivectors"],
                raw,
            )
            words += [
                f"--online-ivectors=ark:{work}/ivectors",
                f"--online-ivector-period={_IVECTOR_PERIOD}",
            ]
        return [*words, self._path, f"ark:{work}/inputs", "ark:-"]


def _ivector_options(extractor: Path, work: Path) -> list[str]:
    """The settings of Kaldi's extract_ivectors_online.sh."""
    (work / "splice.conf").write_text(
        "\n".join(" ".join(line for _, line in TextFile(extractor / "splice_opts").lines()).split())
    )
    return [
        f"--splice-config={work}/splice.conf",
        f"--cmvn-config={extractor}/online_cmvn.conf",
        f"--lda-matrix={extractor}/final.mat",
        f"--global-cmvn-stats={extractor}/global_cmvn.stats",
        f"--diag-ubm={extractor}/final.dubm",
        f"--ivector-extractor={extractor}/final.ie",
        f"--online-cmvn-iextractor={str((extractor / 'online_cmvn_iextractor').exists()).lower()}",
        f"--ivector-period={_IVECTOR_PERIOD}",
        *[
            "--num-gselect=5",
            "--min-post=0.025",
            "--posterior-scale=0.1",
            "--max-remembered-frames=1000",
        ],
    ]
