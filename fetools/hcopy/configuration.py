"""The settings of hcopy that are about files, and what it says of settings it will not use."""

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

# Settings that HTK reads under one prefix alone, and hcopy under others too.
_HPARM_ONLY = ("TARGETKIND", "SAVECOMPRESSED", "SAVEWITHCRC")
_ANALYSIS_ONLY = """
    DOUBLEFFT USEPOWER LPCORDER COMPRESSFACT CEPLIFTER CEPSCALE NUMCHANS NUMCEPS LOFREQ HIFREQ
    WARPFREQ WINDOWSIZE TARGETRATE PREEMCOEF USEHAMMING ZMEANSOURCE ADDDITHER
"""


@dataclass(frozen=True, kw_only=True)
class FileSettings(UncheckedSettings):
    """How sources are read, and how targets are stored. Empty text is unset."""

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
        """As in HTK, a filter in the environment beats the config's."""
        names = (name for name in _names(cls) if name.endswith("FILTER") and os.environ.get(name))
        filters = [ConfigEntry(name, os.environ[name], MODULES[0], name) for name in names]
        return settings_from(Config([*config.entries, *filters]), cls, *MODULES)

    def raw_format(self, sample_period: float) -> RawFormat | None:
        """How to read NOHEAD or ALIEN audio, if that is the format."""
        if self.format not in RAW_FORMATS or sample_period <= 0:
            return None
        skipped = max(self.headersize, 0) if self.format == "ALIEN" else 0
        return RawFormat(
            rate_of_period(min(max(sample_period, 1), 1e7)), skipped, self.stated_order != ">"
        )

    @property
    def format(self) -> str:
        """To HTK any name that it does not know, such as RAW, means ALIEN."""
        is_known = self.sourceformat in ("", "ESIG", "ESIGNAL", *SOURCE_FORMATS)
        return self.sourceformat if is_known or self.headersize < 0 else "ALIEN"

    @property
    def stated_order(self) -> str:
        """BYTEORDER as struct's sign, or nothing if the config has none."""
        if not self.byteorder:
            return ""
        return "<" if self.byteorder == "VAX" else ">"


def load_config(paths: list[str]) -> Config:
    with statuses.failing_as(statuses.START_UP):
        return read_config(*paths, environment=True)


def describe(config: Config) -> str:
    """The config for -D."""
    return f"HTK Configuration Parameters[{len(config.entries)}]\n{format_config(config).decode()}"


def review(config: Config, target: Target) -> None:
    """Refuse what hcopy cannot do, and warn of settings that it does not know or use."""
    refuse_unsupported(config)
    _warn_of_rivals(config)
    noise = NoiseSettings.from_config(config)
    if noise.speechprior and not config.find("REMOVENOISE", *MODULES):
        raise HcopyError("SPEECHPRIOR has no effect without REMOVENOISE = T; add that line")
    analysis, own = _names(HtkSettings), _own_names(target)
    known = {
        *analysis,
        *_names(FileSettings),
        *_names(NormalisationSettings),
        *_names(NoiseSettings),
        *own,
        "TARGETKIND",
    }
    known.update(UNSUPPORTED, _names(LabelSettings))
    unused = set(_ANALYSIS_ONLY.split()) - own if target.front_end else set()
    for entry in config.entries:
        if entry.module not in (None, *MODULES):
            if entry.module not in OTHER_MODULES.split():
                hint = did_you_mean(str(entry.module), MODULES)
                log.warning(f"{entry.place}: unknown module {entry.module}{hint}")
        elif entry.name not in known and entry.name not in HARMLESS.split():
            log.warning(
                f"{entry.place}: unknown setting {entry.name}{did_you_mean(entry.name, known)}"
            )
        elif entry.name in unused:
            log.warning(f"{entry.place}: {entry.name} has no effect on {target}")
        elif entry.name in analysis and entry.module not in (None, "HPARM", "HWAVE"):
            log.warning(
                f"{entry.place}: {entry.name} has no effect under {entry.module}; use HPARM"
            )
        elif _is_ignored_by_htk(entry, analysis):
            log.warning(
                f"{entry.place}: {entry.name} is obeyed, but HCopy ignores it under "
                f"{entry.module}; drop the prefix"
            )


def _is_ignored_by_htk(entry: ConfigEntry, analysis: set[str]) -> bool:
    is_for_coding = entry.name in _HPARM_ONLY or entry.name in analysis - {"SOURCERATE"}
    return is_for_coding and entry.module not in (None, "HPARM")


def _warn_of_rivals(config: Config) -> None:
    """A later config is meant to override an earlier one, but within one file it is a slip."""
    seen: dict[tuple[str, str | None, str], ConfigEntry] = {}
    for entry in config.entries:
        file, _, line = entry.place.rpartition(": ")
        first = seen.setdefault((file, entry.module, entry.name), entry)
        if file and first.text != entry.text and first.place != entry.place:
            earlier = first.place.rpartition(": ")[2]
            log.warning(f"{file}: {line}: {entry.name} = {entry.text} overrides {earlier}")


def _names(group: type[UncheckedSettings]) -> set[str]:
    return {declared.name.upper() for declared in fields(group)}


def _own_names(target: Target) -> set[str]:
    if target.front_end is None:
        return set()
    from fetools.hcopy.coding.own_kinds import setting_names

    return setting_names(target.front_end)
