"""Training a WPDAM model on a corpus."""

from dataclasses import dataclass

from fetools.arrays import Samples
from fetools.errors import FetoolsError, SkipUtterance
from fetools.frontends.wpdam.examples import WpdamExample
from fetools.frontends.wpdam.options import WpdamTrainerOptions
from fetools.frontends.wpdam.training import Trainer
from fetools.options import Options, option
from fetools.paths import FileName
from fetools.running.audio_job import AudioJob, LoopOptions
from fetools.running.job import Tally
from fetools.tables.alignments import open_alignments
from fetools.tables.corpus import Corpus, Utterance
from fetools.tables.lists import read_transcripts


@dataclass(frozen=True, kw_only=True)
class WpdamSources(Options):
    """The inputs of `train-wpdam` besides the speech.

    >>> fetools.WpdamSources(text="text", noise="noise.wav").alignments
    ''
    """

    text: str = option("", "File with a key and its words on each line")
    alignments: str = option("", "Rspecifier of a class for each 10 ms frame, or an MLF with times")
    noise: str = option("", "Audio file or wav-rspecifier to make noisy copies with")

    def _check(self) -> None:
        if bool(self.text) == bool(self.alignments):
            raise FetoolsError("give either --text or --alignments, for the classes of the LDA")


def train_wpdam_on_corpus(
    wav_rspecifier: FileName,
    model_out: FileName,
    sources: WpdamSources,
    options: WpdamTrainerOptions = WpdamTrainerOptions(),
    *,
    loop: LoopOptions = LoopOptions(),
) -> Tally:
    """Learn a model and write it, as `train-wpdam` does. The audio is read twice.

    >>> sources, options = fetools.WpdamSources(text="text"), fetools.WpdamTrainerOptions(lda_dim=8)
    >>> fetools.train_wpdam_on_corpus("scp:wav.scp", "wpdam.mdl", sources, options).done
    8
    """
    transcripts = read_transcripts(sources.text) if sources.text else {}
    rspecifier = sources.alignments
    alignments = open_alignments(rspecifier, options.num_states) if rspecifier else None
    trainer = Trainer(options, _read_noises(sources.noise))

    def example_of(utterance: Utterance) -> WpdamExample:
        key, samples, rate, duration = utterance
        alignment = alignments.find(key, duration) if alignments else None
        if alignment is None and key not in transcripts:
            kind = "alignment" if alignments else "transcript"
            raise SkipUtterance(f"no {kind} in {sources.alignments or sources.text}")
        return WpdamExample(key, samples, rate, transcripts.get(key, ()), alignment)

    inputs = vars(sources).values()
    with AudioJob(wav_rspecifier, loop, inputs, any_rate=True, two_passes=True) as job:
        output = job.outputs.open(model_out)
        trainer.prepare(example for _, example in job.first_pass(example_of))
        for key, observation in job.map(lambda utterance: trainer.observe(example_of(utterance))):
            with job.utterance(key):
                trainer.add(observation)
        output.write([trainer.model().encode()])
    return job.tally


def _read_noises(source: str) -> list[tuple[Samples, float]]:
    if not source:
        return []
    noises = [(noise.samples, noise.rate) for noise in Corpus(source, any_rate=True)]
    if not noises:
        raise FetoolsError(f"--noise={source}: no noise is there")
    return noises
