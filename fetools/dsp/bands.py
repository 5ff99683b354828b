"""From samples to filter-bank outputs: the one loop under Kaldi's and HTK's mel features."""

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.framing import EnergyKind, Framer, Framing
from fetools.dsp.signal import Signal
from fetools.dsp.spectrum import FilterBank


class BandAnalyser:
    """Applies `filters` (fft_size // 2 + 1, bands) to each frame's power or magnitude spectrum."""

    def __init__(
        self,
        framing: Framing,
        window: Floats,
        filters: Floats,
        *,
        preemphasis: float,
        remove_dc: bool,
        energy: EnergyKind | None,
        power: bool,
    ) -> None:
        self.framing = framing
        self._window, self._filters = window, filters
        self._preemphasis, self._energy_kind, self._is_power = preemphasis, energy, power
        self._fft_size = size = 2 * (len(filters) - 1)
        self._framer = Framer(
            framing, window, size, preemphasis=preemphasis, remove_dc=remove_dc, energy=energy
        )
        self.block_size = self._framer.block_size
        self._bank = FilterBank(filters, size, self.block_size, power=power)

    def __call__(
        self, signal: Signal, rows: slice, dither: float = 0.0, key: str = ""
    ) -> tuple[Floats, Floats]:
        """The bands (frames, bands) and energies (frames,) of the frames `rows`, in float32."""
        count = rows.stop - rows.start
        bands = np.empty((count, self._filters.shape[1]), np.float32)
        energies = np.empty(count, np.float32)
        for block in self._framer.blocks(signal, rows, dither, key):
            self._bank(block.frames, out=bands[block.rows])
            energies[block.rows] = block.energy
        return bands, energies

    def log_powers(self, bands: Floats, floor: float) -> Floats:
        """The logarithm of bands, in place, and doubled if they are magnitudes."""
        floored_log(bands, floor)
        return bands if self._is_power else np.multiply(bands, 2, out=bands)

    def energy_weights(self) -> Floats:
        """Weights that sum the band powers to the frame's energy, for a smooth spectrum."""
        widths = self._filters.sum(axis=0)
        gain = np.full(len(widths), self._fft_size / 2)
        if self._energy_kind == "raw":
            angles = 2 * np.pi * np.arange(len(self._filters)) / self._fft_size
            emphasis = 1 + self._preemphasis**2 - 2 * self._preemphasis * np.cos(angles)
            gain = gain * np.mean(self._window**2) * (emphasis @ self._filters) / widths
        if not self._is_power:
            # The square of a sum of Rayleigh magnitudes, against the sum of their squares.
            gain = gain * widths * np.pi / 4
        return np.asarray(1 / gain)


def floored_log(values: Floats, floor: float) -> Floats:
    """The logarithm, in place."""
    return np.log(np.maximum(values, floor, out=values), out=values)
