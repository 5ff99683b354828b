"""Fusing N-best lists, in which a stream may lack a hypothesis that another has."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from fetools.arrays import Floats
from fetools.errors import FetoolsError, about
from fetools.fusion.scores import checked_weights
from htk_io import Label, Transcription

_Words = tuple[str, ...]


class _Hypothesis(NamedTuple):
    score: float
    labels: list[Label]


def fuse_nbest(
    lists: Sequence[Transcription],
    weights: Sequence[float] | Floats | None = None,
    *,
    silence: Collection[str] = ("sil", "sp"),
) -> Transcription:
    """Rank all the streams' hypotheses for one utterance by their weighted scores, best first.

    Hypotheses match if their words do, ignoring the `silence` labels in upper or lower case. If a
    list lacks a hypothesis, its lowest score is used, as an upper bound. A tie goes to the
    hypothesis whose streams have more total weight. Each hypothesis keeps the labels of the
    highest-weighted stream that lists it, with scores that add up to the fused score.

    >>> first = [[htk_io.Label("one", score=-10)], [htk_io.Label("two", score=-11)]]
    >>> second = [[htk_io.Label("two", score=-10)], [htk_io.Label("one", score=-15)]]
    >>> [(labels[0].name, labels[0].score) for labels in fetools.fuse_nbest([first, second])]
    [('two', -10.5), ('one', -12.5)]
    """
    silence = {name.lower() for name in silence}
    streams = []
    for number, weight in enumerate(checked_weights(weights, len(lists))):
        with about(f"stream {number}"):
            if weight and (found := _by_words(lists[number], silence)):
                streams.append((weight, found))
    streams.sort(key=lambda stream: -stream[0])
    floors = [min(each.score for each in found.values()) for _, found in streams]
    ranked = []
    for words in dict.fromkeys(words for _, found in streams for words in found):
        score = sum(
            weight * (found[words].score if words in found else floor)
            for (weight, found), floor in zip(streams, floors, strict=True)
        )
        holders = [(weight, found[words]) for weight, found in streams if words in found]
        ranked.append((score, sum(weight for weight, _ in holders), holders[0][1].labels))
    ranked.sort(key=lambda entry: entry[:2], reverse=True)
    return [_rescored(labels, score) for score, _, labels in ranked] or [[]]


def _by_words(transcription: Transcription, silence: set[str]) -> dict[_Words, _Hypothesis]:
    """Return the best hypothesis for each sequence of words."""
    best: dict[_Words, _Hypothesis] = {}
    for labels in filter(None, transcription):
        if all(label.score is None for label in labels):
            raise FetoolsError("a hypothesis has no scores; run HVite without S in its -o flag")
        words = tuple(word for word in _words(labels) if word.lower() not in silence)
        score = sum(label.score or 0 for label in labels)
        if words not in best or score > best[words].score:
            best[words] = _Hypothesis(score, labels)
    return best


def _words(labels: list[Label]) -> list[str]:
    """The top-level labels. With HVite's -m and -f, a word is the last name on its first line."""
    depth = max(len(label.auxiliary) for label in labels)
    starts = [label for label in labels if len(label.auxiliary) == depth]
    return [label.auxiliary[-1][0] if depth else label.name for label in starts]


def _rescored(labels: list[Label], total: float) -> list[Label]:
    """Share a total among the labels, in proportion to the magnitudes of their scores."""
    sizes = [abs(label.score or 0) for label in labels]
    size_sum, rescored = sum(sizes), []
    for label, size in zip(labels, sizes, strict=True):
        fraction = size / size_sum if size_sum else 1 / len(sizes)
        unscored = tuple((name, None) for name, _ in label.auxiliary)
        rescored.append(replace(label, score=total * fraction, auxiliary=unscored))
    return rescored
