"""Viterbi decoding of one word or a loop of words, and forced alignment. Nothing is pruned."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from fetools.arrays import Floats, Ints, float_matrix, numbers
from fetools.errors import FetoolsError, SkipUtterance
from fetools.models.hmms import HmmSet
from fetools.options import Options, option
from fetools.recognizer.network import START, Link, Network

_USUAL_SILENCES = ("sil", "sp")


@dataclass(frozen=True, kw_only=True)
class DecoderOptions(Options):
    """The options of `decode-hmm` that control the search.

    >>> fetools.DecoderOptions(grammar="loop", word_penalty=-20).optional_silence
    True
    """

    grammar: Literal["word", "loop"] = option(
        "word", "Whether an utterance is just one word, or one or more"
    )
    silence: str | None = option(
        None, "Models that are not words, with commas between (default: sil and sp, if there)"
    )
    optional_silence: bool = option(True, "Let an utterance start and end without silence")
    word_penalty: float = option(0.0, "Added to the log score for each word, as HVite's -p")


class BestPath(NamedTuple):
    """A path's words, each frame's state, and its log score.

    `word_scores` has each word's score, in the order of `Decoder.words`. It is None for a loop.

    >>> best = fetools.Decoder(hmms)(hmms.mixtures.log_likelihoods(features["one0"]))
    >>> best.words, best.states.shape, best.word_scores.shape
    (['one'], (59,), (2,))
    """

    words: list[str]
    states: Ints
    score: float
    word_scores: Floats | None = None


class _Junctions(NamedTuple):
    """The network's nodes on the two sides of a pause."""

    before_pause: int
    after_pause: int


def _junctions_of(position: int) -> _Junctions:
    """The junctions around the pause that follows the word at `position`, counted from 1."""
    return _Junctions(START + 2 * position, START + 2 * position + 1)


_OPENING = _junctions_of(0)


class Decoder:
    """Decodes frame log-likelihoods (frames, states), as computed by `hmms.mixtures`.

    >>> fetools.Decoder(hmms)(hmms.mixtures.log_likelihoods(features["one0"])).words
    ['one']
    """

    def __init__(self, hmms: HmmSet, options: DecoderOptions | None = None) -> None:
        self.hmms = hmms
        self.options = options or DecoderOptions()
        if self.options.silence is None:
            self._silences = [name for name in _USUAL_SILENCES if name in hmms.hmms]
        else:
            self._silences = [name for name in self.options.silence.split(",") if name]
        self._require_models(self._silences)
        self.words = sorted(hmms.hmms.keys() - set(self._silences))
        if not self.words:
            raise FetoolsError("the model set has no words, only silence")
        if not (self._silences or self.options.optional_silence):
            raise FetoolsError("--optional-silence=false needs a silence model; see --silence")
        build = self._one_word if self.options.grammar == "word" else self._loop
        self._network, self._endings = build()

    def __call__(self, likelihoods: Floats) -> BestPath:
        """Find the best path. A word too long for the utterance scores minus infinity."""
        return self._search(self._network, self._endings, likelihoods, "any word")

    def align(self, likelihoods: Floats, words: Sequence[str]) -> BestPath:
        """Force-align: find the best path through the given words."""
        self._require_models(words)
        links, junctions = self._pause([START], _OPENING.after_pause), _OPENING
        sources = self._usable_at_edge(junctions)
        for position, word in enumerate(words, 1):
            junctions = _junctions_of(position)
            links += self._word_and_pause(word, sources, junctions)
            sources = self._usable_inside(junctions)
        endings = np.array([self._usable_at_edge(junctions)])
        found = self._search(Network(links), endings, likelihoods, "its transcript")
        return found._replace(word_scores=None)

    def _search(self, network: Network, endings: Ints, likelihoods: Floats, goal: str) -> BestPath:
        likelihoods = numbers(likelihoods, "the likelihoods")
        if np.isnan(likelihoods).any():  # minus infinity is a valid score
            raise FetoolsError("the likelihoods hold NaN")
        if len(likelihoods) and float_matrix(likelihoods).shape[1] != len(self.hmms.mixtures):
            raise FetoolsError(
                f"the likelihoods have {likelihoods.shape[1]} columns, "
                f"and the model has {len(self.hmms.mixtures)} states"
            )
        lattice = network.search(likelihoods.reshape(len(likelihoods), len(self.hmms.mixtures)))
        scores = network.final_scores(lattice)[endings]
        if not (len(likelihoods) and np.isfinite(scores.max())):
            raise SkipUtterance(f"{len(likelihoods)} frames are too short for {goal}")
        words, states = network.trace(lattice, int(endings.flat[scores.argmax()]))
        by_word = scores.max(axis=1) if self.options.grammar == "word" else None
        return BestPath(words, states, float(scores.max()), by_word)

    def _one_word(self) -> tuple[Network, Ints]:
        """The one-word network. Each word has its own final silence, and so its own score."""
        links, endings = self._pause([START], _OPENING.after_pause), []
        for position, word in enumerate(self.words, 1):
            junctions = _junctions_of(position)
            links += self._word_and_pause(word, self._usable_at_edge(_OPENING), junctions)
            endings.append(self._usable_at_edge(junctions))
        return Network(links), np.array(endings)

    def _loop(self) -> tuple[Network, Ints]:
        """The word-loop network. All words end at one junction, from which any word may follow."""
        junctions = _junctions_of(1)
        sources = [*self._usable_at_edge(_OPENING), *self._usable_inside(junctions)]
        links = self._pause([START], _OPENING.after_pause)
        links += [self._word(word, sources, junctions.before_pause) for word in self.words]
        links += self._pause([junctions.before_pause], junctions.after_pause)
        return Network(links), np.array([self._usable_at_edge(junctions)])

    def _usable_inside(self, junctions: _Junctions) -> list[int]:
        """The junctions that a path may continue from between words, where a pause is optional."""
        return list(junctions) if self._silences else [junctions.before_pause]

    def _usable_at_edge(self, junctions: _Junctions) -> list[int]:
        """The junctions usable at an utterance's ends, where a pause may be compulsory."""
        is_optional = self.options.optional_silence
        return self._usable_inside(junctions) if is_optional else [junctions.after_pause]

    def _word_and_pause(self, word: str, sources: list[int], junctions: _Junctions) -> list[Link]:
        pause = self._pause([junctions.before_pause], junctions.after_pause)
        return [self._word(word, sources, junctions.before_pause), *pause]

    def _pause(self, sources: list[int], target: int) -> list[Link]:
        return [Link(self.hmms.hmms[name], sources, target) for name in self._silences]

    def _word(self, word: str, sources: list[int], target: int) -> Link:
        return Link(self.hmms.hmms[word], sources, target, word, self.options.word_penalty)

    def _require_models(self, names: Sequence[str]) -> None:
        for name in names:
            if name not in self.hmms.hmms:
                raise FetoolsError(f"the model '{name}' is not defined")
