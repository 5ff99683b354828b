"""The one loop over audio: segments, channels, rates, jobs, warnings and counts."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import lru_cache
from typing import Generic, Protocol, TypeVar

import numpy as np

from fetools.audio.raw import RawFormat
from fetools.dsp.lazy import is_lazy
from fetools.errors import ending_the_run, without_warnings
from fetools.files.outputs import OutputOptions
from fetools.options import option
from fetools.paths import FileName, extended_name
from fetools.running.job import Batch, Tally, running_batch
from fetools.running.progress import Progress
from fetools.running.rereading import rereadable
from fetools.tables.corpus import AudioOptions, Corpus, Recording, Utterance

Tool = TypeVar("Tool")
Tool_contra = TypeVar("Tool_contra", contravariant=True)
Result = TypeVar("Result")

Writer = Callable[[str, Result], None]

_RATES_KEPT = 64


@dataclass(frozen=True, kw_only=True)
class LoopOptions(AudioOptions, OutputOptions, title="Reading the audio"):
    """The options of every job that reads audio.

    >>> loop = fetools.LoopOptions(segments="segments", num_jobs=2)
    >>> fetools.compute_features(fetools.Mfcc, "scp:wav.scp", "ark:out.ark", loop=loop).done
    2
    """

    num_jobs: int = option(1, "Processes to use; the output is the same", low=1, high=256)
    write_utt2dur: str = option("", "Wspecifier for each written utterance's length in seconds")


@dataclass(repr=False, eq=False)
class Outcome(Generic[Result]):
    key: str
    duration: float
    result: Result


class Grouping(Protocol[Tool_contra]):
    """What several utterances share, which a first pass over the corpus finds."""

    def gather(
        self, corpus: Corpus, tool_for: Callable[[float], Tool_contra], jobs: int
    ) -> None: ...


def works_as_it_writes(utterance: Utterance, options: LoopOptions) -> bool:
    """Whether a result may be left to be computed in pieces, as it is written.

    That saves memory on long audio. A worker must instead do the work itself, and hand it over.
    """
    return is_lazy(utterance.samples) and options.num_jobs == 1


def compute_tables(
    wav_rspecifier: FileName,
    options: LoopOptions,
    make: Callable[[float], Tool],
    process: Callable[[Tool, Utterance], Result],
    open_outputs: Callable[[Batch], Writer[Result]],
    *,
    any_rate: bool = False,
    on_disk: bool = False,
    raw: RawFormat | None = None,
    group_by: Grouping[Tool] | None = None,
    finish: Callable[[], None] = lambda: None,
) -> Tally:
    """A whole job on audio.

    `make` gives a tool, such as a front end, for a sample rate. `process` may run in another
    process. What `open_outputs` returns gets each key and result in order, and `finish` runs before
    the outputs appear. `SkipUtterance` from any but the last skips one utterance. `on_disk` says
    that `process` needs its samples only as a `Signal`.
    """

    @lru_cache(_RATES_KEPT)
    def tool_for(rate: float) -> Tool:
        if any_rate:
            return make(rate)
        with ending_the_run():
            return make(rate)

    name = extended_name(wav_rspecifier)
    with (
        running_batch(options.overwrite) as batch,
        rereadable(name) if group_by else nullcontext(name) as source,
    ):
        write = _with_durations(open_outputs(batch), batch, options.write_utt2dur)
        corpus = Corpus(source, options, any_rate=any_rate, on_disk=on_disk, raw=raw)
        batch.source = options.segments or corpus.table.name
        batch.prepare_for(corpus.table, corpus.known_keys)
        corpus.check_files()
        if group_by:
            group_by.gather(corpus, tool_for, options.num_jobs)
        for outcome in outcomes(corpus, lambda u: process(tool_for(u.rate), u), options.num_jobs):
            if not batch.num_done + batch.num_skipped:
                batch.expect(corpus.size)
            if outcome is None:
                batch.count_skipped()
            else:
                with batch.utterance(outcome.key):
                    write(outcome)
            del outcome  # so that two long utterances are never held at once
        if batch.num_done:
            finish()
    return batch.tally


def outcomes(
    corpus: Corpus, process: Callable[[Utterance], Result], jobs: int
) -> Iterator[Outcome[Result] | None]:
    """Each utterance's result, in order, or None for one that was skipped with a warning."""

    def attempt(utterance: Utterance) -> Outcome[Result] | None:
        with corpus.table.going_past_faults(f"key {utterance.key}"):
            return Outcome(utterance.key, utterance.duration, process(utterance))
        return None

    def work(recording: Recording) -> list[Outcome[Result] | None]:
        return [utterance and attempt(utterance) for utterance in corpus.utterances(recording)]

    for results in _share_out(corpus, work, jobs):
        while results:
            yield results.pop(0)


@contextmanager
def first_pass() -> Iterator[Progress]:
    """A pass that has a progress bar but no warnings, since the second will give them."""

    with without_warnings(), Progress("utt") as progress:
        yield progress


def _with_durations(
    write: Writer[Result], batch: Batch, wspecifier: str
) -> Callable[[Outcome[Result]], None]:
    durations = batch.optional_writer(wspecifier)

    def write_both(outcome: Outcome[Result]) -> None:
        write(outcome.key, outcome.result)
        if durations:
            durations.write(outcome.key, float(np.float32(outcome.duration)))  # as Kaldi rounds it

    return write_both


def _share_out(corpus: Corpus, work: Callable[[Recording], Result], jobs: int) -> Iterator[Result]:
    recordings = corpus.recordings()
    # The first is done here, so that workers inherit the rate and all that was set up for it.
    for recording in recordings:
        yield work(recording)
        if jobs > 1 and corpus.is_settled:
            from fetools.running.workers import Workers

            with Workers(work, jobs) as workers:
                yield from workers.map(recordings)
