"""The loop that every job on audio shares: segments, channels, rates, workers and counts.

with AudioJob(wav_rspecifier, options) as job:
    writer = job.table_writer(feats_wspecifier)
    for key, features in job.map(features_of):
        with job.utterance(key):
            writer.write(key, features)
"""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np

from fetools.audio.raw import RawFormat
from fetools.dsp.lazy import is_lazy
from fetools.errors import as_fatal, without_warnings
from fetools.files.outputs import OutputOptions
from fetools.options import option
from fetools.paths import FileName, PlainPath, extended_name
from fetools.running.inputs import Source
from fetools.running.job import Job
from fetools.running.progress import Progress
from fetools.running.rereading import rereadable
from fetools.running.speakers import Speakers
from fetools.tables.audio import AudioTable
from fetools.tables.corpus import AudioOptions, Corpus, Recording, Utterance

T = TypeVar("T")
_Outcome = tuple[str, float, T]  # the key, the duration in seconds and the result

_MAX_CACHED_RATES = 64


@dataclass(frozen=True, kw_only=True)
class LoopOptions(AudioOptions, OutputOptions, title="Reading the audio"):
    """The options of every job that reads audio.

    >>> loop = fetools.LoopOptions(segments="segments", num_jobs=2)
    >>> fetools.compute_features(fetools.Mfcc, "scp:wav.scp", "ark:out.ark", loop=loop).done
    2
    """

    num_jobs: int = option(1, "Processes to use; the output is the same", low=1, high=256)
    write_utt2dur: str = option("", "Wspecifier for each written utterance's length in seconds")


class AudioJob(Job):
    """A job on the utterances of a wav-rspecifier.

    With `any_rate`, the utterances need not share one sample rate. With `on_disk`, long audio may
    be a lazy `Signal` instead of an array. `two_passes` must be set in order to call `first_pass`.
    """

    def __init__(
        self,
        source: FileName | AudioTable,
        options: LoopOptions,
        inputs: Iterable[Source] = (),
        *,
        any_rate: bool = False,
        on_disk: bool = False,
        raw: RawFormat | None = None,
        two_passes: bool = False,
    ) -> None:
        super().__init__(options.overwrite, [*inputs, options.segments])
        self._options, self._any_rate = options, any_rate
        if two_passes and not isinstance(source, AudioTable):
            self.inputs.add(source)
            source = self._resources.enter_context(rereadable(extended_name(source)))
        self.corpus = Corpus(source, options, any_rate=any_rate, on_disk=on_disk, raw=raw)
        self.source = options.segments or self.corpus.table.name
        self.inputs.add(self.corpus.table)
        self._is_checked = False

    def speakers(self, utt2spk: str) -> Speakers | None:
        """The speakers in the table `utt2spk` or, without one, in the sub-folders of the audio."""
        found = utt2spk or self.corpus.folder_speakers()
        return Speakers(found) if found else None

    def likely_speakers(self, utt2spk: str = "") -> Speakers | None:
        """Like `speakers`, but it also takes a utt2spk that lies beside the wav.scp and fits it."""
        table = self.corpus.table
        beside = os.path.join(os.path.dirname(table.name), "utt2spk")
        if utt2spk or table.specifier.form != "scp" or not os.path.isfile(beside):
            return self.speakers(utt2spk)
        found = Speakers(PlainPath(beside))
        return found if all(found.get(key) for _, key in self.corpus.known_keys()) else None

    def per_rate(self, make: Callable[[float], T]) -> Callable[[float], T]:
        """Cache what `make` builds for each sample rate, such as a front end."""

        def make_or_stop(rate: float) -> T:
            with as_fatal():  # an error here would recur for every utterance
                return make(rate)

        return lru_cache(_MAX_CACHED_RATES)(make if self._any_rate else make_or_stop)

    def may_defer(self, utterance: Utterance) -> bool:
        """Whether a result may be a generator that is computed while it is written.

        This saves memory on long audio, but a worker process must return a finished result.
        """
        return is_lazy(utterance.samples) and self._options.num_jobs == 1

    def map(self, work: Callable[[Utterance], T]) -> Iterator[tuple[str, T]]:
        """Yield each key with the result of `work`, in order. `work` may run in a worker process.

        The caller handles each result inside `with job.utterance(key)`, which counts it.
        """
        durations = self.optional_writer(self._options.write_utt2dur)
        self._check_once()
        self._progress.advance(0, self.corpus.size)
        for outcome in self._process_all(work):
            if outcome is None:
                self.count_skipped()
                continue
            key, duration, result = outcome
            num_done = self.num_done
            yield key, result
            del outcome, result  # so that two long results are never held at once
            if durations and self.num_done > num_done:
                durations.write(key, float(np.float32(duration)))  # as Kaldi rounds it
        self._require_something_done()

    def collect(self, work: Callable[[Utterance], T]) -> Iterator[tuple[str, T]]:
        """Like `map`, but it counts each utterance itself, for results that are not written."""
        for key, result in self.map(work):
            with self.utterance(key):
                pass
            yield key, result

    def first_pass(self, work: Callable[[Utterance], T]) -> Iterator[tuple[str, T]]:
        """Like `collect`, but it leaves the counting and the warnings to the second pass."""
        self._check_once()
        with without_warnings(), Progress("utt", self.corpus.size) as progress:
            for key, _, result in filter(None, self._process_all(work)):
                yield key, result
                progress.advance()

    def _check_once(self) -> None:
        if not self._is_checked:
            self._is_checked = True
            self._check_before_start(self.corpus.table, self.corpus.known_keys)
            self.corpus.check_files()

    def _process_all(self, work: Callable[[Utterance], T]) -> Iterator[_Outcome[T] | None]:
        """Each utterance's result, or None for one that was skipped with a warning."""
        corpus = self.corpus

        def attempt(utterance: Utterance) -> _Outcome[T] | None:
            with corpus.table.skipping_if_permitted(f"key {utterance.key}"):
                return utterance.key, utterance.duration, work(utterance)
            return None

        def attempt_all(recording: Recording) -> list[_Outcome[T] | None]:
            return [utterance and attempt(utterance) for utterance in corpus.utterances(recording)]

        for outcomes in self._resources.enter_context(closing(self._each_recording(attempt_all))):
            while outcomes:
                yield outcomes.pop(0)

    def _each_recording(self, work: Callable[[Recording], T]) -> Generator[T, None, None]:
        recordings = self.corpus.recordings()
        # Start in this process, so that workers inherit the sample rate and what was built for it.
        for recording in recordings:
            yield work(recording)
            if self._options.num_jobs > 1 and self.corpus.is_settled:
                from fetools.running.workers import map_in_workers

                yield from map_in_workers(work, recordings, self._options.num_jobs)
