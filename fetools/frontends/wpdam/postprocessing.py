"""Derivatives, the choice of frames to keep, and per-utterance normalisation."""

from collections.abc import Iterator

import numpy as np

from fetools.arrays import Bools, Floats, row_ranges
from fetools.dsp.deltas import deltas
from fetools.frontends.wpdam.options import WpdamSettings

_MIN_KEPT = 16
_CONTEXT = 4  # frames that a second derivative needs on each side
_FRAMES_AT_ONCE = 2048
_MIN_DEVIATION = 1e-3


def frames_to_keep(speech: Bools, margin: int) -> Bools:
    """Mark speech and `margin` frames around it, or all frames if that is too few for a word."""
    counts = np.zeros(len(speech) + 2 * margin + 1, np.int32)
    counts[margin + 1 :][: len(speech)] = speech
    np.cumsum(counts, dtype=np.int32, out=counts)
    kept: Bools = counts[2 * margin + 1 :] > counts[: len(speech)]
    return kept if np.count_nonzero(kept) >= _MIN_KEPT else np.ones_like(kept)


def normalised_blocks(
    statics: Floats, kept: Bools, settings: WpdamSettings
) -> Iterator[tuple[slice, Floats]]:
    """Yield each block's rows and features (frames, 3 * dim), including frames to be dropped."""
    blocks = row_ranges(len(kept), _FRAMES_AT_ONCE)
    first = _with_derivatives(statics, blocks[0])

    def each_block() -> Iterator[tuple[slice, Floats]]:
        yield blocks[0], first
        yield from ((rows, _with_derivatives(statics, rows)) for rows in blocks[1:])

    if settings.normalisation == "none":
        yield from each_block()
        return
    count = np.count_nonzero(kept)
    sums = (block[kept[rows]].sum(axis=0, dtype=np.float64) for rows, block in each_block())
    mean, scale = np.asarray(sum(sums) / count, np.float32), np.float32(1)
    if settings.normalisation == "mean-variance":
        squares = (np.square(block[kept[rows]] - mean).sum(axis=0) for rows, block in each_block())
        scale = np.float32(1 / np.maximum(np.sqrt(sum(squares) / count), _MIN_DEVIATION))
    for rows, block in each_block():
        yield rows, (block - mean) * scale


def _with_derivatives(statics: Floats, rows: slice) -> Floats:
    start = max(0, rows.start - _CONTEXT)
    segment = statics[start : rows.stop + _CONTEXT]
    first = deltas(segment)
    return np.hstack([segment, first, deltas(first)])[rows.start - start : rows.stop - start]
