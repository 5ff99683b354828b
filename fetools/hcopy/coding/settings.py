"""The feature settings of an HCopy config, under HTK's names."""

from dataclasses import dataclass, fields
from typing import NamedTuple, TypeVar

from fetools.arrays import Samples
from fetools.dsp.resample import SHARP_ZEROS, resample
from fetools.errors import did_you_mean
from fetools.hcopy.coding.statuses import BAD_CONVERSION, USAGE, HcopyError
from fetools.htk_errors import htk_errors
from fetools.options import Options, value_type
from fetools.registry import TARGET_KINDS
from htk_io import Config, HtkError, ParameterKind

SettingsT = TypeVar("SettingsT", bound=Options)

MODULES = ("HPARM", "HWAVE", "HSHELL", "HLABEL", "HCOPY")
UNSUPPORTED = {
    "SAVEASVQ": "vector quantisation",
    "USEOLDXFORMCVN": "normalising before MATTRANFN, as older versions did,",
    "SIDEXFORMMASK": "a transform for each side",
}

MAX_DIFFERENCE_WINDOW = 1000

_USUAL_RATES = (11025, 12000, 22050, 24000, 32000, 44100, 48000, 88200, 96000)

MEL_KINDS = ("MFCC", "FBANK", "MELSPEC", "PLP")
LPC_KINDS = ("LPC", "LPREFC", "LPCEPSTRA")


@dataclass(frozen=True, kw_only=True)
class UncheckedSettings(Options):
    """A group of settings, whose fields have HTK's names in lower case."""

    def __post_init__(self) -> None:
        """As in HTK, a setting is checked only where it is used."""


@htk_errors()
def settings_from(config: Config, group: type[SettingsT], *modules: str) -> SettingsT:
    """Build a group from the config entries that have no prefix or one of `modules`."""
    values = {
        field.name: entry.value(value_type(field))
        for field in fields(group)
        if (entry := config.find(field.name.upper(), *modules))
    }
    return group(**values)


@dataclass(frozen=True, kw_only=True)
class HtkSettings(UncheckedSettings):
    """HCopy's analysis settings and their defaults. Times are in units of 100 ns."""

    sourcerate: float = 0.0
    resample: bool = False  # not in HTK: resample audio at another rate to SOURCERATE
    targetrate: float = 0.0
    windowsize: float = 256000.0
    adddither: float = 0.0
    zmeansource: bool = False
    preemcoef: float = 0.97
    usehamming: bool = True
    doublefft: bool = False
    usepower: bool = False
    numchans: int = 20
    lofreq: float = -1.0
    hifreq: float = -1.0
    warpfreq: float = 1.0
    warplcutoff: float = 0.0
    warpucutoff: float = 0.0
    lpcorder: int = 12
    compressfact: float = 0.33
    numceps: int = 12
    ceplifter: int = 22
    cepscale: float = 1.0
    rawenergy: bool = True
    enormalise: bool = True
    escale: float = 0.1
    silfloor: float = 50.0
    deltawindow: int = 2
    accwindow: int = 2
    thirdwindow: int = 2
    fourthwindow: int = 2
    simplediffs: bool = False
    highdiff: bool = False
    v1compat: bool = False

    @classmethod
    def from_config(cls, config: Config) -> "HtkSettings":
        return settings_from(config, cls, "HPARM", "HWAVE")

    def must_resample(self, period: float) -> bool:
        """Whether this sample period differs from SOURCERATE. Raises if so without RESAMPLE."""
        if self.resample and self.sourcerate <= 0:
            raise HcopyError("RESAMPLE = T needs SOURCERATE, the period to bring the audio to")
        differs = bool(period and self.sourcerate) and abs(period - self.sourcerate) >= 1
        if differs and not self.resample:
            raise HcopyError(
                f"the audio is at {1e7 / period:.0f} Hz, but SOURCERATE means "
                f"{1e7 / self.sourcerate:.0f} Hz; add RESAMPLE = T to the config, or convert the "
                "audio. To code it at its own rate, drop SOURCERATE"
            )
        return differs

    def resampled(self, samples: Samples, period: float) -> Samples:
        """Resample mono audio from this sample period to SOURCERATE."""
        if not self.must_resample(period):
            return samples
        rates = rate_of_period(period), rate_of_period(self.sourcerate)
        return resample(samples, *rates, zeros=SHARP_ZEROS)

    def require_between(self, name: str, low: float, high: float, why: str = "") -> None:
        value = getattr(self, name.lower())
        if not low <= value <= high:
            raise HcopyError(f"{name} = {value:g} must lie between {low:g} and {high:g}{why}")

    def difference_windows(self, kind: ParameterKind) -> list[int]:
        """The half-width of the regression for each block of differences that `kind` has."""
        names = ["DELTAWINDOW", "ACCWINDOW", "THIRDWINDOW", "FOURTHWINDOW"]
        used = names if self.highdiff and "T" in kind else names[: kind.delta_order]
        for name in used:
            self.require_between(name, 1, MAX_DIFFERENCE_WINDOW)
        return [getattr(self, name.lower()) for name in used]


