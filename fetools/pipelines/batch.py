"""One run over many utterances: its outputs, its progress bar and its closing tally."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from fetools.errors import FetoolsError, log, skipping
from fetools.io.outputs import Outputs
from fetools.io.table_writer import TableWriter
from fetools.io.tables import Table
from fetools.pipelines.progress import Progress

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

    @property
    def tally(self) -> Tally:
        return Tally(self.num_done, self.num_skipped)

    def writer(self, wspecifier: str) -> TableWriter:
        return TableWriter(self.outputs, wspecifier)

    def optional_writer(self, wspecifier: str) -> TableWriter | None:
        return self.writer(wspecifier) if wspecifier else None

    def read(self, table: Table[T]) -> Iterator[tuple[str, T]]:
        """A table's entries, with those that were unreadable counted as skipped."""
        self.source = table.name
        for entry in table:
            self.expect(table.size)
            yield entry
        self.num_skipped += table.num_unreadable

    def expect(self, total: int | None) -> None:
        self._progress.advance(0, total)

    @contextmanager
    def utterance(self, key: str) -> Iterator[None]:
        """The work on one key: errors name it, and `SkipUtterance` is only a warning."""
        with skipping(f"key {key}"):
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
def running_batch() -> Iterator[Batch]:
    """Outputs appear, and the tally is logged, only if at least one utterance was done."""
    with Outputs() as outputs, Progress("utt") as progress:
        batch = Batch(outputs, progress)
        yield batch
        if not batch.num_done:
            empty = "" if batch.num_skipped else f"no utterances in {batch.source}. "
            raise NothingDone(f"{empty}{batch.tally} Nothing was written.")
    log.info(str(batch.tally))
