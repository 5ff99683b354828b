"""The recorded notes in a SoundFont 2 file."""

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np
from data_folders import Floats
from signals import RATE

_HEADER = struct.Struct("<20s5IBbHH")
_RIGHT_CHANNEL = 2


class Note(NamedTuple):
    name: str
    samples: Floats
    rate: int
    loop: tuple[int, int]

    def played(self, count: int, semitones: float) -> Floats:
        """`count` samples at another pitch. The note's loop sustains it, if it has one."""
        places = (np.arange(count) * (self.rate / RATE * 2 ** (semitones / 12))).astype(int)
        start, stop = self.loop
        if 0 <= start < stop - 16 < len(self.samples) - 16:
            places = np.where(places < stop, places, start + (places - start) % (stop - start))
        return self.samples.take(places, mode="clip")


def read_notes(path: Path) -> list[Note]:
    data, notes = path.read_bytes(), []
    first, headers = data.index(b"smpl") + 8, data.rindex(b"shdr") + 8
    for name, start, stop, *loop, rate, _, _, _, kind in _HEADER.iter_unpack(data[headers:]):
        if kind != _RIGHT_CHANNEL and stop - start > 500:
            samples = np.frombuffer(data, "<i2", stop - start, first + 2 * start).astype(np.float32)
            smooth = np.convolve(samples / samples.std(), np.hanning(7) / 3, "same")  # for aliasing
            smooth[-1] = 0
            title = name.split(b"\0")[0].decode().lower()
            notes.append(
                Note(title, smooth.astype(np.float32), rate, (loop[0] - start, loop[1] - start))
            )
    return notes
