"""Gaussian dither that depends only on the key and on each sample's position.

Fresh draws would cost more than the FFT, so each run of samples takes a stretch of one table.
"""

from functools import lru_cache
from zlib import crc32

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.seeding import generator_for

_RUN_SAMPLES = 1 << 15
_NUM_OFFSETS = 131_071


def add_dither(stretch: Floats, start: int, deviation: float, key: str) -> None:
    """In place, to the float32 samples that begin at the position `start` of an utterance."""
    table, done = _table(deviation), 0
    while done < len(stretch):
        run, place = divmod(start + done, _RUN_SAMPLES)
        offset = crc32(f"{run} {key}".encode(errors="surrogateescape")) % _NUM_OFFSETS + place
        count = min(_RUN_SAMPLES - place, len(stretch) - done)
        stretch[done : done + count] += table[offset : offset + count]
        done += count


@lru_cache(maxsize=4)
def _table(deviation: float) -> Floats:
    draws = generator_for("dither").standard_normal(_NUM_OFFSETS + _RUN_SAMPLES, np.float32)
    return draws * deviation
