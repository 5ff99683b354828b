"""hcopy's file settings, and its warnings about unknown or unused settings."""

import os
from dataclasses import dataclass, fields

from fetools.audio.raw import RawFormat
from fetools.errors import did_you_mean, log
from fetools.hcopy.coding import HcopyError, HtkSettings, Target, statuses
from fetools.hcopy.coding.noise_removal import NoiseSettings
from fetools.hcopy.coding.normalisation import NormalisationSettings
from fetools.hcopy.coding.settings import (
    MODULES,
    UNSUPPORTED,
    UncheckedSettings,
    rate_of_period,
    refuse_unsupported,
    settings_from,
)
from fetools.hcopy.label_formats import LabelSettings
from fetools.hcopy.old_formats import OLD_FORMATS
from fetools.hcopy.setting_names import HARMLESS, OTHER_MODULES
from htk_io import Config, ConfigEntry, format_config, read_config

RAW_FORMATS = ("NOHEAD", "ALIEN", "SCRIBE")
HEADED_FORMATS = ("WAV", "WAVE", "NIST", "AIFF", "SUNAU8", "FLAC")
SOURCE_FORMATS = ("HTK", *HEADED_FORMATS, *RAW_FORMATS, *OLD_FORMATS)

# HTK ignores these under any prefix but HPARM, whereas hcopy accepts other prefixes too.
_HPARM_ONLY = ("TARGETKIND", "SAVECOMPRESSED", "SAVEWITHCRC")
_ANALYSIS_ONLY = """
    DOUBLEFFT USEPOWER LPCORDER COMPRESSFACT CEPLIFTER CEPSCALE NUMCHANS NUMCEPS LOFREQ HIFREQ
    WARPFREQ WINDOWSIZE TARGETRATE PREEMCOEF USEHAMMING ZMEANSOURCE ADDDITHER
"""


@dataclass(frozen=True, kw_only=True)
class FileSettings(UncheckedSettings):
    """How sources are read, and how targets are stored. An empty string means unset."""

    sourcekind: str = ""
    sourceformat: str = ""
    targetformat: str = ""
    sourcelabel: str = ""
    targetlabel: str = ""
    forcepkind: str = ""
    extendfilenames: bool = True
    headersize: int = -1
    nsamples: int = 0
    byteorder: str = ""
    stereomode: str = ""
    naturalreadorder: bool = False
    naturalwriteorder: bool = False
    savecompressed: bool = False
    savewithcrc: bool = True
    hwavefilter: str = ""
    hwaveofilter: str = ""
    hparmfilter: str = ""
    hparmofilter: str = ""
    hlabelfilter: str = ""
    hlabelofilter: str = ""

    @classmethod
    def from_config(cls, config: Config) -> "FileSettings":
        """As in HTK, a filter set in the environment overrides the one in the config."""
        names = (name for name in _names(cls) if name.endswith("FILTER") and os.environ.get(name))
        filters = [ConfigEntry(name, os.environ[name], MODULES[0], name) for name in names]
        return settings_from(Config([*config.entries, *filters]), cls, *MODULES)

    def raw_format(self, sample_period: float) -> RawFormat | None:
        """The layout of headerless audio, or None if the format is not one of RAW_FORMATS."""
        if self.format not in RAW_FORMATS or sample_period <= 0:
            return None
        skipped = max(self.headersize, 0) if self.format == "ALIEN" else 0
        rate = rate_of_period(min(max(sample_period, 1), 1e7))
        return RawFormat(rate, skipped, self.stated_order != ">")

    @property
    def format(self) -> str:
        """SOURCEFORMAT. As in HTK, an unknown one, such as RAW, is ALIEN if HEADERSIZE is set."""
        is_known = self.sourceformat in ("", "ESIG", "ESIGNAL", *SOURCE_FORMATS)
        return self.sourceformat if is_known or self.headersize < 0 else "ALIEN"

    @property
    def stated_order(self) -> str:
        """BYTEORDER as `struct` writes it, < or >, or an empty string if it is unset."""
        if not self.byteorder:
            return ""
        return "<" if self.byteorder == "VAX" else ">"


def load_config(paths: list[str]) -> Config:
    with statuses.failing_as(statuses.START_UP):
        return read_config(*paths, environment=True)


def describe(config: Config) -> str:
    """The listing of the config that -D prints."""
    return f"HTK Configuration Parameters[{len(config.entries)}]\n{format_config(config).decode()}"


def review(config: Config, target: Target) -> None:
    """Refuse what hcopy cannot do, and warn of settings that it does not know or use."""
    refuse_unsupported(config)
    _warn_of_duplicates(config)
    noise = NoiseSettings.from_config(config)
    if noise.speechprior and not config.find("REMOVENOISE", *MODULES):
        raise HcopyError("SPEECHPRIOR has no effect without REMOVENOISE = T; add that line")
    analysis, own = _names(HtkSettings), _front_end_names(target)
    groups = (FileSettings, NormalisationSettings, NoiseSettings, LabelSettings)
    known = {"TARGETKIND", *analysis, *own, *UNSUPPORTED}.union(*map(_names, groups))
    unused = set(_ANALYSIS_ONLY.split()) - own if target.front_end else set()
    hparm_only = {*_HPARM_ONLY, *analysis} - {"SOURCERATE"}
    for entry in config.entries:
        place, module, name = entry.place, entry.module, entry.name
        if module not in (None, *MODULES):
            if module not in OTHER_MODULES.split():
                log.warning(f"{place}: unknown module {module}{did_you_mean(str(module), MODULES)}")
        elif name not in known and name not in HARMLESS.split():
            log.warning(f"{place}: unknown setting {name}{did_you_mean(name, known)}")
        elif name in unused:
            log.warning(f"{place}: {name} has no effect on {target}")
        elif name in analysis and module not in (None, "HPARM", "HWAVE"):
            log.warning(f"{place}: {name} has no effect under {module}; use HPARM")
        elif module not in (None, "HPARM") and name in hparm_only:
            log.warning(
                f"{place}: {name} is obeyed, but HCopy ignores it under {module}; drop the prefix"
            )


def _warn_of_duplicates(config: Config) -> None:
    """A later config may override an earlier one, but two values in one file are a mistake."""
    seen: dict[tuple[str, str | None, str], ConfigEntry] = {}
    for entry in config.entries:
        file, _, line = entry.place.rpartition(": ")
        first = seen.setdefault((file, entry.module, entry.name), entry)
        if file and first.text != entry.text and first.place != entry.place:
            earlier = first.place.rpartition(": ")[2]
            log.warning(f"{file}: {line}: {entry.name} = {entry.text} overrides {earlier}")


def _names(group: type[UncheckedSettings]) -> set[str]:
    return {declared.name.upper() for declared in fields(group)}


def _front_end_names(target: Target) -> set[str]:
    if target.front_end is None:
        return set()
    from fetools.hcopy.coding.own_kinds import setting_names

    return setting_names(target.front_end)
