"""What is found for each speaker and used for each of that speaker's utterances."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Generic, TypeVar
from zlib import crc32

from fetools.errors import FetoolsError
from fetools.running.audio_job import Tool, first_pass, outcomes
from fetools.tables.corpus import Corpus, Utterance
from fetools.tables.reader import WordsTable
from fetools.tables.specifiers import Specifier, is_specifier

Summary = TypeVar("Summary")
Pooled = TypeVar("Pooled")


class Speakers:
    """A `utt2spk` table, which may also be named as a plain file."""

    def __init__(self, utt2spk: str) -> None:
        table = WordsTable(utt2spk if is_specifier(utt2spk) else Specifier("ark", utt2spk))
        self._name = utt2spk
        self._words: dict[str, list[str]] = {}
        for key, words in table:
            if self._words.setdefault(key, words) != words:
                raise FetoolsError(f"{utt2spk}: {key} has two different speakers")
        self.sizes = Counter(words[0] for words in self._words.values() if words)

    def of(self, key: str) -> str:
        if len(self._words.get(key, ())) != 1:
            raise FetoolsError(f"{self._name} does not give it one speaker")
        return self._words[key][0]


class BySpeaker(Generic[Tool, Summary, Pooled]):
    """A `Grouping` that pools the summaries of up to `limit` utterances of each speaker.

    Their keys alone choose and order them, so neither the list's order nor the jobs matter.
    """

    def __init__(
        self,
        utt2spk: str,
        summarise: Callable[[Tool, Utterance], Summary],
        pool: Callable[[list[Summary]], Pooled],
        limit: int,
    ) -> None:
        self._speakers = Speakers(utt2spk)
        self._summarise, self._pool, self._limit = summarise, pool, limit
        self._pooled: dict[str, Pooled] = {}

    def of(self, key: str) -> Pooled | None:
        return self._pooled.get(self._speakers.of(key))

    def gather(self, corpus: Corpus, tool_for: Callable[[float], Tool], jobs: int) -> None:
        def summarise(utterance: Utterance) -> tuple[str, Summary]:
            speaker = self._speakers.of(utterance.key)
            return speaker, self._summarise(tool_for(utterance.rate), utterance)

        waiting: dict[str, dict[str, Summary]] = defaultdict(dict)
        num_unheard = self._speakers.sizes.copy()
        with first_pass() as progress:
            for outcome in filter(None, outcomes(corpus, summarise, jobs)):
                speaker, summary = outcome.result
                kept = waiting[speaker]
                kept[outcome.key] = summary
                if len(kept) > self._limit:
                    del kept[max(kept, key=_rank)]
                num_unheard[speaker] -= 1
                if not num_unheard[speaker]:  # so a sorted list holds one speaker at a time
                    self._close(speaker, waiting.pop(speaker))
                progress.advance()
        for speaker, kept in waiting.items():
            if speaker not in self._pooled:
                self._close(speaker, kept)

    def _close(self, speaker: str, kept: dict[str, Summary]) -> None:
        self._pooled[speaker] = self._pool([kept[key] for key in sorted(kept, key=_rank)])


def _rank(key: str) -> tuple[int, str]:
    return crc32(key.encode(errors="surrogateescape")), key
