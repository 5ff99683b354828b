"""Gaussian dither that depends only on the key and on each sample's position."""

from collections.abc import Iterator
from functools import lru_cache
from zlib import crc32

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.seeding import generator_for

_RUN_SAMPLES = 1 << 15
_NUM_OFFSETS = 131_071


def add_dither(samples: Floats, start: int, deviation: float, key: str) -> None:
    """Add dither in place to float32 samples that begin at position `start` of an utterance."""
    done = 0
    for run in _runs(start, len(samples), deviation, key):
        samples[done : done + len(run)] += run
        done += len(run)


def dither_at(start: int, count: int, deviation: float, key: str) -> Floats:
    """The dither that `add_dither` adds. Do not modify it, since it may be a view of the table."""
    runs = list(_runs(start, count, deviation, key))
    return runs[0] if len(runs) == 1 else np.concatenate(runs)


def _runs(start: int, count: int, deviation: float, key: str) -> Iterator[Floats]:
    # Drawing new random numbers would cost more than the FFT, so runs are sliced from one table.
    table, stop = _table(deviation), start + count
    while start < stop:
        run, place = divmod(start, _RUN_SAMPLES)
        offset = crc32(f"{run} {key}".encode(errors="surrogateescape")) % _NUM_OFFSETS + place
        size = min(_RUN_SAMPLES - place, stop - start)
        yield table[offset : offset + size]
        start += size


@lru_cache(maxsize=4)
def _table(deviation: float) -> Floats:
    draws = generator_for("dither").standard_normal(_NUM_OFFSETS + _RUN_SAMPLES, np.float32)
    return draws * np.float32(deviation)
