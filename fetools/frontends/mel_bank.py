"""Kaldi's analysis from samples to mel bands, which MFCC, fbank and MFDWC share."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.bands import BandAnalyser, floored_log
from fetools.dsp.compiled import LogStage
from fetools.dsp.framing import EnergyKind, WindowType, next_power_of_two, window
from fetools.dsp.linear_map import LinearMap
from fetools.dsp.mel import mel_edges, triangles
from fetools.dsp.signal import Signal
from fetools.errors import FetoolsError, SkipUtterance
from fetools.frontends.base import (
    CausalParts,
    DeltaOptions,
    FrameOptions,
    LinearFrontEnd,
    framing_of,
    needs_whole_utterance,
)
from fetools.frontends.finishing import centred, frame_ranges, sliding_deltas, with_deltas
from fetools.options import Options, option

LOG_FLOOR = 2.0**-23  # float32's epsilon, as in Kaldi


@dataclass(frozen=True, kw_only=True)
class MelBankOptions(DeltaOptions, FrameOptions, title="Spectrum and mel filters"):
    snip_edges: bool = option(True, "Keep only whole frames; if false, mirror the signal's ends")
    dither: float = option(
        1.0, "Deviation of added noise, seeded by the key. To compare with Kaldi, give 0 to both"
    )
    remove_dc_offset: bool = option(True, "Subtract each frame's mean")
    window_type: WindowType = option("povey", "Shape of the window")
    blackman_coeff: float = option(0.42, "Constant term of the blackman window")
    round_to_power_of_two: bool = option(True, "Pad frames with zeros to a power of two")
    num_mel_bins: int = option(23, "Number of mel filters", low=3, high=1024)
    low_freq: float = option(20.0, "Lower edge of the mel filters, in Hz")
    high_freq: float = option(0.0, "Upper edge, in Hz; 0 or less is added to the Nyquist frequency")
    vtln_warp: float = option(1.0, "VTLN warp factor", low=0.1, high=10)
    vtln_low: float = option(100.0, "Lower knee of the VTLN warp, in Hz")
    vtln_high: float = option(
        -500.0, "Upper knee, in Hz; below 0 is added to the Nyquist frequency"
    )
    subtract_mean: bool = option(False, "Subtract each utterance's mean from its static features")


@dataclass(frozen=True, kw_only=True)
class EnergyOptions(Options, title="Energy"):
    use_energy: bool = option(True, "Include the log energy (in MFCC, in place of C0)")
    raw_energy: bool = option(True, "Measure the energy before pre-emphasis and window")
    energy_floor: float = option(
        0.0, "Floor under the energy. With --dither=0, try 1, or digital silence stands out"
    )
    htk_compat: bool = option(False, "Put the energy or C0 last, and scale C0 by sqrt(2)")

    @property
    def energy_kind(self) -> EnergyKind:
        return "raw" if self.raw_energy else "windowed"

    def log_of(self, energies: Floats) -> Floats:
        """Floor the frame energies and take their logarithm, in place."""
        return floored_log(energies, max(self.energy_floor, LOG_FLOOR))


MelBankOptionsT = TypeVar("MelBankOptionsT", bound=MelBankOptions)


class MelBankFrontEnd(LinearFrontEnd[MelBankOptionsT]):
    """Computes log mel bands, and multiplies them by the matrix that a subclass supplies."""

    _uses_power = True

    def _prepare(self) -> None:
        options = self.options
        self.framing = framing = framing_of(options, self.rate, snip_edges=options.snip_edges)
        length = framing.length
        size = next_power_of_two(length) if options.round_to_power_of_two else length
        has_energy = isinstance(options, EnergyOptions) and options.use_energy
        self._energy = cast(EnergyOptions, options) if has_energy else None
        self._analyser = BandAnalyser(
            framing,
            window(options.window_type, length, options.blackman_coeff),
            mel_filters(options, self.rate, size),
            preemphasis=options.preemphasis_coefficient,
            remove_dc=options.remove_dc_offset,
            energy=self._energy.energy_kind if self._energy else None,
            power=self._uses_power,
        )
        matrix = np.ascontiguousarray(self._transform().T, np.float32)
        self._stage = LogStage(matrix, LOG_FLOOR)
        self.frame_shift = framing.shift / self.rate
        self.dim = (matrix.shape[1] + has_energy) * (options.delta_order + 1)

    @abstractmethod
    def _transform(self) -> Floats:
        """The matrix (dim, bands) that gives every static feature but the energy."""

    def _blocks(self, signal: Signal, key: str) -> Iterator[Floats]:
        ranges = frame_ranges(self.framing.count(len(signal)))
        return postprocess((self._statics(signal, rows, key) for rows in ranges), self.options)

    def _causal_parts(self) -> CausalParts:
        options = self.options
        if options.subtract_mean:
            raise needs_whole_utterance("subtract_mean")
        deltas = sliding_deltas(options.delta_order, options.delta_window, self.dim)
        return self.framing, self._statics, deltas

    def _statics(self, signal: Signal, rows: slice, key: str) -> Floats:
        features, energies = self._spectral(signal, rows, key)
        if not self._energy:
            return features
        column = self._energy.log_of(energies)[:, None]
        columns = [features, column] if self._energy.htk_compat else [column, features]
        return np.concatenate(columns, axis=1)

    def _spectral(self, signal: Signal, rows: slice, key: str) -> tuple[Floats, Floats]:
        """Every static feature but the energy, and the frames' energies."""
        return self._analyser(signal, rows, self.options.dither, key, self._stage)

    def _log_bands(self, signal: Signal, rows: slice, key: str) -> Floats:
        bands, energies = self._analyser(signal, rows, self.options.dither, key)
        bands = self._analyser.log_powers(bands, LOG_FLOOR)
        return np.column_stack([bands, self._energy.log_of(energies)]) if self._energy else bands

    def _map_with_energy(self, spectral: LinearMap, *, has_level: bool) -> LinearMap:
        if not self._energy:
            return spectral
        column = spectral.dim if self._energy.htk_compat else 0
        return spectral.with_energy(column, None if has_level else self._analyser.energy_weights())


