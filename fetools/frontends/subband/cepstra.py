"""From one signal, whole or decimated, to the static features of the bands that it holds."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.bands import floored_log
from fetools.dsp.framing import Framer, Framing, next_power_of_two, window
from fetools.dsp.mel import dct_matrix, mel_edges, triangles
from fetools.dsp.octave_bands import band_edges
from fetools.dsp.phase_spectra import (
    floor_under_peak,
    pac_spectrum,
    power_spectrum,
    product_spectrum,
)
from fetools.errors import FetoolsError
from fetools.frontends.mel_bank import LOG_FLOOR
from fetools.frontends.subband.options import SubbandOptions


class _Band(NamedTuple):
    inside: Floats  # (bins,) 1 within the band's edges, else 0
    filters: Floats  # (bins, filters)
    cosines: Floats  # (filters, cepstra), without C0


class BandCepstra:
    """Analyses the wavelet coefficients of one band or, with `wavelet_band=0`, the signal itself.

    `framing` counts the samples of that sequence, and `rate` is the undecimated signal's.
    """

    def __init__(
        self, options: SubbandOptions, rate: float, framing: Framing, wavelet_band: int
    ) -> None:
        self._options = options
        # Phase autocorrelation is circular, so its frames are not padded.
        is_pac = options.spectrum == "pac"
        self._size = framing.length if is_pac else next_power_of_two(2 * framing.length)
        self._framer = Framer(
            framing,
            window(options.window_type, framing.length),
            self._size,
            preemphasis=0,
            remove_dc=options.remove_dc_offset and wavelet_band <= 1,
        )
        low, high = band_edges(wavelet_band, rate, options.num_bands)
        offsets = np.arange(self._size // 2 + 1) * 2 * (high - low) / self._size
        frequencies = high - offsets if wavelet_band > 1 else offsets
        held = range(options.num_bands + 1) if options.band_split == "fft" else [wavelet_band]
        self.bands = {band: _design(options, rate, band, frequencies) for band in held}

    def fill(self, signal: Floats, outputs: Mapping[int, Floats]) -> None:
        """Write each frame's log energy and cepstra into the outputs, which are keyed by band."""
        for block in self._framer.blocks(signal):
            powers = spectra = power_spectrum(block.frames)
            if self._options.spectrum == "product":
                spectra = product_spectrum(block.frames)
            for number, output in outputs.items():
                band, rows = self.bands[number], output[block.rows]
                rows[:, 0] = floored_log(powers @ band.inside * (2 / self._size), LOG_FLOOR)
                logs = floored_log(self._within(band, spectra) @ band.filters, LOG_FLOOR)
                rows[:, 1:] = logs @ band.cosines

    def _within(self, band: _Band, spectra: Floats) -> Floats:
        """The nonlinear steps see only the band's own bins, or they would spread others' noise."""
        if self._options.spectrum == "pac":
            return pac_spectrum(spectra * band.inside, self._size)
        if self._options.spectrum == "product":
            return floor_under_peak(spectra * band.inside)
        return spectra


def _design(options: SubbandOptions, rate: float, band: int, frequencies: Floats) -> _Band:
    low, high = band_edges(band, rate, options.num_bands)
    inside = (low <= frequencies) & (frequencies <= high)
    highest = options.high_freq if options.high_freq > 0 else rate / 2 + options.high_freq
    first_edge = band_edges(1, rate, options.num_bands)[1]
    if not 0 <= options.low_freq < first_edge or not rate / 4 < highest <= rate / 2:
        raise FetoolsError(
            f"--low-freq and --high-freq give {options.low_freq:g} and {highest:g} Hz, which must "
            f"lie in the outer bands: 0 to {first_edge:g} Hz, and {rate / 4:g} to {rate / 2:g} Hz"
        )
    num_filters = options.band_mel_bins if band else options.num_mel_bins
    edges = mel_edges(max(low, options.low_freq), min(high, highest), num_filters)
    filters = triangles(edges, frequencies)
    if not filters.any(axis=0).all():
        raise FetoolsError(
            f"--{'band' if band else 'num'}-mel-bins={num_filters} leaves a filter of band {band} "
            f"with no FFT bin at {rate:g} Hz; use fewer filters or a longer frame"
        )
    cosines = dct_matrix(options.band_ceps if band else options.num_ceps, num_filters)[1:].T
    return _Band(*(np.asarray(part, np.float32) for part in (inside, filters, cosines)))
