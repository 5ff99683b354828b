"""Gathering the utterances of each speaker."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

from fetools.errors import FetoolsError, about
from fetools.tables.reader import WordsTable
from fetools.tables.specifiers import Specifier, is_specifier


class Sample(Protocol):
    """What is kept of one speaker's utterances."""

    def add(self, key: str, value: Any, /) -> None: ...


SampleT = TypeVar("SampleT", bound=Sample)


class Speakers:
    """A `utt2spk` table, which may also be named as a plain file."""

    def __init__(self, utt2spk: str) -> None:
        table = WordsTable(utt2spk if is_specifier(utt2spk) else Specifier("ark", utt2spk))
        self._name = utt2spk
        self._words: dict[str, list[str]] = {}
        for key, words in table:
            if self._words.setdefault(key, words) != words:
                raise FetoolsError(f"{utt2spk}: {key} has two different speakers")

    def of(self, key: str) -> str:
        if len(self._words.get(key, ())) != 1:
            raise FetoolsError(f"{self._name} does not give it one speaker")
        return self._words[key][0]

    def gather(
        self, results: Iterable[tuple[str, Any]], new_sample: Callable[[], SampleT]
    ) -> Iterator[tuple[str, SampleT]]:
        """Yield each speaker with a sample of their results, as soon as the last one has come.

        With a sorted list, only one speaker's sample is therefore held at a time.
        """
        unheard: dict[str, set[str]] = defaultdict(set)
        for key, words in self._words.items():
            unheard[" ".join(words)].add(key)
        samples: dict[str, SampleT] = defaultdict(new_sample)
        for key, result in results:
            with about(f"key {key}"):
                speaker = self.of(key)
            if key in unheard[speaker]:  # or else it is a duplicate, which has had its warning
                unheard[speaker].remove(key)
                samples[speaker].add(key, result)
                if not unheard[speaker]:
                    yield speaker, samples.pop(speaker)
        yield from samples.items()
