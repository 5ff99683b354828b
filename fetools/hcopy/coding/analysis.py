"""HTK's analysis from samples to static features: MFCC, FBANK, MELSPEC, PLP and the LPC kinds."""

from collections.abc import Iterator

import numpy as np

from fetools.arrays import Floats, Samples, row_ranges
from fetools.dsp import lpc
from fetools.dsp.bands import BandAnalyser, floored_log
from fetools.dsp.compiled import LogStage
from fetools.dsp.framing import EnergyKind, Framing, next_power_of_two, window
from fetools.dsp.linear_map import LinearMap
from fetools.dsp.signal import Signal
from fetools.errors import NotLinear
from fetools.frontends.base import CausalParts, LinearFrontEnd, needs_whole_utterance
from fetools.frontends.finishing import frame_ranges, joined, sliding_deltas
from fetools.hcopy.coding import matrices
from fetools.hcopy.coding.dither import Dither
from fetools.hcopy.coding.lpc_frames import lags_and_energy
from fetools.hcopy.coding.settings import LPC_KINDS, MEL_KINDS, HtkSettings
from fetools.hcopy.coding.statuses import BAD_STYLE, HcopyError
from htk_io import ParameterKind

MAX_WINDOW_SAMPLES = 1 << 16
LOG_FLOOR = 1.0  # as in HTK, a channel's sum is floored at this value before the log

_LOG_ZERO = -1e10
_LPC_BLOCK_SAMPLES = 1 << 16


