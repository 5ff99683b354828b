"""From samples to filter-bank outputs: the loop that Kaldi's and HTK's mel features share."""

from functools import cached_property, partial

import numpy as np

from fetools.arrays import Floats, row_ranges
from fetools.dsp.compiled import CompiledBands, LogStage
from fetools.dsp.dither import dither_at
from fetools.dsp.envelope import Demodulation
from fetools.dsp.framing import EnergyKind, Framer, Framing, frames_per_block
from fetools.dsp.signal import Signal
from fetools.dsp.spectrum import FilterBank

_KERNEL_SAMPLES = 92_160  # in one call to the compiled kernel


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
        demodulation: Demodulation | None = None,
    ) -> None:
        self.framing = framing
        self._window, self._filters = window, filters
        self._preemphasis, self._energy_kind, self._is_power = preemphasis, energy, power
        self._fft_size = 2 * (len(filters) - 1)
        self._new_framer = partial(Framer, preemphasis=preemphasis, remove_dc=remove_dc)
        self._new_bank = partial(FilterBank, power=power, demodulation=demodulation)
        self.block_size = frames_per_block(framing, self._fft_size)
        self._frames_per_call = max(1, _KERNEL_SAMPLES // framing.shift)
        self._kernel = CompiledBands(
            window, filters, framing.shift, preemphasis, remove_dc, energy, power, demodulation
        )

    def __call__(
        self,
        signal: Signal,
        rows: slice,
        dither: float = 0.0,
        key: str = "",
        stage: LogStage | None = None,
    ) -> tuple[Floats, Floats]:
        """The bands of the frames `rows`, after any `stage`, and their energies, in float32."""
        count = rows.stop - rows.start
        energies = np.empty(count, np.float32)
        if not self._kernel.is_usable:  # fall back on numpy
            framer, bank = self._numpy_stages
            bands = np.empty((count, self._filters.shape[1]), np.float32)
            for block in framer.blocks(signal, rows, dither, key):
                bank(block.frames, out=bands[block.rows])
                energies[block.rows] = block.energy
            return floored_log(bands, stage.floor) @ stage.matrix if stage else bands, energies
        outputs = np.empty((count, (stage.matrix if stage else self._filters).shape[1]), np.float32)
        for part in row_ranges(count, self._frames_per_call):
            first = rows.start + part.start
            span = self.framing.span(signal, slice(first, rows.start + part.stop))
            noise = dither_at(self.framing.start(first), len(span), dither, key) if dither else None
            self._kernel(span, noise, stage, outputs[part], energies[part])
        return outputs, energies

    @cached_property
    def _numpy_stages(self) -> tuple[Framer, FilterBank]:
        size = self._fft_size
        framer = self._new_framer(self.framing, self._window, size, energy=self._energy_kind)
        return framer, self._new_bank(self._filters, size, self.block_size)

    def log_powers(self, bands: Floats, floor: float) -> Floats:
        """Convert bands to log powers in place. The logs of magnitudes are doubled."""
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
            # The ratio of a squared sum of Rayleigh magnitudes to the sum of their squares.
            gain = gain * widths * np.pi / 4
        return np.asarray(1 / gain)


def floored_log(values: Floats, floor: float) -> Floats:
    """The logarithm of `max(values, floor)`, computed in place."""
    return np.log(np.maximum(values, floor, out=values), out=values)