def postprocess(statics: Iterable[Floats], options: MelBankOptions) -> Iterator[Floats]:
    """Subtract the mean and append deltas if the options ask, as `apply-cmvn | add-deltas` does."""
    statics = centred(statics) if options.subtract_mean else statics
    return with_deltas(statics, options.delta_order, options.delta_window)


def mel_filters(options: MelBankOptions, rate: float, fft_size: int) -> Floats:
    if fft_size % 2:
        raise FetoolsError(f"--round-to-power-of-two=false needs an even frame, not {fft_size}")
    nyquist, low = rate / 2, options.low_freq
    high = options.high_freq if options.high_freq > 0 else nyquist + options.high_freq
    if not 0 <= low < high <= nyquist:
        raise FetoolsError(
            f"--low-freq and --high-freq give {low:g} to {high:g} Hz, "
            f"which is no band within 0 to {nyquist:g} Hz"
        )
    edges = mel_edges(low, high, options.num_mel_bins)
    if options.vtln_warp != 1:
        edges = _warp(edges, options, low, high, rate)
    filters = triangles(edges, np.arange(fft_size // 2 + 1) * rate / fft_size)
    filters[-1] = 0  # Kaldi never uses the Nyquist bin
    if not filters.any(axis=0).all():
        raise FetoolsError(
            f"--num-mel-bins={options.num_mel_bins} leaves a filter with no FFT bin at "
            f"{rate:g} Hz; use fewer filters or a longer frame"
        )
    return filters


def _warp(edges: Floats, options: MelBankOptions, low: float, high: float, rate: float) -> Floats:
    warp, lower = options.vtln_warp, options.vtln_low
    upper = options.vtln_high + (rate / 2 if options.vtln_high < 0 else 0)
    knees = np.array([lower * max(1, warp), upper * min(1, warp)])
    if not (low < lower and knees[0] < knees[1] and upper < high):
        raise SkipUtterance(
            f"--vtln-low and --vtln-high give {lower:g} and {upper:g} Hz, which must lie in "
            f"that order inside the filters' {low:g} to {high:g} Hz"
        )
    return np.asarray(np.interp(edges, [low, *knees, high], [low, *knees / warp, high]))
