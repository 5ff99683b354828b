"""Applying gains by band and frame to audio, with a short-time FFT and overlap-add."""

from collections.abc import Iterable, Iterator

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.framing import Framing
from fetools.dsp.resample import zero_padded
from fetools.dsp.signal import Signal
from fetools.noise_removal.analysis import NUM_BANDS, Analysis, interpolation

_EDGE_FRAMES = 3  # ample to cover the samples outside the first and last frame's centres


class Synthesis:
    """Uses frames two shifts long, centred on the analysis frames, and sine-windowed twice."""

    def __init__(self, analysis: Analysis, centres: Floats) -> None:
        self._shift = shift = analysis.framing.shift
        self._offset = (analysis.framing.length - 2 * shift) // 2
        self._fft_size = analysis.fft_size
        # The squared windows sum to one, so gains of 1 reproduce the audio with no delay.
        self._window = np.sin(np.pi * np.arange(2 * shift) / (2 * shift)).astype(np.float32)
        # Up to the Nyquist frequency the top band's gain holds, so hiss goes and a fricative stays.
        self._to_bins = interpolation(centres, analysis.frequencies)

    def __call__(self, signal: Signal, gains: Iterable[Floats]) -> Iterator[Floats]:
        """Yield the filtered signal in chunks, given blocks of amplitude gains (frames, bands)."""
        filtering = Filtering(self)
        for block in gains:
            yield filtering.push(signal, block)
        yield filtering.finish(signal)

    def _change(self, chunk: Floats, gains: Floats, overlap: Floats) -> tuple[Floats, Floats]:
        """The change to add to this chunk, and its overlap with the next. Gains of 1 give 0."""
        shift = self._shift
        frames = np.zeros((len(gains), self._fft_size), np.float32)
        np.multiply(Framing(2 * shift, shift).view(chunk), self._window, out=frames[:, : 2 * shift])
        spectra = np.fft.rfft(frames, norm="forward")  # the faster norm; see dsp.spectrum
        spectra *= np.exp(np.log(gains, dtype=np.float32) @ self._to_bins) - 1
        changes = np.fft.irfft(spectra)[:, : 2 * shift] * (self._window * self._fft_size)
        change = changes[:, :shift].copy()
        change[0] += overlap
        change[1:] += changes[:-1, shift:]
        return change.ravel(), changes[-1, shift:]


class Filtering:
    """One signal's way through a `Synthesis`. `position` is the first sample that is still due."""

    def __init__(self, synthesis: Synthesis) -> None:
        self._synthesis, self._last = synthesis, np.empty((0, NUM_BANDS), np.float32)
        self.position = synthesis._offset - _EDGE_FRAMES * synthesis._shift
        self._overlap = np.zeros(synthesis._shift, np.float32)

    def push(self, signal: Signal, gains: Floats) -> Floats:
        """The samples that the next frames' gains complete. The first also cover the start."""
        if not len(self._last):
            gains = np.concatenate([gains[[0] * _EDGE_FRAMES], gains])
        shift, start, self._last = self._synthesis._shift, self.position, gains[-1:]
        self.position = stop = start + len(gains) * shift
        inside = np.asarray(signal[max(start, 0) : stop + shift], np.float32)
        before = max(-start, 0)
        # A DC offset is left alone. It goes before the padding, where it would make a step.
        centred = inside - np.float32(inside.mean(dtype=np.float64) if len(inside) else 0)
        chunk = zero_padded(centred, -before, stop + shift - start - before)
        change, self._overlap = self._synthesis._change(chunk, gains, self._overlap)
        return np.asarray(inside[: len(change) - before] + change[before:][: len(inside)])

    def finish(self, signal: Signal) -> Floats:
        """The last frame's gains cover the end. Audio under one frame stays as it is."""
        if not len(self._last):
            return np.asarray(signal[0 : len(signal)], np.float32)
        return self.push(signal, self._last[[0] * _EDGE_FRAMES])
