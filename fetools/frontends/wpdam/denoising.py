"""Thresholds that adapt in time and frequency, equations (1) to (4), and shrinkage, (5) and (6).

Coefficients come as magnitudes (times, frames, bands), and thresholds are (frames, bands).
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from fetools.arrays import Bools, Floats, Ints
from fetools.frontends.wpdam.options import WpdamSettings
from fetools.frontends.wpdam.packets import NUM_BANDS, Packets, band_powers
from fetools.frontends.wpdam.smoothing import Smoother

_MEDIAN_OF_UNIT_NOISE = 0.6745
_MEMORY = 0.95
_LEAD_IN_FRAMES = 10
_INITIAL_NOISE_FRAMES = 6000  # so that the initial estimate need not read all of a long recording
_CONTEXT_FRAMES = 50  # on each side, for the minimum rule; it must be less than a block
_MIN_THRESHOLD = 1e-6
_MIN_BEND = 1e-3

_Blocks = Iterator[tuple[slice, Floats, Floats]]  # rows, magnitudes and the noise's deviation


def denoised_powers(
    packets: Packets, speech: Bools, silent: Bools, settings: WpdamSettings
) -> Iterator[tuple[slice, Floats]]:
    """Yield each block's rows, and its band powers (frames, bands) after shrinkage."""
    if not settings.denoise:
        yield from ((rows, band_powers(magnitudes)) for rows, magnitudes in packets)
        return
    for rows, magnitudes, thresholds in with_thresholds(packets, speech, silent, settings):
        if settings.shrinkage == "smooth":
            shrunk = shrink(magnitudes, thresholds, settings.theta)
        elif settings.shrinkage == "soft":
            shrunk = np.maximum(magnitudes - thresholds, 0)
        else:
            shrunk = magnitudes * (magnitudes > thresholds)
        yield rows, band_powers(shrunk)


def with_thresholds(
    packets: Packets, speech: Bools, silent: Bools, settings: WpdamSettings
) -> _Blocks:
    """Yield each block's rows, magnitudes and thresholds."""
    if settings.threshold_rule == "hold":
        blocks = _held_noise(packets, ~speech & ~silent)
    elif settings.threshold_rule == "minimum":
        blocks = _minimum_noise(packets, speech)
    else:
        blocks = _universal_noise(packets, silent)
    for rows, magnitudes, deviations in blocks:
        yield rows, magnitudes, settings.threshold_scale * deviations


def shrink(magnitudes: Floats, thresholds: Floats, theta: float) -> Floats:
    """Apply the smooth modified soft threshold: exponential below it, and unchanged above it."""
    thresholds = np.maximum(thresholds, _MIN_THRESHOLD)
    ratios = magnitudes / thresholds
    bend = np.maximum(theta * ratios.max(axis=0), _MIN_BEND)
    is_above = ratios >= 1
    np.minimum(ratios, 1, out=ratios)
    ratios *= np.log1p(bend)
    shrunk = np.expm1(ratios, out=ratios)
    shrunk *= thresholds / bend
    np.maximum(shrunk, magnitudes * is_above, out=shrunk)
    return np.minimum(shrunk, magnitudes, out=shrunk)  # rounding must not enlarge a value


class NoiseTracker:
    """Tracks the noise's smoothed deviation through every frame, speech or not, block by block."""

    def __init__(self) -> None:
        self._smooth: Smoother | None = None

    def __call__(self, magnitudes: Floats) -> Floats:
        deviations = _deviations(magnitudes)
        self._smooth = self._smooth or Smoother(_MEMORY, deviations[:_LEAD_IN_FRAMES].mean(axis=0))
        return self._smooth(deviations)


def _deviations(magnitudes: Floats) -> Floats:
    """Donoho's estimate of the noise's deviation in each frame and band."""
    if len(magnitudes) == 3:
        first, second, third = magnitudes
        upper = np.minimum(np.maximum(first, second), third)
        medians = np.maximum(np.minimum(first, second), upper)
    else:
        ordered = np.sort(magnitudes, axis=0)
        medians = (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
    return np.asarray(medians / _MEDIAN_OF_UNIT_NOISE)


def _universal_noise(packets: Packets, silent: Bools) -> _Blocks:
    """One estimate for the utterance, from the finest details only (Donoho and Johnstone 1994)."""
    medians = [np.median(block[:, :, NUM_BANDS // 2 :], axis=(0, 2)) for _, block in packets]
    deviation = np.median(np.concatenate(medians)[~silent]) / _MEDIAN_OF_UNIT_NOISE
    for rows, magnitudes in packets:
        yield rows, magnitudes, np.full(magnitudes.shape[1:], deviation, np.float32)


def _held_noise(packets: Packets, noise: Bools) -> _Blocks:
    """An estimate that is smoothed over the noise-only frames, and held constant in the others."""
    noise = noise if noise.any() else ~noise
    smooth = Smoother(_MEMORY, _initial_noise(packets, noise))
    for rows, magnitudes in packets:
        before = smooth.last[None]
        track = np.concatenate([before, smooth(_deviations(magnitudes[:, noise[rows]]))])
        yield rows, magnitudes, track[np.cumsum(noise[rows])]


def _initial_noise(packets: Packets, noise: Bools) -> Floats:
    total, count = np.zeros(NUM_BANDS, np.float32), 0
    for rows, magnitudes in packets:
        deviations = _deviations(magnitudes[:, noise[rows]])[: _INITIAL_NOISE_FRAMES - count]
        total, count = total + deviations.sum(axis=0), count + len(deviations)
        if count == _INITIAL_NOISE_FRAMES:
            break
    return total / count


def _minimum_noise(packets: Packets, speech: Bools) -> _Blocks:
    """An estimate tracked in all frames; in speech, its nearby minimum within that speech run."""
    track = NoiseTracker()
    blocks = ((rows, magnitudes, track(magnitudes)) for rows, magnitudes in packets)
    rows, magnitudes, current = next(blocks)
    before = nothing = current[:0]
    for following in chain(blocks, [(rows, nothing, nothing)]):
        nearby = np.concatenate([before, current, following[2][:_CONTEXT_FRAMES]])
        windows = _windows(speech[rows.start - len(before) :][: len(nearby)])
        yield rows, magnitudes, _minima(nearby, *windows[:, len(before) :][:, : len(current)])
        before = current[-_CONTEXT_FRAMES:]
        rows, magnitudes, current = following


def _windows(speech: Bools) -> Ints:
    """The first and last frame of each frame's window, which outside speech is just that frame."""
    frames = np.arange(len(speech))
    runs = np.cumsum(~(speech & np.append(False, speech[:-1])))
    first = np.maximum(frames - _CONTEXT_FRAMES, runs.searchsorted(runs))
    last = np.minimum(frames + _CONTEXT_FRAMES, runs.searchsorted(runs, "right") - 1)
    return np.stack([first, last])


def _minima(values: Floats, first: Ints, last: Ints) -> Floats:
    """The minimum over rows `first` to `last`, from two spans whose length is a power of two."""
    minima = np.empty((len(first), values.shape[1]), values.dtype)
    span = 1
    while (fits := last - first + 1 >= span).any():
        minima[fits] = np.minimum(values[first[fits]], values[last[fits] + 1 - span])
        values, span = np.minimum(values[:-span], values[span:]), 2 * span
    return minima
