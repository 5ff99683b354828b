"""The fetools front ends as values of TARGETKIND, with a config setting for each option.

A setting is named as its option, in capitals and without dashes (NUMMELBINS for --num-mel-bins).
HTK's name for the same quantity also works.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import Field, fields
from typing import Any

from fetools.errors import FetoolsError
from fetools.frontends.base import FrontEnd
from fetools.hcopy.coding.settings import HtkSettings, Target
from fetools.hcopy.coding.statuses import BAD_STYLE, HcopyError
from fetools.htk_errors import htk_errors
from fetools.options import Options, value_type
from fetools.registry import front_end_type
from htk_io import Config

# Maps an option to the equivalent HTK setting, and to a function that converts the value.
_HTK_EQUIVALENTS: dict[str, tuple[str, Callable[[HtkSettings], object]]] = {
    "frame_length": ("WINDOWSIZE", lambda htk: htk.windowsize / 1e4),
    "frame_shift": ("TARGETRATE", lambda htk: htk.targetrate / 1e4),
    "dither": ("ADDDITHER", lambda htk: abs(htk.adddither) / 3**0.5),  # equal noise power
    "remove_dc_offset": ("ZMEANSOURCE", lambda htk: htk.zmeansource),
    "preemphasis_coefficient": ("PREEMCOEF", lambda htk: htk.preemcoef),
    "window_type": ("USEHAMMING", lambda htk: "hamming" if htk.usehamming else "rectangular"),
    "num_mel_bins": ("NUMCHANS", lambda htk: htk.numchans),
    "low_freq": ("LOFREQ", lambda htk: max(htk.lofreq, 0.0)),
    "high_freq": ("HIFREQ", lambda htk: max(htk.hifreq, 0.0)),
    "vtln_warp": ("WARPFREQ", lambda htk: htk.warpfreq),
    "vtln_low": ("WARPLCUTOFF", lambda htk: htk.warplcutoff),
    "vtln_high": ("WARPUCUTOFF", lambda htk: htk.warpucutoff),
    "cepstral_lifter": ("CEPLIFTER", lambda htk: float(htk.ceplifter)),
}
# Qualifiers control deltas and mean subtraction. By default HTK has no dither and puts energy last.
_DEFAULTS = {"delta_order": 0, "subtract_mean": False, "dither": 0.0, "htk_compat": True}
_LEFT_TO_QUALIFIERS = ("delta_order", "delta_window", "subtract_mean")


def setting_names(name: str) -> set[str]:
    """Every setting that the front end of this name takes."""
    return {setting for option in _options(name) for setting in _names(option.name)}


def own_front_end(config: Config, target: Target, rate: float) -> FrontEnd[Any]:
    assert target.front_end is not None
    front_end: type[FrontEnd[Any]] = front_end_type(target.front_end)
    options = own_options(config, target)
    with _in_htk_terms():
        return front_end(rate, options)


@htk_errors()
def own_options(config: Config, target: Target) -> Options:
    """The options of `target`'s front end. They give static features, plus any `own_deltas`."""
    assert target.front_end is not None
    if "E" in target.kind or "0" in target.kind:
        raise HcopyError(f"{target}: _E and _0 apply only to HTK's own kinds", BAD_STYLE)
    group: type[Options] = front_end_type(target.front_end).options_type
    known = {declared.name for declared in fields(group)}
    values: dict[str, object] = {name: value for name, value in _DEFAULTS.items() if name in known}
    values.update(_given(config, target.front_end))
    if target.own_deltas:
        window = HtkSettings.from_config(config).deltawindow
        values.update(delta_order=target.own_deltas, delta_window=window)
    with _in_htk_terms():
        return group(**values)


def _options(name: str) -> list[Field[Any]]:
    declared = fields(front_end_type(name).options_type)
    return [option for option in declared if option.name not in _LEFT_TO_QUALIFIERS]


def _names(option: str) -> list[str]:
    """An option's name as a config setting, followed by HTK's name for it if there is one."""
    return [option.replace("_", "").upper(), *_HTK_EQUIVALENTS.get(option, ())[:1]]


def _given(config: Config, name: str) -> Iterator[tuple[str, object]]:
    htk = HtkSettings.from_config(config)
    for declared in _options(name):
        own_name, *htk_name = _names(declared.name)
        if entry := config.find(own_name, "HPARM"):
            yield declared.name, entry.value(value_type(declared))
        elif htk_name and config.find(htk_name[0], "HPARM"):
            yield declared.name, _HTK_EQUIVALENTS[declared.name][1](htk)


@contextmanager
def _in_htk_terms() -> Iterator[None]:
    """Reword any error so that it names config settings instead of command-line flags."""

    def setting(flag: re.Match[str]) -> str:
        own_name, *htk_name = _names(flag[1].replace("-", "_"))
        return f"{own_name} ({htk_name[0]})" if htk_name else own_name

    try:
        yield
    except FetoolsError as error:
        raise HcopyError(re.sub(r"--([a-z][a-z0-9-]*)", setting, str(error))) from None
