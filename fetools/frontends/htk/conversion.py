"""From features of one kind to another: the base kind, the energies, differences and the mean."""

import numpy as np

from fetools.arrays import Floats
from fetools.dsp import lpc
from fetools.dsp.bands import floored_log
from fetools.dsp.deltas import deltas
from fetools.frontends.finishing import frame_ranges, subtract_mean
from fetools.frontends.htk import matrices
from fetools.frontends.htk.analysis import LOG_FLOOR, liftered_cepstra
from fetools.frontends.htk.settings import LPC_KINDS, HtkSettings
from fetools.frontends.htk.statuses import BAD_CONVERSION, BAD_SOURCE, HcopyError
from htk_io import ParameterKind


def convert(
    features: Floats, source: ParameterKind, target: ParameterKind, settings: HtkSettings
) -> Floats:
    """Turn float32 features (frames, dim) of the kind `source` into `target`, as HCopy does."""
    _check(source, target)
    given = _split(features, source, settings)
    if source.without("DATZ") != target.without("DATZ"):
        given = [_statics(given[0], source, target, settings)]
    windows = settings.difference_windows(target)
    width = given[0].shape[1]
    result = np.empty((len(features), width * (len(windows) + 1)), np.float32)
    parts = _columns(result, len(windows) + 1)
    for order, part in enumerate(parts):
        if order < len(given):
            part[:] = given[order]
        else:
            _fill_differences(part, parts[order - 1], windows[order - 1], settings)
    if "Z" in target and "Z" not in source:
        subtract_mean(result[:, : width - 1 if "E" in target else width])
    return result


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


def _split(features: Floats, kind: ParameterKind, settings: HtkSettings) -> list[Floats]:
    """The static columns, then those of each order of differences."""
    count = len(settings.difference_windows(kind)) + 1
    width, rest = divmod(features.shape[1], count)
    if rest or width < ("E" in kind) + ("0" in kind):
        raise HcopyError(f"{features.shape[1]} columns cannot be {kind}", BAD_SOURCE)
    return _columns(features, count)


def _columns(features: Floats, count: int) -> list[Floats]:
    width = features.shape[1] // count
    return [features[:, order * width : (order + 1) * width] for order in range(count)]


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
        values = lpc.cepstra_to_predictors(
            values / matrices.lifter_weights(settings, values.shape[1])
        )
    if target == "LPREFC":
        return lpc.predictors_to_reflections(values)
    return liftered_cepstra(values, settings) if target == "LPCEPSTRA" else values


def _fill_differences(out: Floats, values: Floats, window: int, settings: HtkSettings) -> None:
    for rows in frame_ranges(len(values)):
        block = values.take(np.arange(rows.start - window, rows.stop + window), axis=0, mode="clip")
        if settings.simplediffs:
            out[rows] = (block[2 * window :] - block[: -2 * window]) / (2 * window)
        else:
            out[rows] = deltas(block, window)[window:-window]
    if settings.v1compat and len(values) > 2 * window:
        out[:window] = np.diff(values[: window + 1], axis=0)
        out[-window:] = np.diff(values[-window - 1 :], axis=0)
