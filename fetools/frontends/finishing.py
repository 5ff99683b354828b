"""Mean subtraction and deltas, applied to static features that arrive in blocks of frames."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise

import numpy as np

from fetools.arrays import Bools, Floats, row_ranges
from fetools.dsp.deltas import add_deltas

BLOCK_FRAMES = 4096


def frame_ranges(count: int) -> list[slice]:
    return row_ranges(count, BLOCK_FRAMES)


def subtract_mean(*blocks: Floats) -> None:
    """Subtract, in place, each column's mean over all the blocks."""
    if count := sum(map(len, blocks)):
        total = sum(block.sum(axis=0, dtype=np.float64) for block in blocks)
        mean = np.asarray(total / count, np.float32)
        for block in blocks:
            block -= mean


def subtract_mean_of(features: Floats, chosen: Bools) -> None:
    """Subtract, in place, each column's mean over the chosen frames (over all if none is)."""
    if chosen.all() or not chosen.any():
        subtract_mean(features)
    else:
        mean = features.mean(axis=0, dtype=np.float64, where=chosen[:, None])
        features -= mean.astype(np.float32)


def less_mean_of(make_blocks: Callable[[], Iterator[Floats]], chosen: Bools) -> Iterator[Floats]:
    """Like `subtract_mean_of`, but long audio's blocks are computed twice rather than held."""
    if len(chosen) <= BLOCK_FRAMES:
        for block in make_blocks():
            subtract_mean_of(block, chosen)
            yield block
        return
    chosen = chosen if chosen.any() else ~chosen
    total, done = np.zeros(1), 0
    for block in make_blocks():
        total = total + block[chosen[done : done + len(block)]].sum(axis=0, dtype=np.float64)
        done += len(block)
    mean = np.asarray(total / np.count_nonzero(chosen), np.float32)
    yield from (block - mean for block in make_blocks())


def centred(blocks: Iterable[Floats]) -> Iterator[Floats]:
    """Yield the blocks with their mean subtracted. All of them are held until it is known."""
    held = list(blocks)
    subtract_mean(*held)
    held.reverse()
    while held:
        yield held.pop()


class Sliding:
    """Applies a function that needs `context` frames on each side, as the frames arrive."""

    def __init__(self, function: Callable[[Floats], Floats], context: int, dim: int) -> None:
        self._function, self._context, self._dim = function, context, dim
        self._held: list[Floats] = []
        self._num_returned = 0  # held frames that were already returned, and are kept as context

    def push(self, blocks: list[Floats], *, is_last: bool) -> Floats:
        """Add frames, and return the results (n, dim) that no later frame can change."""
        self._held += filter(len, blocks)
        ready = sum(map(len, self._held)) - (0 if is_last else self._context)
        if ready <= self._num_returned:
            return np.empty((0, self._dim), np.float32)
        held = np.concatenate(self._held) if len(self._held) > 1 else self._held[0]
        results = self._function(held)[self._num_returned : ready]
        self._num_returned = min(ready, self._context)
        self._held = [held[ready - self._num_returned :]] if self._context else []
        return results

    def over(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        """Yield the results for all of an utterance's blocks, with a delay of one block."""
        for block, following in pairwise(chain(blocks, [None])):
            if block is not None and len(ready := self.push([block], is_last=following is None)):
                yield ready


def sliding_deltas(order: int, window: int, dim: int = 0) -> Sliding:
    return Sliding(lambda statics: add_deltas(statics, order, window), order * window, dim)


def with_deltas(blocks: Iterable[Floats], order: int, window: int) -> Iterator[Floats]:
    """What `add_deltas` would give for the whole utterance, in blocks."""
    return sliding_deltas(order, window).over(blocks) if order else iter(blocks)


def joined(blocks: Iterable[Floats], max_frames: int, dim: int) -> Floats:
    """Join the blocks into one float32 matrix, copying each as it arrives so that none is held."""
    if max_frames <= BLOCK_FRAMES:
        blocks = list(blocks)
        if len(blocks) == 1 and blocks[0].flags.owndata and blocks[0].dtype == np.float32:
            return np.ascontiguousarray(blocks[0])
    features, count = np.empty((max_frames, dim), np.float32), 0
    for block in blocks:
        features[count : count + len(block)] = block
        count += len(block)
    features.resize((count, dim), refcheck=False)  # in place: nothing else refers to it yet
    return features
