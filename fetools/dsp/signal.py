"""Mono audio as the front ends take it: an array, or any object that can be sliced like one."""

import math
from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any, Protocol

import numpy as np

from fetools.arrays import Floats, Samples, numbers, row_ranges
from fetools.errors import FetoolsError, WrongType

UNIT_PEAK = 4.0  # float audio with a peak up to this is assumed to have a full scale of 1
LOUDEST = 64.0  # times full scale: 36 dB of headroom, which float recorders do use
MAX_CHANNELS = 256
_QUIET_PEAK = 512.0
_SAMPLES_AT_ONCE = 1 << 16
_MAX_MAGNITUDE = 1e14  # not far above it, a frame's power overflows float32


class Signal(Protocol):
    """Mono audio that can be read in chunks, through `len(signal)` and `signal[start:stop]`.

    An array or a memory map qualifies, and so does a class of your own that reads from a file.

    >>> class Silence:
    ...     def __len__(self):
    ...         return 8000
    ...     def __getitem__(self, stretch):
    ...         return np.zeros(len(range(8000)[stretch]))
    >>> sum(len(block) for block in fetools.Mfcc(8000).blocks(Silence()))
    98
    """

    def __len__(self) -> int: ...

    def __getitem__(self, stretch: slice, /) -> Samples: ...


def require_16_bit_scale(signal: Signal) -> None:
    """Refuse audio on another scale, whose features would be mostly dither or far too loud."""
    peak, has_fractions = 0.0, False
    for rows in row_ranges(len(signal), _SAMPLES_AT_ONCE):
        if (samples := signal[rows]).dtype == np.int16:
            return
        if (peak := max(peak, -float(samples.min()), float(samples.max()))) > UNIT_PEAK:
            break  # the scale is known, so the rest need not be read
        has_fractions |= bool((samples % 1).any())
    if peak > LOUDEST * 32768 or (peak <= UNIT_PEAK and has_fractions):
        remedy = "multiply them by 32768" if peak <= UNIT_PEAK else "divide 32-bit ones by 65536"
        raise FetoolsError(
            f"the samples peak at {peak:.3g}, but the 16-bit scale is expected, as in Kaldi and "
            f"HTK; {remedy}"
        )


def gain_to_16_bit_scale(peak: float) -> float:
    """The gain that lifts float audio with this peak well above the 16-bit scale's noise floor."""
    gain = 32768.0 if peak <= UNIT_PEAK else 1.0
    return gain * 2.0 ** max(0, math.ceil(math.log2(_QUIET_PEAK / gain / peak))) if peak else 1.0


class CheckedSignal:
    """A signal that is checked as it is read. `peak` is the largest float sample so far."""

    def __init__(self, signal: Signal) -> None:
        if not (hasattr(signal, "__len__") and hasattr(signal, "__getitem__")):
            raise WrongType(f"a signal needs a length and slices, unlike {type(signal).__name__}")
        self._signal = signal
        self.peak = 0.0

    def __len__(self) -> int:
        return len(self._signal)

    def __getitem__(self, stretch: slice, /) -> Samples:
        samples = _one_channel(self._signal[stretch])
        self.peak = max(self.peak, _float_peak(samples))
        return samples


class RecentSamples:
    """A growing signal, of which only the latest samples are held."""

    def __init__(self) -> None:
        self._start, self._held = 0, np.empty(0, np.float32)

    def __len__(self) -> int:
        return self._start + len(self._held)

    def __getitem__(self, span: slice, /) -> Samples:
        return self._held[span.start - self._start : span.stop - self._start]

    def append(self, samples: Samples) -> None:
        self._held = np.concatenate([self._held, samples], dtype=np.float32)

    def forget(self, before: int) -> None:
        count = min(max(before - self._start, 0), len(self._held))
        self._start, self._held = self._start + count, self._held[count:]


def mono(samples: object) -> Samples:
    """Return samples (count,) or (count, 1) as (count,), after checking that they are valid."""
    if type(samples) is np.ndarray and samples.ndim == 1 and samples.dtype.kind == "i":
        return samples  # as a file gives them
    signal = _one_channel(samples)
    _float_peak(signal)
    return signal


def as_channels(samples: object) -> tuple[list[Samples], Callable[[list[Samples]], Samples]]:
    """Split audio into checked channels. Also return a function that joins others in its layout.

    Of two axes, the shorter holds the channels, so (count, channels) and its transpose both serve.
    """
    array = numbers(samples, "the samples")
    if array.ndim == 1:
        return [mono(array)], itemgetter(0)
    axis = int(array.ndim == 2 and not 0 < array.shape[0] < array.shape[1])
    if array.ndim != 2 or not 0 < array.shape[axis] <= MAX_CHANNELS:
        raise FetoolsError(f"expected samples by up to {MAX_CHANNELS} channels, not {array.shape}")
    return [mono(each) for each in np.moveaxis(array, axis, 0)], partial(np.stack, axis=axis)


def rounded_to(samples: Samples, dtype: np.dtype[Any], bits: int = 0) -> tuple[Samples, int]:
    """Round and clip samples to an integer type, or to fewer `bits`. Also count those clipped."""
    limits = np.iinfo(dtype)
    low, high = (-(1 << bits - 1), (1 << bits - 1) - 1) if bits else (limits.min, limits.max)
    rounded = np.rint(samples, dtype=np.float64 if dtype.itemsize > 2 else None)
    if not rounded.size or (rounded.min() >= low and rounded.max() <= high):
        return rounded.astype(dtype), 0
    num_clipped = int(np.count_nonzero((rounded < low) | (rounded > high)))
    return rounded.clip(low, high).astype(dtype), num_clipped


def in_type_of(original: Samples, changed: Floats) -> Samples:
    """Float32 samples in their original's type, with any detail that float32 could not hold."""
    if original.itemsize > 2 and original.dtype != np.float32:
        changed = original + (changed - original.astype(np.float32))
    is_integer = original.dtype.kind in "iu"
    return rounded_to(changed, original.dtype)[0] if is_integer else changed.astype(original.dtype)


def periodic_span(signal: Signal, start: int, length: int) -> Samples:
    """`length` samples from `start`, with the signal extended periodically at both ends."""
    if 0 <= start <= len(signal) - length:
        return signal[start : start + length]
    start %= len(signal)
    parts = [signal[start : start + length]]
    while (length := length - len(parts[-1])) > 0:
        parts.append(signal[:length])
    return np.concatenate(parts)


def checked_rate(rate: float) -> float:
    if numbers(rate, "a sample rate").ndim or not 1 <= rate < float("inf"):
        raise FetoolsError(f"a sample rate of {rate} Hz is impossible")
    return rate


def _one_channel(samples: object) -> Samples:
    signal = numbers(samples, "the samples")
    if signal.ndim == 2 and signal.shape[1] == 1:
        return signal[:, 0]
    if signal.ndim != 1:
        raise FetoolsError(f"expected one channel of samples, not the shape {signal.shape}")
    return signal


def _float_peak(signal: Samples) -> float:
    """Check float samples and return their peak magnitude. Integers need no check, and give 0."""
    if signal.dtype.kind != "f" or not len(signal):
        return 0.0
    peak = max(-float(signal.min()), float(signal.max()))
    if not peak < _MAX_MAGNITUDE:
        raise FetoolsError("the audio holds NaN, infinity or absurdly large samples")
    return peak
