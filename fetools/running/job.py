"""One run over many utterances: its outputs, its progress bar and its closing tally."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple, TypeVar

from fetools.errors import FetoolsError, log, skipping
from fetools.files.outputs import Outputs
from fetools.running.progress import Progress
from fetools.tables.reader import Table
from fetools.tables.repeats import repeated_keys
from fetools.tables.writer import TableWriter

T = TypeVar("T")


class NothingDone(FetoolsError):
    """No utterance could be written, which Kaldi tells from a fatal error by the status."""


class Tally(NamedTuple):
    """How many utterances a job did, and how many it skipped, each with a warning.

    >>> print(fetools.convert_features("ark:feats.ark", "htk:features"))
    Done 8 out of 8 utterances.
    """

    done: int
    skipped: int

    def __str__(self) -> str:
        skipped = f" Skipped {self.skipped}." if self.skipped else ""
        return f"Done {self.done} out of {self.done + self.skipped} utterances.{skipped}"


class Batch:
    def __init__(self, outputs: Outputs, progress: Progress) -> None:
        self.outputs = outputs
        self.source = "the input"
        self.num_done = 0
        self.num_skipped = 0
        self._progress = progress
        self._writers: list[TableWriter] = []
        self._guard: Callable[[str], AbstractContextManager[None]] = skipping

    @property
    def tally(self) -> Tally:
        return Tally(self.num_done, self.num_skipped)

    def writer(
        self, wspecifier: str, *, compression_method: int = 0, holds_audio: bool = False
    ) -> TableWriter:
        writer = TableWriter(
            self.outputs, wspecifier, compression_method=compression_method, holds_audio=holds_audio
        )
        self._writers.append(writer)
        return writer

    def prepare_for(self, table: Table[T], keys: Callable[[], Iterable[tuple[int, str]]]) -> None:
        """Under the table's flag `p`, go past any fault of one utterance.

        Without it, refuse at once a listed key that could not be written.
        """
        self._guard = table.going_past_faults
        if table.specifier.permissive:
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

    def optional_writer(self, wspecifier: str) -> TableWriter | None:
        return self.writer(wspecifier) if wspecifier else None

    def read(self, table: Table[T]) -> Iterator[tuple[str, T]]:
        """A table's entries, with those that were unreadable counted as skipped."""
        self.source = table.name
        self.prepare_for(table, table.known_keys)
        table.check_files()
        for entry in table:
            self.expect(table.size)
            yield entry
        self.num_skipped += table.num_unreadable

    def expect(self, total: int | None) -> None:
        self._progress.advance(0, total)

    @contextmanager
    def utterance(self, key: str) -> Iterator[None]:
        """The work on one key: errors name it, and `SkipUtterance` is only a warning."""
        with self._guard(f"key {key}"):
            yield
            self.num_done += 1
            log.debug("Processed %s", key)
            self._progress.advance()
            return
        self.count_skipped()

    def count_skipped(self) -> None:
        self.num_skipped += 1
        self._progress.advance()


@contextmanager
def running_batch(overwrite: bool) -> Iterator[Batch]:
    """Outputs appear, and the tally is logged, only if at least one utterance was done."""
    with Outputs(overwrite) as outputs, Progress("utt") as progress:
        batch = Batch(outputs, progress)
        yield batch
        if not batch.num_done:
            empty = "" if batch.num_skipped else f"no utterances in {batch.source}. "
            raise NothingDone(f"{empty}{batch.tally} Nothing was written.")
    log.info(str(batch.tally))
