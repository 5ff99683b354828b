"""The static features of the bands that one signal contains, at its full rate or decimated."""

from collections.abc import Mapping
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.bands import BandAnalyser, floored_log
from fetools.dsp.framing import Framer, Framing, next_power_of_two, window
from fetools.dsp.mel import dct_matrix, mel_edges, triangles
from fetools.errors import FetoolsError
from fetools.frontends.mel_bank import LOG_FLOOR
from fetools.frontends.subband.octave_bands import band_edges
from fetools.frontends.subband.options import SubbandOptions
from fetools.frontends.subband.phase_spectra import pac_spectrum, power_spectrum, product_spectrum

_PRODUCT_FLOOR = 1e-6  # as a fraction of the frame's peak in the band


class _Band(NamedTuple):
    inside: Floats  # (bins,) 1 within the band's edges, else 0
    filters: Floats  # (bins, filters)
    cosines: Floats  # (filters, cepstra), without C0


class BandCepstra:
    """Analyses the wavelet coefficients of one band or, with `wavelet_band=0`, the signal itself.

    `framing` is in samples of the analysed sequence, but `rate` is the rate before decimation.
    """

    def __init__(
        self, options: SubbandOptions, rate: float, framing: Framing, wavelet_band: int
    ) -> None:
        self._options = options
        # Phase autocorrelation is circular, so its frames are not padded.
        is_pac = options.spectrum == "pac"
        self._size = framing.length if is_pac else next_power_of_two(2 * framing.length)
        low, high = band_edges(wavelet_band, rate, options.num_bands)
        offsets = np.arange(self._size // 2 + 1) * 2 * (high - low) / self._size
        frequencies = high - offsets if wavelet_band > 1 else offsets
        numbers = range(options.num_bands + 1) if options.band_split == "fft" else [wavelet_band]
        self.bands = {band: _design_band(options, rate, band, frequencies) for band in numbers}
        taper = window(options.window_type, framing.length)
        remove_dc = options.remove_dc_offset and wavelet_band <= 1
        if options.spectrum == "power":
            # A band's energy is one more filter.
            columns = [
                np.column_stack([band.inside * (2 / self._size), band.filters])
                for band in self.bands.values()
            ]
            edges = np.cumsum([0, *(each.shape[1] for each in columns)]).tolist()
            self._columns = dict(zip(self.bands, starmap(slice, pairwise(edges)), strict=True))
            filters = np.hstack(columns)
            self._analyser = BandAnalyser(
                framing, taper, filters, preemphasis=0, remove_dc=remove_dc, energy=None, power=True
            )
        else:
            self._framer = Framer(framing, taper, self._size, preemphasis=0, remove_dc=remove_dc)

    def fill(self, signal: Floats, outputs: Mapping[int, Floats]) -> None:
        """Write each frame's log energy and cepstra into the outputs, which are keyed by band."""
        if self._options.spectrum == "power":
            rows = slice(0, self._analyser.framing.count(len(signal)))
            all_logs = floored_log(self._analyser(signal, rows)[0], LOG_FLOOR)
            for number, output in outputs.items():
                logs = all_logs[:, self._columns[number]]
                output[:, 0], output[:, 1:] = logs[:, 0], logs[:, 1:] @ self.bands[number].cosines
            return
        for block in self._framer.blocks(signal):
            powers = spectra = power_spectrum(block.frames)
            if self._options.spectrum == "product":
                spectra = product_spectrum(block.frames)
            for number, output in outputs.items():
                band, part = self.bands[number], output[block.rows]
                part[:, 0] = floored_log(powers @ band.inside * (2 / self._size), LOG_FLOOR)
                logs = floored_log(self._band_spectra(band, spectra) @ band.filters, LOG_FLOOR)
                part[:, 1:] = logs @ band.cosines

    def _band_spectra(self, band: _Band, spectra: Floats) -> Floats:
        """Apply the nonlinear step to the band's own bins, so other bands' noise cannot leak in."""
        spectra = spectra * band.inside
        if self._options.spectrum == "pac":
            return pac_spectrum(spectra, self._size)
        return np.asarray(np.maximum(spectra, _PRODUCT_FLOOR * spectra.max(axis=1, keepdims=True)))


def _design_band(options: SubbandOptions, rate: float, band: int, frequencies: Floats) -> _Band:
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