class HtkAnalysis(LinearFrontEnd[HtkSettings]):
    """Computes the static columns of a parameter kind: coefficients, then C0, then energy.

    `filters` (bins, channels) is set for the mel kinds. `matrix` (dim, channels) maps log channels
    to all columns except energy. It is set for MFCC and FBANK, the only linear kinds.
    """

    options_type = HtkSettings

    filters: Floats
    matrix: Floats

    def __init__(self, period: float, settings: HtkSettings, kind: ParameterKind) -> None:
        """`period` is the time between samples, in units of 100 ns."""
        _check(settings, kind)
        self.kind = kind.without("DATZCK")
        self.framing = _framing(settings, period)
        self._base, self._period, self._has_energy = kind.base, period, "E" in kind
        super().__init__(1e7 / period, settings)

    def linear_map(self) -> LinearMap:
        settings, kind = self.options, self.kind
        if self._base not in ("MFCC", "FBANK"):
            raise NotLinear(f"{self._base} is not a linear map of log filter-bank energies")
        has_level = self._base == "FBANK" or "0" in kind
        if "E" in kind and settings.enormalise:
            raise NotLinear("ENORMALISE = T rescales _E for each file, which loses the level")
        if not has_level and "E" not in kind:
            raise NotLinear(f"{kind} has neither _0 nor _E, so it has no level")
        spectral = LinearMap.from_matrix(self.matrix, power=settings.usepower)
        if "E" not in kind:
            return spectral
        weights = None if has_level else self._analyser.energy_weights()
        return spectral.with_energy(spectral.dim, weights)

    def _prepare(self) -> None:
        settings, length = self.options, self.framing.length
        self.frame_shift = self.framing.shift / self.rate
        self._cepstral_scale = 1 if settings.v1compat else settings.cepscale
        # ENORMALISE is relative to the loudest frame, so it needs the whole utterance.
        self._normalises_energy = self._has_energy and settings.enormalise
        sizes = dict.fromkeys(["FBANK", "MELSPEC"], settings.numchans)
        sizes |= dict.fromkeys(["LPC", "LPREFC"], settings.lpcorder)
        self.dim = sizes.get(self._base, settings.numceps) + sum(q in self.kind for q in "0E")
        self._block_size = max(2, _LPC_BLOCK_SAMPLES // length)
        if self._base in MEL_KINDS:
            self._prepare_bank()
            self._block_size = self._analyser.block_size
        amplitude = abs(settings.adddither)
        self._dither = Dither(amplitude, self._block_size * length) if amplitude else None

    def _prepare_bank(self) -> None:
        settings, length = self.options, self.framing.length
        fft_size = next_power_of_two(length) * (2 if settings.doublefft else 1)
        self.filters, self._centres = matrices.mel_filters(settings, self._period, fft_size)
        energy: EnergyKind = "raw" if settings.rawenergy else "windowed"
        self._analyser = BandAnalyser(
            # HTK dithers each frame separately, so dithered frames are joined into a new signal.
            Framing(length, length) if settings.adddither else self.framing,
            window("hamming" if settings.usehamming else "rectangular", length),
            self.filters,
            preemphasis=settings.preemcoef,
            remove_dc=settings.zmeansource and not settings.v1compat,
            energy=energy if self._has_energy else None,
            power=settings.usepower,
        )
        if self._base == "FBANK":
            self.matrix = np.eye(settings.numchans)
        elif self._base == "MFCC":
            matrix = matrices.cepstral_matrix(settings, settings.numchans) * self._cepstral_scale
            matrix[-1] *= settings.escale if settings.v1compat else 1
            self.matrix = matrix if "0" in self.kind else matrix[:-1]
            self._to_cepstra = LogStage(np.ascontiguousarray(self.matrix.T, np.float32), LOG_FLOOR)

    def _blocks(self, signal: Signal, key: str) -> Iterator[Floats]:
        count = self.framing.count(len(signal))
        if not self._normalises_energy:
            for rows in frame_ranges(count):
                yield self._statics(signal, rows, key)
            return
        blocks = (np.column_stack(self._coefficients(signal, rows)) for rows in frame_ranges(count))
        statics = joined(blocks, count, self.dim)
        statics[:, -1] = _log_energy(statics[:, -1], self.options)
        yield statics

    def _causal_parts(self) -> CausalParts:
        if self._normalises_energy:
            raise needs_whole_utterance("_E under ENORMALISE = T")
        return self.framing, self._statics, sliding_deltas(0, 1, self.dim)

    def _statics(self, signal: Signal, rows: slice, key: str) -> Floats:
        coefficients, energies = self._coefficients(signal, rows)
        if not self._has_energy:
            return coefficients
        return np.column_stack([coefficients, _log_energy(energies, self.options)])

    def _coefficients(self, signal: Signal, rows: slice) -> tuple[Floats, Floats]:
        """Every column but the energy, and the frames' energies."""
        if self._base in LPC_KINDS:
            frames = self._raw_frames(signal, rows)
            lags, energies = _stacked([lags_and_energy(each, self.options) for each in frames])
            return self._lpc(lags).astype(np.float32), energies
        if self._base == "MFCC":
            return self._channels(signal, rows, self._to_cepstra)
        channels, energies = self._channels(signal, rows)
        if self._base == "PLP":
            return self._plp(channels).astype(np.float32), energies
        return floored_log(channels, LOG_FLOOR) if self._base == "FBANK" else channels, energies

    def _log_bands(self, signal: Signal, rows: slice, key: str) -> Floats:
        if self._base in LPC_KINDS:
            raise HcopyError(f"{self._base} has no filter bank")
        channels, energies = self._channels(signal, rows)
        bands = self._analyser.log_powers(channels, LOG_FLOOR)
        if not self._has_energy:
            return bands
        return np.column_stack([bands, _log_energy(energies, self.options)])

    def _channels(
        self, signal: Signal, rows: slice, stage: LogStage | None = None
    ) -> tuple[Floats, Floats]:
        """The frames' channel sums, after any `stage`, and their energies."""
        if self._dither is None or rows.start == rows.stop:
            return self._analyser(signal, rows, stage=stage)
        blocks = self._raw_frames(signal, rows)
        return _stacked(
            [self._analyser(each.ravel(), slice(0, len(each)), stage=stage) for each in blocks]
        )

    def _raw_frames(self, signal: Signal, rows: slice) -> Iterator[Samples]:
        """Blocks of frames (n, length), with any dither."""
        frames = self.framing.view(self.framing.span(signal, rows))
        for part in row_ranges(len(frames), self._block_size):
            num_drawn = (rows.start + part.start) * self.framing.length
            yield self._dither.added_to(frames[part], num_drawn) if self._dither else frames[part]

    def _lpc(self, lags: Floats) -> Floats:
        prediction = lpc.levinson(lags, np.float32)
        if self._base == "LPCEPSTRA":
            return liftered_cepstra(prediction.predictors, self.options)
        return prediction.predictors if self._base == "LPC" else prediction.reflections

    def _plp(self, bands: Floats) -> Floats:
        settings = self.options
        weighted = np.maximum(bands, 1) * matrices.equal_loudness(self._centres)
        cosines = matrices.plp_cosines(settings.numchans, settings.lpcorder)
        prediction = lpc.levinson(weighted**settings.compressfact @ cosines)
        cepstra = liftered_cepstra(prediction.predictors, settings)
        if "0" in self.kind:
            cepstra = np.column_stack([cepstra, np.log(prediction.error)])
        return cepstra * self._cepstral_scale


def _stacked(pairs: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    values, energies = zip(*pairs, strict=True)
    return np.concatenate(values), np.concatenate(energies, dtype=np.float32)


def liftered_cepstra(predictors: Floats, settings: HtkSettings) -> Floats:
    cepstra = lpc.predictors_to_cepstra(predictors, settings.numceps)
    return cepstra * matrices.lifter_weights(settings, settings.numceps)


def _log_energy(energy: Floats, settings: HtkSettings) -> Floats:
    # Without ENORMALISE, HTK gives digital silence a log energy of -1e10, which wrecks any model.
    # We use 0 instead, the log energy of a single sample of value 1.
    logs = np.full_like(energy, _LOG_ZERO if settings.enormalise else 0)
    np.log(energy, out=logs, where=energy > 0)
    if not settings.enormalise or not len(logs):
        return logs
    below_peak = np.minimum(logs.max() - logs, settings.silfloor * float(np.log(10)) / 10)
    return np.asarray(1 - below_peak * settings.escale)


def _framing(settings: HtkSettings, period: float) -> Framing:
    shift, size = settings.targetrate, settings.windowsize
    if shift <= period:
        raise HcopyError(
            f"TARGETRATE must be set, and above the sample period of {period:g}; "
            "it is in units of 100 ns, so 100000 is 10 ms"
        )
    settings.require_between("WINDOWSIZE", shift, 100 * shift, " (1 to 100 times TARGETRATE)")
    if size / period > MAX_WINDOW_SAMPLES:
        raise HcopyError(f"WINDOWSIZE = {size:g} is over the limit of {MAX_WINDOW_SAMPLES} samples")
    return Framing(int(size / period), int(shift / period))


def _check(settings: HtkSettings, kind: ParameterKind) -> None:
    base = kind.base
    if base not in MEL_KINDS + LPC_KINDS:
        raise HcopyError(f"{base} cannot be computed from audio", BAD_STYLE)
    if "0" in kind and base not in ("MFCC", "PLP"):
        raise HcopyError(f"{kind}: only MFCC and PLP have a C0; use _E", BAD_STYLE)
    settings.require_between("PREEMCOEF", 0, 1)
    if base in MEL_KINDS:
        settings.require_between("NUMCHANS", 2, 1000)
    if base in (*LPC_KINDS, "PLP"):
        settings.require_between("LPCORDER", 2, 1000)
    if base == "MFCC":
        settings.require_between("NUMCEPS", 2, settings.numchans, " (NUMCHANS)")
    if base in ("PLP", "LPCEPSTRA"):
        settings.require_between("NUMCEPS", 2, settings.lpcorder, " (LPCORDER)")
    if base == "PLP" and not 0 < settings.compressfact < 1:
        raise HcopyError(f"COMPRESSFACT = {settings.compressfact:g} must be above 0 and below 1")
