"""What follows the static features, on a stream of blocks of frames: the mean, and deltas."""

from collections.abc import Iterable, Iterator

import numpy as np

from fetools.arrays import Bools, Floats, row_ranges
from fetools.dsp.deltas import add_deltas

BLOCK_FRAMES = 4096


def frame_ranges(count: int) -> list[slice]:
    return row_ranges(count, BLOCK_FRAMES)


def subtract_mean(*blocks: Floats) -> None:
    """In place, from each column, over all the blocks."""
    if count := sum(map(len, blocks)):
        total = sum(block.sum(axis=0, dtype=np.float64) for block in blocks)
        mean = np.asarray(total / count, np.float32)
        for block in blocks:
            block -= mean


def subtract_mean_of(features: Floats, chosen: Bools) -> None:
    """In place, from each column, its mean over the chosen frames, or over all if none is."""
    if chosen.all() or not chosen.any():
        subtract_mean(features)
    else:
        features -= features.mean(axis=0, dtype=np.float64, where=chosen[:, None]).astype(
            np.float32
        )


def centred(blocks: Iterable[Floats]) -> Iterator[Floats]:
    """The blocks less their mean, for which all of them must be held."""
    held = list(blocks)
    subtract_mean(*held)
    held.reverse()
    while held:
        yield held.pop()


def with_deltas(blocks: Iterable[Floats], order: int, window: int) -> Iterator[Floats]:
    """The frames that `add_deltas` would give for the whole, a block late."""
    if not order:
        yield from blocks
        return
    context = order * window
    blocks = iter(blocks)
    held, num_given = next(blocks, None), 0  # the first `num_given` frames are only context
    if held is None:
        return
    for block in blocks:
        held = np.concatenate([held, block])
        if (ready := len(held) - context) > num_given:
            yield add_deltas(held, order, window)[num_given:ready]
            num_given = min(ready, context)
            held = held[ready - num_given :]
    yield add_deltas(held, order, window)[num_given:]


def finished(
    statics: Iterable[Floats], *, centre: bool, order: int, window: int
) -> Iterator[Floats]:
    """As `apply-cmvn` and then `add-deltas`."""
    return with_deltas(centred(statics) if centre else statics, order, window)


def joined(blocks: Iterable[Floats], max_frames: int, dim: int) -> Floats:
    """One float32 matrix. Each block goes straight into it, so that none need be held."""
    features, count = np.empty((max_frames, dim), np.float32), 0
    for block in blocks:
        features[count : count + len(block)] = block
        count += len(block)
    features.resize((count, dim), refcheck=False)  # in place: nothing else refers to it yet
    return features
