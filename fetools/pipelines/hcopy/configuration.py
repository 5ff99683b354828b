"""The settings of hcopy that are about files, and what it says of settings it will not use."""

import os
from dataclasses import dataclass, fields

from fetools.errors import did_you_mean, log
from fetools.frontends.htk import HtkSettings, Target, statuses
from fetools.frontends.htk.noise_removal import NoiseSettings
from fetools.frontends.htk.normalisation import NormalisationSettings
from fetools.frontends.htk.settings import (
    MODULES,
    UNSUPPORTED,
    UncheckedSettings,
    refuse_unsupported,
    settings_from,
)
from fetools.io.raw_audio import RawFormat
from htk_io import Config, ConfigEntry, format_config, read_config

RAW_FORMATS = ("NOHEAD", "ALIEN")

_OTHER_MODULES = """
    HADAPT HARC HAUDIO HBUILD HCOMPV HDECODE HDICT HDMAN HEREST HEXACTMPE HFB HFBLAT HGRAF HHED
    HINIT HLAT HLED HLIST HLM HLRESCORE HLSTATS HLVLM HLVMODEL HLVNET HLVREC HMAP HMATH HMEM
    HMMIREST HMODEL HNET HPARSE HQUANT HREC HREST HRESULTS HSGEN HSIGP HSLAB HSMOOTH HTRAIN HUTIL
    HVITE HVQ
"""

# Real settings that have no bearing on a copy. One config often serves all of HTK's programs.
_HARMLESS = """
    TRACE ABORTONERR NONUMESCAPES MAXTRYOPEN LABELSQUOTE SOURCEDELAY AUDIOSIG LINEIN LINEOUT MICIN
    PHONESOUT SPEAKEROUT VOLUME MEASURESIL OUTSILWARN SELFCALSIL SILDISCARD SILENERGY SPEECHTHRESH
    SPCSEQCOUNT SPCGLCHCOUNT SILSEQCOUNT SILGLCHCOUNT SILMARGIN ALLOWCXTEXP ALLOWXWRDEXP FORCECXTEXP
    FORCELEFTBI FORCERIGHTBI CFWORDBOUNDARY FACTORLM FORCEOUT CHKHMMDEFS SAVEBINARY KEEPDISTINCT
    SAVEGLOBOPTS ALLOWOTHERHMMS DISCRETELZERO SAVEREGTREE SAVEBASECLASS SAVEINPUTXFORM
    BINARYACCFORMAT VARFLOORPERCENTILE RECOUTPREFIX RECOUTSUFFIX RAWMITFORMAT STARTWORD ENDWORD
    PROTECTSTAKS HMMDEFFILTER HMMDEFOFILTER HMMLISTFILTER HDICTFILTER HNETFILTER HNETOFILTER
    HLANGMODFILTER
"""

_UNSUPPORTED_FOR_LABELS = {
    "STRIPTRIPHONES": "stripping contexts from labels",
    "TRANSALT": "choosing one alternative of the labels",
    "TRANSLEV": "choosing one level of the labels",
}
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
    byteorder: str = "VAX"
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
        if self.sourceformat not in RAW_FORMATS or sample_period <= 0:
            return None
        skipped = max(self.headersize, 0) if self.sourceformat == "ALIEN" else 0
        return RawFormat(round(1e7 / sample_period), skipped, self.byteorder == "VAX")


def load_config(paths: list[str]) -> Config:
    with statuses.failing_as(statuses.START_UP):
        return read_config(*paths, environment=True)


def describe(config: Config) -> str:
    """The config for -D."""
    return f"HTK Configuration Parameters[{len(config.entries)}]\n{format_config(config).decode()}"


def review(config: Config, target: Target, *, uses_labels: bool) -> None:
    """Refuse what hcopy cannot do, and warn of settings that it does not know or use."""
    refuse_unsupported(config)
    if uses_labels:
        refuse_unsupported(config, _UNSUPPORTED_FOR_LABELS)
    noise = NoiseSettings.from_config(config)
    if noise.speechprior and not noise.removenoise:
        log.warning("SPEECHPRIOR has no effect without REMOVENOISE = T")
    analysis, own = _names(HtkSettings), _own_names(target)
    known = {
        *analysis,
        *_names(FileSettings),
        *_names(NormalisationSettings),
        *_names(NoiseSettings),
        *own,
        "TARGETKIND",
    }
    known.update(UNSUPPORTED, _UNSUPPORTED_FOR_LABELS)
    known.update(_HARMLESS.split())
    unused = set(_ANALYSIS_ONLY.split()) - own if target.front_end else set()
    for entry in config.entries:
        if entry.module not in (None, *MODULES):
            if entry.module not in _OTHER_MODULES.split():
                hint = did_you_mean(str(entry.module), MODULES)
                log.warning(f"{entry.place}: unknown module {entry.module}{hint}")
        elif entry.name not in known:
            log.warning(
                f"{entry.place}: unknown setting {entry.name}{did_you_mean(entry.name, known)}"
            )
        elif entry.name in unused:
            log.warning(f"{entry.place}: {entry.name} has no effect on {target}")
        elif entry.name in analysis and entry.module not in (None, "HPARM", "HWAVE"):
            log.warning(
                f"{entry.place}: {entry.name} has no effect under {entry.module}; use HPARM"
            )


def _names(group: type[UncheckedSettings]) -> set[str]:
    return {declared.name.upper() for declared in fields(group)}


def _own_names(target: Target) -> set[str]:
    if target.front_end is None:
        return set()
    from fetools.frontends.htk.own_kinds import setting_names

    return setting_names(target.front_end)
