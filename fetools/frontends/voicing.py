"""Speech detection by energy and voicing (Zhu and Alwan 2003)."""

import numpy as np

from fetools.arrays import Bools, Floats, Samples
from fetools.dsp.framing import Framing, next_power_of_two
from fetools.dsp.signal import Signal

_PITCH_RANGE = (60, 400)  # Hz
_MIN_CORRELATION = 0.6
_VOICING_CONTEXT = 0.03  # seconds
_EXTREME_FRAMES = 10  # the threshold lies midway between this many quietest and loudest frames
_ROUNDING = 1e-4  # a margin in log energy, so that constant input never exceeds the threshold
_BLOCK_SAMPLES = 1 << 16


def speech_frames(samples: Signal, log_energy: Floats, framing: Framing, rate: float) -> Bools:
    """Mark the frames that are loud for their utterance and lie near a voiced frame."""
    ordered = np.sort(log_energy)
    threshold = (ordered[:_EXTREME_FRAMES].mean() + ordered[-_EXTREME_FRAMES:].mean()) / 2
    context = round(_VOICING_CONTEXT * rate / framing.shift)
    voiced = voiced_frames(samples, framing, rate)
    neighbours = np.convolve(voiced, np.ones(2 * context + 1))[context:][: len(voiced)]
    return np.asarray((log_energy > threshold + _ROUNDING) & (neighbours > 0))


def voiced_frames(samples: Signal, framing: Framing, rate: float) -> Bools:
    """Mark the frames that correlate well with the signal one pitch period later."""
    longest, shortest = (max(1, round(rate / pitch)) for pitch in _PITCH_RANGE)
    extended = Framing(framing.length + longest, framing.shift)
    voiced = np.empty(framing.count(len(samples)), bool)
    step = max(1, _BLOCK_SAMPLES // max(extended.length, framing.shift))
    for first in range(0, len(voiced), step):
        count = min(step, len(voiced) - first)
        span = framing.span(samples, slice(first, first + count + longest // framing.shift + 1))
        correlations = _correlations(extended.view(span)[:count], framing.length)
        voiced[first:][:count] = correlations[:, shortest:].max(axis=1) > _MIN_CORRELATION
    return voiced


def _correlations(segments: Samples, length: int) -> Floats:
    """The normalised cross-correlation of each row's first `length` samples with the whole row."""
    centred = segments - segments.mean(axis=1, keepdims=True, dtype=np.float64)
    size = next_power_of_two(centred.shape[1])
    spectra = np.fft.rfft(centred, size) * np.fft.rfft(centred[:, :length], size).conj()
    totals = np.cumsum(np.pad(centred**2, ((0, 0), (1, 0))), axis=1)
    energies = totals[:, length:] - totals[:, :-length]
    products = np.fft.irfft(spectra, size)[:, : energies.shape[1]]
    return np.asarray(products / np.sqrt(np.maximum(energies[:, :1] * energies, 1e-12)))
