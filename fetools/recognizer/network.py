"""HMMs joined at junctions, and the best path through them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fetools.arrays import Floats, Ints
from fetools.models.hmms import Hmm

START = 0


class Link(NamedTuple):
    """A copy of a model, with arcs from the junctions `sources` and to the junction `target`."""

    hmm: Hmm
    sources: Sequence[int]
    target: int
    word: str | None = None  # None for silence
    bonus: float = 0.0


class Network:
    """Paths start at junction 0. A model takes at least one frame, even a tee model.

    Each frame's scores are one vector, with the states of all links followed by the junctions.
    """

    def __init__(self, links: Sequence[Link]) -> None:
        self._links = links
        sizes = [len(link.hmm.states) for link in links]
        self._states = np.concatenate([link.hmm.states for link in links])
        self._link_of_state = np.repeat(np.arange(len(links)), sizes)
        self._size = size = len(self._states)
        arrivals: list[list[tuple[int, float]]] = [[] for _ in range(size)]
        exits = [[(0, -np.inf)] for _ in range(1 + max(link.target for link in links))]
        for link, first in zip(links, np.cumsum(sizes) - sizes, strict=True):
            transitions, last = link.hmm.transitions, len(link.hmm.transitions) - 1
            for row, column in zip(*np.nonzero(transitions[:-1] > 0), strict=True):
                score = float(np.log(transitions[row, column]))
                if row and column:
                    arcs = exits[link.target] if column == last else arrivals[first + column - 1]
                    arcs.append((first + row - 1, score))
                elif 0 < column < last:
                    entries = [(size + source, score + link.bonus) for source in link.sources]
                    arrivals[first + column - 1] += entries
        self._arrivals, self._exits = _padded(arrivals), _padded(exits)

    def search(self, likelihoods: Floats) -> Floats:
        """The best score of each state and junction after each frame; row 0 is the start."""
        size = self._size
        lattice = np.full((len(likelihoods) + 1, size + self._exits[0].shape[1]), -np.inf)
        lattice[0, size + START] = 0
        lattice[1:, :size] = likelihoods[:, self._states]
        (origins, costs), (exit_origins, exit_costs) = self._arrivals, self._exits
        for before, after in pairwise(lattice):
            after[:size] += np.maximum.reduce(before[origins] + costs)
            after[size:] = np.maximum.reduce(after[exit_origins] + exit_costs)
        return lattice

    def final_scores(self, lattice: Floats) -> Floats:
        """The score of reaching each junction with the last frame."""
        return lattice[-1, self._size :]

    def trace(self, lattice: Floats, junction: int) -> tuple[list[str], Ints]:
        """The words and each frame's state on the best path that ends at a junction."""
        path = np.empty(len(lattice) - 1, np.int32)
        words, node = [], self._size + junction
        for frame in range(len(path), 0, -1):
            if node >= self._size:
                node = _best(self._exits, node - self._size, lattice[frame])
                words.append(self._links[self._link_of_state[node]].word)
            path[frame - 1] = self._states[node]
            node = _best(self._arrivals, node, lattice[frame - 1])
        return [word for word in reversed(words) if word is not None], path


def _padded(arcs: list[list[tuple[int, float]]]) -> tuple[Ints, Floats]:
    """The arcs' origins and scores as arrays (max arcs, destinations), padded with -inf scores."""
    origins = np.zeros((max(1, *map(len, arcs)), len(arcs)), np.intp)
    scores = np.full(origins.shape, -np.inf)
    for destination, incoming in enumerate(arcs):
        for row, (origin, score) in enumerate(incoming):
            origins[row, destination], scores[row, destination] = origin, score
    return origins, scores


def _best(arcs: tuple[Ints, Floats], destination: int, scores: Floats) -> int:
    origins, costs = arcs[0][:, destination], arcs[1][:, destination]
    return int(origins[(scores[origins] + costs).argmax()])
