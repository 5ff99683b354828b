"""Cutting a signal into windowed frames, a block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from fetools.arrays import Floats, Samples, row_ranges
from fetools.dsp.dither import add_dither
from fetools.dsp.signal import Signal
from fetools.dsp.workspace import Workspace

WindowType = Literal["povey", "hamming", "hanning", "sine", "rectangular", "blackman"]
EnergyKind = Literal["raw", "windowed"]  # before pre-emphasis and window, or after

_BLOCK_SAMPLES = 192 * 512


def window(kind: WindowType, length: int, blackman_coeff: float = 0.42) -> Floats:
    angle = 2 * np.pi * np.arange(length) / max(length - 1, 1)
    cosine = np.cos(angle)
    shapes = {
        "povey": (0.5 - 0.5 * cosine) ** 0.85,
        "hamming": 0.54 - 0.46 * cosine,
        "hanning": 0.5 - 0.5 * cosine,
        "sine": np.sin(angle / 2),
        "rectangular": np.ones(length),
        "blackman": blackman_coeff - 0.5 * cosine + (0.5 - blackman_coeff) * np.cos(2 * angle),
    }
    return np.asarray(shapes[kind])


def next_power_of_two(size: int) -> int:
    return 1 << (size - 1).bit_length()


@dataclass(frozen=True)
class Framing:
    """The length and the shift of frames, in samples.

    Without `snip_edges`, frames are centred on the shifts and the signal is mirrored at its ends.
    """

    length: int
    shift: int
    snip_edges: bool = True

    def count(self, num_samples: int) -> int:
        if self.snip_edges:
            return max(0, 1 + (num_samples - self.length) // self.shift)
        return (num_samples + self.shift // 2) // self.shift

    def start(self, frame: int) -> int:
        """The position of a frame's first sample, which is negative where it is mirrored."""
        return frame * self.shift + (0 if self.snip_edges else self.shift // 2 - self.length // 2)

    def span(self, signal: Signal, rows: slice) -> Samples:
        """The samples that the frames `rows` cover."""
        start = self.start(rows.start)
        stop = start + (rows.stop - 1 - rows.start) * self.shift + self.length
        if start >= 0 and stop <= len(signal):
            return signal[start:stop]
        index = np.arange(start, stop) % (2 * len(signal))
        index = np.minimum(index, 2 * len(signal) - 1 - index)
        first = int(index.min())
        return np.asarray(signal[first : int(index.max()) + 1][index - first])

    def view(self, signal: Samples) -> Samples:
        """The whole frames of a signal as rows, without a copy."""
        if len(signal) < self.length:
            return np.empty((0, self.length), signal.dtype)
        if signal.flags.c_contiguous:  # ten times as fast as sliding_window_view
            shape = 1 + (len(signal) - self.length) // self.shift, self.length
            strides = self.shift * signal.itemsize, signal.itemsize
            return np.ndarray(shape, signal.dtype, signal, strides=strides)
        return np.lib.stride_tricks.sliding_window_view(signal, self.length)[:: self.shift]


def frames_per_block(framing: Framing, width: int) -> int:
    return max(1, _BLOCK_SAMPLES // max(width, framing.shift))


class Block(NamedTuple):
    """Consecutive frames of an utterance. The arrays are overwritten by the next block."""

    rows: slice  # counted from the first frame that was asked for
    frames: Floats  # (n, width), windowed and padded with zeros
    energy: Floats  # (n,) sums of squares; valid only if the Framer was given `energy`


class Framer(Workspace):
    """Dither, DC removal, energy, pre-emphasis and window, as Kaldi and HTK both define them."""

    def __init__(
        self,
        framing: Framing,
        window: Floats,
        width: int,
        *,
        preemphasis: float,
        remove_dc: bool,
        energy: EnergyKind | None = None,
    ) -> None:
        self.framing = framing
        self.block_size = frames_per_block(framing, width)
        self._leak = np.float32(1 - preemphasis)
        self._remove_dc = remove_dc
        self._energy_kind = energy
        # Every step writes into these contiguous buffers, which fit in the processor's cache.
        self._window = np.zeros((self.block_size, width), np.float32)
        self._window[:, : framing.length] = window
        self._ones = np.ones(framing.length, np.float32)
        self._frames = np.empty_like(self._window)
        self._energy = np.zeros(self.block_size, np.float32)
        size = (self.block_size - 1) * framing.shift + width
        self._signal, self._leaked, self._emphasised = np.zeros((3, size), np.float32)
        self._raw_frames = framing.view(self._signal)[: self.block_size]
        self._wide_frames = Framing(width, framing.shift).view(self._emphasised)

    def blocks(
        self, signal: Signal, rows: slice | None = None, dither: float = 0.0, key: str = ""
    ) -> Iterator[Block]:
        """Yield the frames `rows`, or all. The dither has deviation `dither` and the seed `key`."""
        rows = rows or slice(0, self.framing.count(len(signal)))
        for part in row_ranges(rows.stop - rows.start, self.block_size):
            first = rows.start + part.start
            span = self.framing.span(signal, slice(first, rows.start + part.stop))
            samples = self._signal[: len(span)]
            samples[:] = span
            if dither:
                add_dither(samples, self.framing.start(first), dither, key)
            self._emphasise(len(span))
            yield Block(part, *self._windowed_frames(part.stop - part.start))

    def _emphasise(self, size: int) -> None:
        # With a large DC offset, (x[n] - x[n-1]) + (1-k) x[n-1] is more precise in float32 than
        # x[n] - k x[n-1].
        signal, emphasised = self._signal[:size], self._emphasised[1:size]
        leaked = np.multiply(signal, self._leak, out=self._leaked[:size])
        np.subtract(signal[1:], signal[:-1], out=emphasised)
        emphasised += leaked[:-1]
        # The last frame's padding is read from here. The window's zeros cannot cancel a stale inf.
        self._emphasised[size : size + self._frames.shape[1]] = 0

    def _windowed_frames(self, count: int) -> tuple[Floats, Floats]:
        raw, frames, energy = self._raw_frames[:count], self._frames[:count], self._energy[:count]
        frames[:] = self._wide_frames[:count]
        frames[:, 0] = raw[:, 0] * self._leak  # a frame cannot see the sample before it
        if self._energy_kind == "raw":
            np.vecdot(raw, raw, out=energy)
        if self._remove_dc:
            mean = np.vecdot(raw, self._ones) / self.framing.length
            frames -= (mean * self._leak)[:, None]
            if self._energy_kind == "raw":
                _remove_dc_energy(energy, raw, mean)
        frames *= self._window[:count]
        if self._energy_kind == "windowed":
            np.vecdot(frames, frames, out=energy)
        return frames, energy


def _remove_dc_energy(energy: Floats, raw: Floats, mean: Floats) -> None:
    dc_energy = mean * mean * raw.shape[1]
    energy -= dc_energy
    cancelled = dc_energy > 16 * energy  # cancellation lost too much precision, so recompute
    if cancelled.any():
        centred = raw[cancelled] - mean[cancelled, None]
        energy[cancelled] = np.vecdot(centred, centred)
