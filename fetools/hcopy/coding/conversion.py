"""Converting between parameter kinds: base kind, energies, deltas and mean subtraction."""

import numpy as np

from fetools.arrays import Floats
from fetools.dsp import lpc
from fetools.dsp.bands import floored_log
from fetools.dsp.compiled import kernel_function
from fetools.dsp.deltas import fill_deltas, with_context
from fetools.frontends.finishing import frame_ranges, subtract_mean
from fetools.hcopy.coding import matrices
from fetools.hcopy.coding.analysis import LOG_FLOOR, liftered_cepstra
from fetools.hcopy.coding.settings import LPC_KINDS, HtkSettings
from fetools.hcopy.coding.statuses import BAD_CONVERSION, BAD_SOURCE, HcopyError
from htk_io import ParameterKind


class Conversion:
    """Turns float32 features (frames, dim) of the kind `source` into `target`, as HCopy does."""

    def __init__(self, source: ParameterKind, target: ParameterKind, settings: HtkSettings) -> None:
        _check(source, target)
        self._source, self._target, self._settings = source, target, settings
        self._num_parts = len(settings.difference_windows(source)) + 1
        self._num_energies = ("E" in source) + ("0" in source)
        self._changes_statics = source.without("DATZ") != target.without("DATZ")
        self._windows = settings.difference_windows(target)
        self._needs_mean = "Z" in target and "Z" not in source
        self._fill_deltas = kernel_function("fill_deltas") or fill_deltas
        self._num_kept = (
            1 if self._changes_statics else min(self._num_parts, len(self._windows) + 1)
        )
        is_plain = not (settings.simplediffs or settings.v1compat)
        self._fill = self._fill_deltas if is_plain else self._fill_differences

    def __call__(self, features: Floats) -> Floats:
        (count, dim), windows = features.shape, self._windows
        width = dim // self._num_parts
        if dim % self._num_parts or width < (self._num_energies or 1):
            raise HcopyError(f"{dim} columns cannot be {self._source}", BAD_SOURCE)
        given = features[:, : width * self._num_kept]
        if self._changes_statics:
            given = _statics(features[:, :width], self._source, self._target, self._settings)
            width = given.shape[1]
        result = np.empty((count, width * (len(windows) + 1)), np.float32)
        result[:, : given.shape[1]] = given
        for order in range(self._num_kept - 1, len(windows)):
            self._fill(result, order * width, width, windows[order])
        if self._needs_mean:
            subtract_mean(result[:, : width - 1 if "E" in self._target else width])
        return result

    def _fill_differences(self, features: Floats, start: int, width: int, window: int) -> None:
        """Write the differences of `width` columns into the next `width`."""
        values, out = features[:, start : start + width], features[:, start + width :][:, :width]
        if self._settings.simplediffs:
            for rows in frame_ranges(len(values)):
                block = with_context(values, rows, window)
                out[rows] = (block[2 * window :] - block[: -2 * window]) / (2 * window)
        else:
            self._fill_deltas(features, start, width, window)
        if self._settings.v1compat and len(values) > 2 * window:
            out[:window] = np.diff(values[: window + 1], axis=0)
            out[-window:] = np.diff(values[-window - 1 :], axis=0)


def _check(source: ParameterKind, target: ParameterKind) -> None:
    change = f"cannot convert {source} to {target}"
    bases = {source.base, target.base}
    is_mel = source.base in ("FBANK", "MELSPEC") and bases <= {"FBANK", "MELSPEC", "MFCC"}
    if not (len(bases) == 1 or is_mel or bases <= set(LPC_KINDS)):
        raise HcopyError(f"{change}; start from the audio", BAD_SOURCE)
    for qualifier in "E0":
        if qualifier in target and qualifier not in source:
            raise HcopyError(f"{change}: _{qualifier} can only come from the audio", BAD_SOURCE)
    if "Z" in source and "Z" not in target:
        raise HcopyError(f"{change}: the mean that _Z removed cannot be put back", BAD_SOURCE)
    if "N" in source:
        raise HcopyError(f"{change}: _N has dropped the energy", BAD_SOURCE)


def _statics(
    statics: Floats, source: ParameterKind, target: ParameterKind, settings: HtkSettings
) -> Floats:
    energies = [qualifier for qualifier in "0E" if qualifier in source]
    count = statics.shape[1] - len(energies)
    kept = [count + index for index, qualifier in enumerate(energies) if qualifier in target]
    coefficients = statics[:, :count]
    if source.base != target.base:
        if target.base in ("MFCC", "LPCEPSTRA") and not 1 <= settings.numceps <= count:
            limit = f"1 to the source's {count} coefficients"
            raise HcopyError(f"NUMCEPS = {settings.numceps} must be from {limit}", BAD_CONVERSION)
        change = _change_lpc if source.base in LPC_KINDS else _change_mel
        coefficients = change(coefficients, source.base, target.base, settings)
    return np.column_stack([coefficients.astype(np.float32), statics[:, kept]])


def _change_mel(channels: Floats, source: str, target: str, settings: HtkSettings) -> Floats:
    if target == "MELSPEC":
        return np.exp(channels)
    logs = floored_log(channels.copy(), LOG_FLOOR) if source == "MELSPEC" else channels
    if target == "FBANK":
        return logs
    return logs @ matrices.cepstral_matrix(settings, logs.shape[1])[:-1].T


def _change_lpc(values: Floats, source: str, target: str, settings: HtkSettings) -> Floats:
    if source == "LPREFC":
        values = lpc.reflections_to_predictors(values)
    elif source == "LPCEPSTRA":
        weights = matrices.lifter_weights(settings, values.shape[1])
        values = lpc.cepstra_to_predictors(values / weights)
    if target == "LPREFC":
        return lpc.predictors_to_reflections(values)
    return liftered_cepstra(values, settings) if target == "LPCEPSTRA" else values
