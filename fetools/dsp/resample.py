"""Sample-rate conversion with a Hann-windowed sinc."""

from functools import lru_cache, partial
from math import ceil, gcd

import numpy as np

from fetools.arrays import Floats, Samples, numbers, row_ranges
from fetools.dsp.framing import Framing
from fetools.dsp.lazy import is_lazy, lazy, mapped
from fetools.dsp.signal import Signal, checked_rate, mono
from fetools.errors import FetoolsError

KALDI_ZEROS = 6
SHARP_ZEROS = 32  # for when the result need not match another program's
_MAX_UPSAMPLING = 64
_OUTPUTS_PER_PRODUCT = 64
_BLOCK_SAMPLES = 1 << 18
_Groups = list[tuple[slice, slice, Floats]]  # input taps, output columns and their weights


def resample(samples: Samples, rate: float, new_rate: float, *, zeros: int = KALDI_ZEROS) -> Floats:
    """Resample a signal (count,) or (count, 1) to another integer rate, as float32 (new count,).

    The sinc has `zeros` zero crossings on each side. The default matches Kaldi, and more zeros give
    less aliasing. If the rates are equal, the samples are only converted to float32.

    >>> fetools.resample(np.zeros(441), 44100, 16000).shape
    (160,)
    """
    old, new = int(checked_rate(rate)), int(checked_rate(new_rate))
    if old == new:
        if not is_lazy(samples):
            samples = numbers(samples, "the samples")
        return mapped(lambda chunk: chunk.astype(np.float32, copy=False), samples)
    signal = samples if is_lazy(samples) else mono(samples)
    if zeros < 1 or new > _MAX_UPSAMPLING * old:
        raise FetoolsError(f"cannot resample from {rate:g} Hz to {new_rate:g} Hz")
    count, read = -(-len(signal) * new // old), partial(_resampled, signal, old, new, zeros)
    return lazy(count, read) if is_lazy(signal) else read(slice(0, count))


def _resampled(signal: Signal, old: int, new: int, zeros: int, wanted: slice) -> Floats:
    """Compute the output samples in the range `wanted`."""
    step, width, margin, groups = _filters(old, new, zeros)
    first_period, skipped = divmod(wanted.start, width)
    output = np.empty((-(-wanted.stop // width) - first_period, width), np.float32)
    for part in row_ranges(len(output), max(1, _BLOCK_SAMPLES // step)):
        start, stop = ((first_period + period) * step for period in (part.start, part.stop))
        chunk = zero_padded(signal, start - margin, stop + margin)
        inputs = Framing(step + 2 * margin, step).view(chunk)
        for taps, columns, weights in groups:
            output[part, columns] = np.ascontiguousarray(inputs[:, taps]) @ weights
    return output.reshape(-1)[skipped:][: wanted.stop - wanted.start]


def zero_padded(samples: Signal, start: int, stop: int) -> Floats:
    """`samples[start:stop]` as float32, with zeros where that lies outside the signal."""
    chunk = np.zeros(stop - start, np.float32)
    inside = np.asarray(samples[max(start, 0) : max(stop, 0)])
    chunk[max(-start, 0) :][: len(inside)] = inside
    return chunk


@lru_cache(maxsize=4)
def _filters(old: int, new: int, zeros: int) -> tuple[int, int, int, _Groups]:
    """One period of the filter as banded matrices: `step` inputs give `width` outputs."""
    common = gcd(old, new)
    repeats = ceil(_OUTPUTS_PER_PRODUCT / (new // common))
    step, width = repeats * old // common, repeats * new // common
    cutoff = 0.495 * min(old, new)
    half_span = zeros / (2 * cutoff)
    margin = ceil(half_span * old) + 1
    groups = []
    for first in range(0, width, _OUTPUTS_PER_PRODUCT):
        outputs = np.arange(first, min(first + _OUTPUTS_PER_PRODUCT, width))
        inputs = np.arange(first * old // new - margin, outputs[-1] * old // new + margin + 1)
        delay = outputs / new - inputs[:, None] / old
        taper = (0.5 + 0.5 * np.cos(np.pi * delay / half_span)) * (np.abs(delay) < half_span)
        weights = 2 * cutoff / old * np.sinc(2 * cutoff * delay) * taper
        taps = slice(inputs[0] + margin, inputs[-1] + margin + 1)
        groups.append((taps, slice(first, outputs[-1] + 1), weights.astype(np.float32)))
    return step, width, margin, groups
