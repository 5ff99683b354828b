"""The octave bands of a wavelet transform, each of which can be computed alone."""

from functools import cache

import numpy as np

from fetools.arrays import Floats, Samples
from fetools.dsp.framing import Framing
from fetools.dsp.signal import periodic_span
from fetools.dsp.wavelets import analysis_filters
from fetools.options import option

NUM_BANDS = 4  # A3, D3, D2 and D1, numbered from 1; with three bands, A2, D2 and D1
MAX_DECIMATION = 8

_HOP = 128  # samples between successive rows of the matrix product
_BLOCK_SAMPLES = 1 << 15


def num_bands_option() -> int:
    help = "Sub-bands, which follow the full band in {band}; 3 are the paper's for 8 kHz audio"
    return option(NUM_BANDS, help, low=3, high=NUM_BANDS)


def band_edges(band: int, rate: float, num_bands: int = NUM_BANDS) -> tuple[float, float]:
    """Return the lower and upper edge of a band in Hz. Band 0 is the full band."""
    upper = rate / 2 ** (num_bands + 1 - band) if band else rate / 2
    return upper / 2 if band > 1 else 0, upper


@cache
def octave_band(wavelet: str, band: int, num_bands: int = NUM_BANDS) -> "OctaveBand":
    return OctaveBand(wavelet, band, num_bands)


class OctaveBand:
    """One band of PyWavelets' `wavedec(mode="periodization")`, rotated to undo its delay.

    The cascade of filters is folded into one matrix, which is faster than running it. All bands
    but the first come out mirrored: their frequency 0 corresponds to the band's upper edge.
    """

    def __init__(self, wavelet: str, band: int, num_bands: int) -> None:
        low, high = analysis_filters(wavelet)
        stages = [low] * (num_bands - 1) if band == 1 else [low] * (num_bands - band) + [high]
        self.decimation: int = 2 ** len(stages)
        taps = _cascade(stages)[::-1]
        # PyWavelets' coefficient k starts `lead` samples before sample k * decimation. Moving by
        # whole coefficients centres it on its own samples, and keeps the transform orthogonal.
        lead = len(taps) - 1 - len(low) // 2 * (self.decimation - 1)
        centre = np.average(np.arange(len(taps)), weights=taps**2)
        delay = centre - lead - (self.decimation - 1) / 2
        self._lead = lead + self.decimation * round(delay / self.decimation)
        self.support = len(taps)  # no coefficient depends on a sample that is further away
        self._rows = Framing(_HOP + len(taps), _HOP)
        self._matrix = np.zeros((self._rows.length, _HOP // self.decimation), np.float32)
        for column in range(self._matrix.shape[1]):
            self._matrix[column * self.decimation :, column][: len(taps)] = taps

    def __call__(self, signal: Samples) -> Floats:
        """Return the band's float32 coefficients, treating the signal as periodic."""
        result = np.empty((-(-len(signal) // _HOP), self._matrix.shape[1]), np.float32)
        for start in range(0, len(signal), _BLOCK_SAMPLES):
            rows = result[start // _HOP :][: _BLOCK_SAMPLES // _HOP]
            span = periodic_span(signal, start - self._lead, len(rows) * _HOP + self.support)
            np.matmul(self._rows.view(span).astype(np.float32), self._matrix, out=rows)
        return result.reshape(-1)[: -(-len(signal) // self.decimation)]


def _cascade(stages: list[Floats]) -> Floats:
    """The single filter equivalent to several stages, each followed by decimation by 2."""
    taps: Floats = np.ones(1)
    for level, stage in enumerate(stages):
        spread = np.zeros((len(stage) - 1) * 2**level + 1)
        spread[:: 2**level] = stage
        taps = np.convolve(taps, spread)
    return taps
