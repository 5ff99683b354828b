"""Gathering the utterances of each speaker."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

from fetools.errors import FetoolsError, about
from fetools.tables.reader import WordsTable
from fetools.tables.specifiers import Specifier, is_specifier


class Accumulator(Protocol):
    """An accumulator for the results of one speaker's utterances."""

    def add(self, key: str, value: Any, /) -> None: ...


AccumulatorT = TypeVar("AccumulatorT", bound=Accumulator)


class Speakers:
    """Each key's speaker, from a dict or from a `utt2spk` table, which may be a plain file."""

    def __init__(self, utt2spk: str | dict[str, str]) -> None:
        if isinstance(utt2spk, dict):
            self._name, self._words = "the folder", {key: [name] for key, name in utt2spk.items()}
            return
        self._name, self._words = utt2spk, {}
        for key, words in WordsTable(
            utt2spk if is_specifier(utt2spk) else Specifier("ark", utt2spk)
        ):
            if self._words.setdefault(key, words) != words:
                raise FetoolsError(f"{utt2spk}: {key} has two different speakers")

    def of(self, key: str) -> str:
        if len(self._words.get(key, ())) != 1:
            raise FetoolsError(f"{self._name} does not give it one speaker")
        return self._words[key][0]

    def get(self, key: str) -> str:
        """The speaker, or "" if the table does not have the key."""
        return " ".join(self._words.get(key, ()))

    def gather(
        self, results: Iterable[tuple[str, Any]], make: Callable[[], AccumulatorT]
    ) -> Iterator[tuple[str, AccumulatorT]]:
        """Yield each speaker with their accumulator, as soon as their last result has been added.

        With a sorted list, only one speaker's accumulator is therefore in memory at a time.
        """
        pending: dict[str, set[str]] = defaultdict(set)
        for key, words in self._words.items():
            pending[" ".join(words)].add(key)
        accumulators: dict[str, AccumulatorT] = defaultdict(make)
        for key, result in results:
            with about(f"key {key}"):
                speaker = self.of(key)
            if key in pending[speaker]:  # otherwise it is a duplicate, which was already reported
                pending[speaker].remove(key)
                accumulators[speaker].add(key, result)
                if not pending[speaker]:
                    yield speaker, accumulators.pop(speaker)
        yield from accumulators.items()
