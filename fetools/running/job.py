"""One run over many utterances, with its inputs, its outputs, its progress bar and its tally.

with Job(overwrite, inputs=[model, table]) as job:
    writer = job.table_writer(wspecifier)
    for key, features in job.read(table):
        with job.utterance(key):
            writer.write(key, score(features))
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from fetools.errors import FetoolsError, log, skipping
from fetools.files.outputs import Outputs
from fetools.running.inputs import Inputs, Source
from fetools.running.progress import Progress
from fetools.tables.reader import Table
from fetools.tables.repeats import NumberedKeys, repeated_keys
from fetools.tables.writer import TableWriter

if TYPE_CHECKING:
    from fetools.tables.audio_folder import AudioFolder

T = TypeVar("T")
JobT = TypeVar("JobT", bound="Job")


class NothingDone(FetoolsError):
    """No utterance was written. As in Kaldi, its exit status differs from a fatal error's."""


class Tally(NamedTuple):
    """How many utterances a job completed, and how many it skipped with a warning.

    >>> print(fetools.convert_features("ark:feats.ark", "htk:features"))
    Done 8 out of 8 utterances.
    """

    done: int
    skipped: int

    def __str__(self) -> str:
        skipped = f" Skipped {self.skipped}." if self.skipped else ""
        return f"Done {self.done} out of {self.done + self.skipped} utterances.{skipped}"


class Job:
    """A run whose outputs appear when the `with` block ends, if at least one utterance succeeded.

    `inputs` are all the files and tables that the job reads. No output may replace an input.
    """

    def __init__(self, overwrite: bool, inputs: Iterable[Source] = ()) -> None:
        self.outputs = Outputs(overwrite)
        self.inputs = Inputs(self.outputs.overlap, inputs)
        self.source = "the input"  # for messages
        self.num_done = self.num_skipped = 0
        self._writers: list[TableWriter | AudioFolder] = []
        self._guard: Callable[[str], AbstractContextManager[None]] = skipping
        self._resources = ExitStack()

    def __enter__(self: JobT) -> JobT:
        self._resources.enter_context(self.outputs)
        self._progress = self._resources.enter_context(Progress("utt"))
        return self

    def __exit__(self, *error: Any) -> None:
        if error[0]:
            self._resources.__exit__(*error)
            return
        with self._resources:
            self._require_something_done()
        log.info(str(self.tally))

    @property
    def tally(self) -> Tally:
        return Tally(self.num_done, self.num_skipped)

    def table_writer(self, wspecifier: str, **options: Any) -> TableWriter:
        self._writers.append(writer := TableWriter(self.outputs, wspecifier, **options))
        return writer

    def optional_writer(self, wspecifier: str) -> TableWriter | None:
        return self.table_writer(wspecifier) if wspecifier else None

    def read(self, table: Table[T]) -> Iterator[tuple[str, T]]:
        """Yield a table's entries, and count those that cannot be read as skipped."""
        self.source = table.name
        self._check_before_start(table, table.known_keys)
        table.check_files()
        for entry in table:
            self._progress.advance(0, table.size)
            yield entry
        self.num_skipped += table.num_unreadable

    def utterance(self, key: str) -> "_Counted":
        """Count the work on one key. An error in the block names the key, and may skip it."""
        return _Counted(self, key)

    def count_skipped(self) -> None:
        self.num_skipped += 1
        self._progress.advance()

    def _require_something_done(self) -> None:
        if not self.num_done:
            empty = "" if self.num_skipped else f"no utterances in {self.source}. "
            raise NothingDone(f"{empty}{self.tally} Nothing was written.")

    def _check_before_start(self, table: Table[T], keys: NumberedKeys) -> None:
        """Reject any listed key that cannot be written, before hours are spent on the others."""
        self.inputs.check_listed_files()
        self._guard = table.skipping_if_permitted
        if table.specifier.permissive or not self._writers:
            return
        for number, key in keys():
            for writer in self._writers:
                try:
                    writer.check_key(key)
                except FetoolsError as error:
                    raise FetoolsError(f"{self.source}, line {number}: {error}") from None
                writer.check_target(key)
        if any(writer.has_file_per_key for writer in self._writers):
            for key, first, again in repeated_keys(keys):
                raise FetoolsError(
                    f"{self.source}, lines {first} and {again}: the file for the key {key} "
                    "would be written twice, the second over the first"
                )


class _Counted(NamedTuple):
    """The context of one utterance. It is a class because `contextmanager` is far slower."""

    job: Job
    key: str

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        job, key = self
        if error is None:
            job.num_done += 1
            log.debug("Processed %s", key)
            job._progress.advance()
        else:
            with job._guard(f"key {key}"):
                raise error
            job.count_skipped()
        return True