class Target(NamedTuple):
    """TARGETKIND. For a fetools front end, `front_end` is its name and the base kind is USER.

    HDMFCC keeps the derivatives of energy but not the energy itself, which no HTK kind can express.
    It therefore adds its own derivatives, up to order `own_deltas`, and `kind` has none.
    """

    kind: ParameterKind
    front_end: str | None = None
    own_deltas: int = 0

    @classmethod
    def from_config(cls, config: Config) -> "Target":
        entry = config.find("TARGETKIND", "HPARM", "HCOPY")
        if entry is None:
            return cls(ParameterKind.parse("ANON"))
        base, underscore, qualifiers = entry.text.partition("_")
        htk_base = "USER" if base in TARGET_KINDS else base
        try:
            kind = ParameterKind.parse(htk_base + underscore + qualifiers)
        except HtkError as error:
            known = [*MEL_KINDS, *LPC_KINDS, *TARGET_KINDS, "WAVEFORM", "USER", "ANON"]
            hint = "" if base in known else did_you_mean(base.upper(), known)
            message = f"{entry.place}: TARGETKIND: {error}{hint}"
            raise HcopyError(message, error.number or 0) from None
        if base == "HDMFCC":
            check_qualifiers(kind)
            return cls(kind.without("DAT"), TARGET_KINDS[base], kind.delta_order)
        return cls(kind, TARGET_KINDS.get(base))

    def __str__(self) -> str:
        return str(self.kind).replace("USER", (self.front_end or "user").upper())


def rate_of_period(period: float) -> int:
    """The sample rate in Hz. Periods are often rounded, so both 226 and 227 give 44100."""
    if not 1 <= period <= 1e7:
        raise HcopyError(f"a period of {period:g} gives no sample rate; set SOURCERATE")
    matches = (rate for rate in _USUAL_RATES if abs(1e7 / rate - period) < 1)
    return next(matches, round(1e7 / period))


def refuse_unsupported(config: Config) -> None:
    for name, what in UNSUPPORTED.items():
        entry = config.find(name, *MODULES)
        has_no_effect = name == "USEOLDXFORMCVN" and not config.find("MATTRANFN", *MODULES)
        if entry and not has_no_effect and entry.text not in ("F", "FALSE", "0", ""):
            raise HcopyError(f"{entry.place}: {name}: {what} is not supported")


def check_qualifiers(kind: ParameterKind) -> None:
    """Refuse qualifiers that make no sense together, whatever the source."""
    if "N" in kind:
        message = f"{kind}: _N is applied by a recogniser as it loads; store without it"
        raise HcopyError(message, USAGE)
    if "V" in kind:
        raise HcopyError(f"{kind}: vector quantisation (_V) is not supported", BAD_CONVERSION)
    for qualifier, needed in (("A", "D"), ("T", "A")):
        if qualifier in kind and needed not in kind:
            raise HcopyError(f"{kind}: _{qualifier} needs _{needed}", BAD_CONVERSION)
    if all(qualifier in kind for qualifier in "0ED"):
        raise HcopyError(f"{kind}: HTK cannot use _D with both _0 and _E; drop one", BAD_CONVERSION)
