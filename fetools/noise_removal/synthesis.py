"""Applying gains by band and frame to audio, with a short-time FFT and overlap-add."""

from collections.abc import Iterable, Iterator

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.framing import Framing
from fetools.dsp.mel import to_mel
from fetools.dsp.resample import zero_padded
from fetools.dsp.signal import Signal
from fetools.noise_removal.analysis import NUM_BANDS, Analysis

_EDGE_FRAMES = 3  # ample to cover the samples outside the first and last frame's centres


class Synthesis:
    """Uses frames two shifts long, centred on the analysis frames, and sine-windowed twice."""

    def __init__(self, analysis: Analysis) -> None:
        self._shift = shift = analysis.framing.shift
        self._offset = (analysis.framing.length - 2 * shift) // 2
        self._fft_size = analysis.fft_size
        # The squared windows sum to one, so gains of 1 reproduce the audio with no delay.
        self._window = np.sin(np.pi * np.arange(2 * shift) / (2 * shift)).astype(np.float32)
        # Gains are interpolated linearly in mel between the band centres. Up to the Nyquist
        # frequency, the outer band's gain continues, so hiss is removed and a fricative is kept.
        mel, centres = to_mel(analysis.frequencies), to_mel(analysis.centres)
        weights = [np.interp(mel, centres, row) for row in np.eye(NUM_BANDS)]
        self._to_bins = np.array(weights, np.float32)

    def __call__(self, signal: Signal, gains: Iterable[Floats]) -> Iterator[Floats]:
        """Yield the filtered signal in chunks, given blocks of amplitude gains (frames, bands)."""
        start = self._offset - _EDGE_FRAMES * self._shift
        overlap = np.zeros(self._shift, np.float32)
        for block in _with_edges(gains):
            stop = start + len(block) * self._shift
            chunk = zero_padded(signal, start, stop + self._shift)
            change, overlap = self._change(chunk, block, overlap)
            yield (chunk[: stop - start] + change)[max(-start, 0) : max(len(signal) - start, 0)]
            start = stop

    def _change(self, chunk: Floats, gains: Floats, overlap: Floats) -> tuple[Floats, Floats]:
        """The change to add to this chunk, and its overlap with the next. Gains of 1 give 0."""
        shift = self._shift
        centred = chunk - np.float32(chunk.mean(dtype=np.float64))  # leaves a DC offset alone
        frames = np.zeros((len(gains), self._fft_size), np.float32)
        frames[:, : 2 * shift] = Framing(2 * shift, shift).view(centred) * self._window
        spectra = np.fft.rfft(frames, norm="forward")  # the faster norm; see dsp.spectrum
        spectra *= np.expm1(np.log(gains, dtype=np.float32) @ self._to_bins) * self._fft_size
        changes = np.fft.irfft(spectra, self._fft_size)[:, : 2 * shift] * self._window
        change = changes[:, :shift].copy()
        change[0] += overlap
        change[1:] += changes[:-1, shift:]
        return change.ravel(), changes[-1, shift:]


def _with_edges(blocks: Iterable[Floats]) -> Iterator[Floats]:
    """The blocks, with the first and the last frame's gains repeated to cover the signal's ends."""
    last = None
    for block in blocks:
        yield np.concatenate([block[[0] * _EDGE_FRAMES], block]) if last is None else block
        last = block[-1:]
    if last is not None:
        yield last[[0] * _EDGE_FRAMES]
