"""Training a WPDAM model on a corpus."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from fetools.arrays import Samples
from fetools.errors import FetoolsError, SkipUtterance
from fetools.files.outputs import Output
from fetools.files.overlap import protecting_inputs
from fetools.frontends.wpdam.examples import WpdamExample
from fetools.frontends.wpdam.options import WpdamTrainerOptions
from fetools.frontends.wpdam.training import Observation, Trainer
from fetools.options import Options, option
from fetools.paths import FileName
from fetools.running.audio_job import LoopOptions, Writer, compute_tables, first_pass
from fetools.running.job import Batch, Tally
from fetools.tables.alignments import open_alignments
from fetools.tables.corpus import Corpus, Utterance
from fetools.tables.lists import read_transcripts


@dataclass(frozen=True, kw_only=True)
class WpdamSources(Options):
    """What `train-wpdam` reads besides the speech.

    >>> fetools.WpdamSources(text="text", noise="noise.wav").alignments
    ''
    """

    text: str = option("", "File with a key and its words on each line")
    alignments: str = option("", "Rspecifier of a class for each 10 ms frame, or an MLF with times")
    noise: str = option("", "Audio file or wav-rspecifier to make noisy copies with")

    def _check(self) -> None:
        if bool(self.text) == bool(self.alignments):
            raise FetoolsError("give either --text or --alignments, for the classes of the LDA")


@protecting_inputs()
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
    training = _Training(model_out, sources, options)
    return compute_tables(
        wav_rspecifier,
        loop,
        float,
        training.observe,
        training.open_output,
        any_rate=True,
        group_by=training,
        finish=training.finish,
    )


class _Training:
    """The steps of the job. The whole corpus is one group, from which the first pass samples."""

    _output: Output

    def __init__(
        self, target: FileName, sources: WpdamSources, options: WpdamTrainerOptions
    ) -> None:
        self._target, self._sources = target, sources
        self._transcripts = read_transcripts(sources.text) if sources.text else {}
        self._alignments = (
            open_alignments(sources.alignments, options.num_states) if sources.alignments else None
        )
        self._trainer = Trainer(options, _read_noises(sources.noise))

    def open_output(self, batch: Batch) -> Writer[Observation]:
        self._output = batch.outputs.open(self._target)
        return lambda key, observation: self._trainer.add(observation)

    def gather(self, corpus: Corpus, tool_for: Callable[[float], float], jobs: int) -> None:
        self._trainer.prepare(self._examples(corpus))

    def observe(self, rate: float, utterance: Utterance) -> Observation:
        return self._trainer.observe(self._example(utterance))

    def finish(self) -> None:
        self._output.write([self._trainer.model().encode()])

    def _examples(self, corpus: Corpus) -> Iterator[WpdamExample]:
        with first_pass() as progress:
            for utterance in corpus:
                with suppress(SkipUtterance):
                    yield self._example(utterance)
                progress.advance()

    def _example(self, utterance: Utterance) -> WpdamExample:
        key, samples, rate, duration = utterance
        alignment = self._alignments.find(key, duration) if self._alignments else None
        if alignment is None and key not in self._transcripts:
            kind = "alignment" if self._alignments else "transcript"
            raise SkipUtterance(f"no {kind} in {self._sources.alignments or self._sources.text}")
        return WpdamExample(key, samples, rate, self._transcripts.get(key, ()), alignment)


def _read_noises(source: str) -> list[tuple[Samples, float]]:
    if not source:
        return []
    noises = [(noise.samples, noise.rate) for noise in Corpus(source, any_rate=True)]
    if not noises:
        raise FetoolsError(f"--noise={source}: no noise is there")
    return noises
