"""Turning audio at any rate into filtered frames at 8 kHz, one independent block at a time."""

from collections.abc import Callable
from functools import cache
from math import ceil, gcd

import numpy as np

from fetools.arrays import Bools, Floats, Samples, row_ranges
from fetools.dsp.framing import Framing
from fetools.dsp.lazy import stretches
from fetools.dsp.resample import SHARP_ZEROS, resample, zero_padded
from fetools.dsp.signal import Signal
from fetools.dsp.silence import silent_fractions, silent_runs
from fetools.frontends.wpdam.options import WIDE_RATE, WpdamSettings

RATE = 8000
FRAMING = Framing(384, 80)

_FIXED_SPAN = 20_000.0  # from the lowest sample to the highest
_EDGE_HZ, _RIPPLE_DB, _ORDER = 70.0, 0.01, 4
_EMPHASIS_TAPS, _TOP_EMPHASIS = 17, 1.5
_HISTORY = 1536  # samples in which the high-pass's response dies away, to below 1e-8
_FUTURE = _EMPHASIS_TAPS // 2
_FFT_STEP = 4096
_BLOCK_FRAMES = 384  # with _HISTORY and _FUTURE, a block just fills an FFT of 32768


def high_pass_response(frequencies: Floats) -> Samples:
    """The complex response of the Chebyshev type I filter, by the bilinear transform."""
    ripple = np.sqrt(10 ** (_RIPPLE_DB / 10) - 1)
    angles = np.pi * np.arange(1 - _ORDER, _ORDER, 2) / (2 * _ORDER)
    poles = -np.sinh(np.arcsinh(1 / ripple) / _ORDER + 1j * angles)[:, None]
    s = 1j * np.tan(np.pi * frequencies / RATE) / np.tan(np.pi * _EDGE_HZ / RATE)
    return np.asarray(np.prod(poles * s / (poles * s - 1), axis=0) / np.hypot(1, ripple))


def emphasis_response(frequencies: Floats) -> Floats:
    """The response of the linear-phase emphasis, without its delay: 1 to 1 kHz, 1.5 at 4 kHz."""
    gains = np.interp(np.fft.rfftfreq(_EMPHASIS_TAPS, 1 / RATE), [1000, 4000], [1, _TOP_EMPHASIS])
    taps = np.fft.irfft(gains, _EMPHASIS_TAPS)[: _FUTURE + 1]
    cosines = np.cos(2 * np.pi * np.outer(frequencies, np.arange(len(taps))) / RATE)
    return np.asarray(2 * cosines @ taps - taps[0])


@cache
def _response(fft_size: int, preprocess: bool, tilt: float) -> Samples:
    frequencies = np.fft.rfftfreq(fft_size, 1 / RATE)
    response: Samples = 1 - tilt * np.exp(-2j * np.pi * frequencies / RATE)
    if preprocess:
        response *= high_pass_response(frequencies) * emphasis_response(frequencies)
    return response


@cache
def tukey_window(taper: float) -> Floats:
    """A periodic Tukey window of unit power. `taper` is the fraction of it that is not flat."""
    positions = np.arange(FRAMING.length) / FRAMING.length
    from_end = np.minimum(np.minimum(positions, 1 - positions), taper / 2)
    window = (1 - np.cos(2 * np.pi * from_end / taper)) / 2
    return np.asarray(window / np.sqrt(np.mean(window**2)), np.float32)


def _mean_and_span(signal: Signal) -> tuple[np.float64, float]:
    total, low, high = np.float64(0), np.inf, -np.inf
    for stretch in stretches(signal):
        total += stretch.sum(dtype=np.float64)
        low, high = min(low, float(stretch.min())), max(high, float(stretch.max()))
    return total / len(signal), high - low


class Waveform:
    """Gives the frames of an utterance, without ever copying the whole signal.

    With `fix_level` the signal is scaled first, so that no later floor depends on its gain.
    """

    def __init__(self, samples: Signal, rate: float, settings: WpdamSettings) -> None:
        self._samples = samples
        self._rate = int(rate)
        self._settings = settings
        self._offset, span = _mean_and_span(samples)
        self._gain = _FIXED_SPAN / span if span and settings.fix_level else 1.0
        self.count = max(1, FRAMING.count(-(-len(samples) * RATE // self._rate)))
        self.blocks = row_ranges(self.count, _BLOCK_FRAMES)

    def frames(self, rows: slice) -> Floats:
        """Return float32 frames (n, 384) of the band from 0 to 4 kHz."""
        return self._framed(self._filtered, rows)

    def upper_frames(self, rows: slice) -> Floats:
        """Return frames of the band from 4 to 8 kHz, mirrored so that 8 kHz lies at 0 Hz."""
        return self._framed(self._upper_half, rows)

    def _framed(self, source: Callable[[int, int], Floats], rows: slice) -> Floats:
        start = rows.start * FRAMING.shift
        stop = (rows.stop - 1) * FRAMING.shift + FRAMING.length
        frames, taper = FRAMING.view(source(start, stop)), self._settings.taper
        return frames * tukey_window(taper) if taper else frames.copy()

    def silent(self) -> Bools:
        """Mark the frames that are mostly digital silence. If all of them are, mark none."""
        starts = np.arange(self.count) * FRAMING.shift
        first, last = (starts + np.array([[0], [FRAMING.length]])) * self._rate // RATE
        silent = silent_fractions(silent_runs(self._samples, self._rate), first, last) > 0.5
        return np.asarray(silent & ~silent.all())

    def _filtered(self, start: int, stop: int) -> Floats:
        # By FFT, as the recursive filter would need scipy.signal, whose import takes most of a
        # second. In float64, so that a loud word leaves no rounding noise in a silent pause.
        signal = self._resampled(start - _HISTORY, stop + _FUTURE, RATE).astype(np.float64)
        size = ceil(len(signal) / _FFT_STEP) * _FFT_STEP
        spectrum = np.fft.rfft(signal, size)
        spectrum *= _response(size, self._settings.preprocess, self._settings.tilt)
        return np.fft.irfft(spectrum, size)[_HISTORY:][: stop - start].astype(np.float32)

    def _upper_half(self, start: int, stop: int) -> Floats:
        context = SHARP_ZEROS + 2
        signal = self._resampled(2 * (start - context), 2 * (stop + context), WIDE_RATE)
        signal[1::2] *= -1  # mirrors the spectrum
        mirrored = resample(signal, WIDE_RATE, RATE, zeros=SHARP_ZEROS)
        return mirrored[context:-context] * np.float32(_TOP_EMPHASIS)

    def _resampled(self, start: int, stop: int, rate: int) -> Floats:
        """Samples `start` to `stop` at `rate`, with no DC offset, and zero outside the audio."""
        common = gcd(self._rate, rate)
        inputs, outputs = self._rate // common, rate // common  # in one period of the resampler
        context = (SHARP_ZEROS + 2) * ceil(rate / self._rate)
        first, last = max(0, (start - context) // outputs), ceil((stop + context) / outputs)
        source = (self._samples[first * inputs : last * inputs] - self._offset) * self._gain
        signal = resample(source, self._rate, rate, zeros=SHARP_ZEROS)
        return zero_padded(signal, start - first * outputs, stop - first * outputs)
