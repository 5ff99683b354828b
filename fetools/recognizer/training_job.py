"""Training whole-word models on a table of features."""

from dataclasses import dataclass

from fetools.arrays import Floats
from fetools.errors import FetoolsError, SkipUtterance, log
from fetools.files.outputs import OutputOptions
from fetools.htk_errors import htk_errors
from fetools.model_files.model_file import ModelFile
from fetools.options import option
from fetools.paths import FileName
from fetools.recognizer.trainer import SILENCE, TrainerOptions, check_trainable, train_hmms
from fetools.running.job import Job, Tally
from fetools.running.progress import Progress
from fetools.tables.arrays import MatrixTable
from fetools.tables.lists import read_transcripts
from htk_io import ParameterKind


@dataclass(frozen=True, kw_only=True)
class MmfOptions(OutputOptions):
    """How `train-hmm` writes its model file.

    >>> fetools.MmfOptions(htk_kind="MFCC_0_D_A").binary
    False
    """

    binary: bool = option(False, "Write binary, or else text")
    htk_kind: str = option("", "Kind of features to declare (default: an HTK source's, else USER)")

    @htk_errors()
    def _check(self) -> None:
        ParameterKind.parse(self.htk_kind or "USER")


def train_hmms_on_table(
    feats_rspecifier: str,
    text: FileName,
    mmf_out: FileName,
    options: TrainerOptions = TrainerOptions(),
    *,
    mmf: MmfOptions = MmfOptions(),
) -> Tally:
    """Train whole-word models and write them as an HTK model file, as `train-hmm` does.

    >>> options = fetools.TrainerOptions(num_gaussians=1)
    >>> fetools.train_hmms_on_table("ark:feats.ark", "text", "words.mmf", options).done
    8
    """
    transcripts, table = read_transcripts(text), MatrixTable(feats_rspecifier)
    features: dict[str, Floats] = {}
    unmatched = dict.fromkeys(transcripts)
    with Job(mmf.overwrite, [table, text]) as job:
        output = job.outputs.open(mmf_out)
        for key, matrix in job.read(table):
            with job.utterance(key):
                if key not in transcripts:
                    raise SkipUtterance(f"no transcript in {text}")
                if key not in unmatched:
                    raise FetoolsError(f"the key is twice in {table.name}")
                del unmatched[key]
                check_trainable(matrix, transcripts[key], options)
                features[key] = matrix
        for key in unmatched:
            log.warning(f"key {key}: it has a transcript, but no features in {table.name}; skipped")
            job.count_skipped()
        if not features:
            return job.tally
        with Progress("pass", options.num_passes) as progress:
            hmms = train_hmms(features, transcripts, options, on_pass=progress.advance)
        spoken = {word for key in transcripts.keys() - unmatched for word in transcripts[key]}
        if missing := sorted(spoken - hmms.hmms.keys() - {SILENCE}):
            raise FetoolsError(
                f"no utterance is long enough to train these words: {' '.join(missing)}; "
                "lower --num-states, or take them out of the text"
            )
        kind = mmf.htk_kind or (str(table.htk_file.kind) if table.htk_file else "USER")
        output.write([ModelFile.from_hmms(hmms, kind).encode(mmf.binary)])
    return job.tally
