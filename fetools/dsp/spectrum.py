"""Spectra of blocks of frames, and filter banks over them."""

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.envelope import Demodulation, Envelope
from fetools.dsp.workspace import Workspace

_FILTERS_PER_PRODUCT = 8


class Spectrum(Workspace):
    """Spectra of up to `block_size` float32 frames. Each call overwrites the last result.

    The FFT is divided by `fft_size`, so multiply magnitudes by `fft_size` and powers by its square.
    """

    def __init__(self, fft_size: int, block_size: int) -> None:
        self._bins = np.empty((block_size, fft_size // 2 + 1), np.complex64)
        self._magnitudes = np.empty(self._bins.shape, np.float32)

    def magnitudes(self, frames: Floats) -> Floats:
        return np.abs(self._transform(frames), out=self._magnitudes[: len(frames)])

    def squared_parts(self, frames: Floats) -> Floats:
        """Each bin's squared real and imaginary parts, side by side: the power, not yet summed."""
        parts = self._transform(frames).view(np.float32)
        return np.square(parts, out=parts)

    def _transform(self, frames: Floats) -> "np.typing.NDArray[np.complex64]":
        # Under its default norm numpy takes a float64 path that is several times slower.
        # This depends on numpy's internals; the benchmark in egs/speed would show a change.
        bins = self._bins[: len(frames)]
        np.fft.rfft(frames, norm="forward", out=bins)  # type: ignore[arg-type]
        return bins


class BandedMatrix:
    """Multiplies by a matrix (inputs, filters) whose columns are zero outside a short range."""

    def __init__(self, weights: Floats) -> None:
        self.num_filters = weights.shape[1]
        self._groups = []
        # BLAS is slow on an incomplete group, so the narrow low filters form that group.
        for stop in range(self.num_filters, 0, -_FILTERS_PER_PRODUCT):
            columns = slice(max(0, stop - _FILTERS_PER_PRODUCT), stop)
            used = np.flatnonzero(weights[:, columns].any(axis=1))
            rows = slice(used[0], used[-1] + 1) if len(used) else slice(0, 1)
            self._groups.append((rows, columns, weights[rows, columns].astype(np.float32)))

    def __call__(self, values: Floats, out: Floats | None = None) -> Floats:
        if out is None:
            out = np.empty((len(values), self.num_filters), np.float32)
        for rows, columns, weights in self._groups:
            np.matmul(values[:, rows], weights, out=out[:, columns])
        return out


class FilterBank:
    """Filters (fft_size // 2 + 1, bands) over the unscaled power or magnitude spectrum."""

    def __init__(
        self,
        filters: Floats,
        fft_size: int,
        block_size: int,
        *,
        power: bool,
        demodulation: Demodulation | None = None,
    ) -> None:
        self._spectrum, self._is_power = Spectrum(fft_size, block_size), power
        self._envelope = demodulation and Envelope(demodulation, len(filters), block_size)
        if power and not demodulation:
            filters = np.repeat(filters, 2, axis=0)  # for the real and the imaginary parts
        self._filters = BandedMatrix(filters * fft_size ** (2 if power else 1))

    def __call__(self, frames: Floats, out: Floats | None = None) -> Floats:
        """Map a block of frames (n, fft_size) to band energies (n, bands)."""
        if self._envelope:
            envelope = self._envelope(self._spectrum.magnitudes(frames))
            values = np.square(envelope, out=envelope) if self._is_power else envelope
        elif self._is_power:
            values = self._spectrum.squared_parts(frames)
        else:
            values = self._spectrum.magnitudes(frames)
        return self._filters(values, out)
