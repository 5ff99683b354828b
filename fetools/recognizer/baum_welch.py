"""Forward-backward over many utterances at once, each a left-to-right chain of states."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fetools.arrays import Bools, Floats, Ints
from fetools.dsp.exponentials import posteriors
from fetools.models.gaussians import Mixtures, moments

_CELLS_PER_BATCH = 1 << 16  # frames times states
_IMPOSSIBLE = -1e30  # finite, so that differences of scores are never NaN


class Chain(NamedTuple):
    """An utterance and its state sequence. A run of `optional` states may be skipped as a whole."""

    features: Floats
    states: Ints
    optional: Bools


class Counts(NamedTuple):
    moments: Floats  # (Gaussians, 1 + 2 dim)
    stays: Floats  # (states,) expected self-loops
    log_likelihood: float


def expected_counts(
    chains: Sequence[Chain], mixtures: Mixtures, stay: Floats, optional_length: int
) -> Counts:
    """The E step. All states have the same number of Gaussians. `stay` is P(self-loop) by state."""
    size = int(mixtures.sizes[0])
    coefficients = mixtures.gaussians.coefficients(mixtures.weights).reshape(len(stay), size, -1)
    sums, stays, total = np.zeros(coefficients.shape), np.zeros(len(stay)), 0.0
    for batch in _batches(chains):
        trellis = _Trellis(batch, stay, optional_length)
        frame_moments = moments(_stacked([chain.features for chain in batch]))
        count, frames, width = frame_moments.shape
        rows = coefficients[trellis.states].swapaxes(1, 2).reshape(count, -1, width)
        # The Gaussians' axis is not last in memory, since numpy reduces a short last axis slowly.
        scores = (rows @ frame_moments.swapaxes(1, 2)).reshape(count, size, -1, frames)
        components, emissions = posteriors(np.moveaxis(scores, 1, -1))
        occupancy, loops, likelihood = trellis.forward_backward(emissions.transpose(2, 0, 1).copy())
        weights = np.moveaxis(components, -1, 1) * occupancy.transpose(1, 2, 0)[:, None]
        weighted = weights.reshape(count, -1, frames) @ frame_moments
        np.add.at(sums, trellis.states, weighted.reshape(count, size, -1, width).swapaxes(1, 2))
        np.add.at(stays, trellis.states, loops)
        total += likelihood
    return Counts(sums.reshape(len(mixtures.gaussians), -1), stays, total)


class _Trellis:
    """A batch of chains, padded to the same number of states. Arrays are (utterances, states)."""

    def __init__(self, batch: list[Chain], stay: Floats, optional_length: int) -> None:
        self.states = _stacked([chain.states for chain in batch])
        self._last_frames = np.array([len(chain.features) - 1 for chain in batch])
        jump = optional_length + 1
        optional = _stacked([chain.optional for chain in batch])
        lengths = np.array([len(chain.states) for chain in batch])[:, None]
        indices = np.arange(self.states.shape[1])
        before_optional = ~optional & np.pad(optional[:, 1:], ((0, 0), (0, 1)))
        leave = np.log1p(-stay[self.states])
        self._stay = np.log(stay[self.states])
        advance = np.where(indices + 1 < lengths, leave, _IMPOSSIBLE)
        skip = np.where(before_optional & (indices + jump < lengths), leave, _IMPOSSIBLE)
        is_first = (indices == 0) | (optional[:, :1] & (indices == optional_length))
        is_last = (indices + 1 == lengths) | (before_optional & (indices + jump == lengths))
        self._entry = np.where(is_first & (indices < lengths), 0, _IMPOSSIBLE)
        self._exit = np.where(is_last, leave, _IMPOSSIBLE)
        self._moves = [(1, advance), (jump, skip)] if (skip > _IMPOSSIBLE).any() else [(1, advance)]

    def forward_backward(self, emissions: Floats) -> tuple[Floats, Floats, float]:
        """Occupancy, self-loops and likelihood, from log emissions (frames, utterances, states)."""
        alpha, beta = self._forward(emissions), self._backward(emissions)
        totals = np.logaddexp.reduce(alpha[0] + beta[0], axis=1)[:, None]
        alpha -= totals
        loops = _exp(alpha[:-1] + self._stay + emissions[1:] + beta[1:]).sum(axis=0)
        return _exp(alpha + beta), loops, float(totals.sum())

    def _forward(self, emissions: Floats) -> Floats:
        alpha = np.empty_like(emissions)
        alpha[0] = self._entry + emissions[0]
        for frame in range(1, len(alpha)):
            before, now = alpha[frame - 1], alpha[frame - 1] + self._stay
            for step, cost in self._moves:
                now[:, step:] = np.logaddexp(now[:, step:], (before + cost)[:, :-step])
            alpha[frame] = now + emissions[frame]
        return alpha

    def _backward(self, emissions: Floats) -> Floats:
        beta = np.full_like(emissions, _IMPOSSIBLE)
        for frame in reversed(range(len(beta))):
            if frame + 1 < len(beta):
                after = beta[frame + 1] + emissions[frame + 1]
                now = np.add(after, self._stay, out=beta[frame])
                for step, cost in self._moves:
                    now[:, :-step] = np.logaddexp(now[:, :-step], after[:, step:] + cost[:, :-step])
            ending = self._last_frames == frame
            beta[frame, ending] = self._exit[ending]
        return beta


def _exp(logs: Floats) -> Floats:
    return np.exp(logs, out=np.zeros_like(logs), where=logs > -30)


def _batches(chains: Sequence[Chain]) -> Iterator[list[Chain]]:
    batch: list[Chain] = []
    width = 0
    for chain in sorted(chains, key=lambda chain: len(chain.features)):
        width = max(width, len(chain.states))
        if batch and (len(batch) + 1) * len(chain.features) * width > _CELLS_PER_BATCH:
            yield batch
            batch, width = [], len(chain.states)
        batch.append(chain)
    yield batch


def _stacked(arrays: list[np.ndarray]) -> np.ndarray:
    """Stack arrays of different lengths, padding them with zeros."""
    stack = np.zeros((len(arrays), max(map(len, arrays)), *arrays[0].shape[1:]), arrays[0].dtype)
    for row, array in zip(stack, arrays, strict=True):
        row[: len(array)] = array
    return stack
