"""Parameter kinds such as MFCC_0_D_A: a base kind and its qualifiers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

from htk_io.errors import HtkError

BASE_KINDS = (
    *("WAVEFORM", "LPC", "LPREFC", "LPCEPSTRA", "LPDELCEP", "IREFC", "MFCC", "FBANK"),
    *("MELSPEC", "USER", "DISCRETE", "PLP", "ANON"),
)
# In the order in which HTK writes them.
_QUALIFIER_BITS = {
    "E": 0x40,
    "D": 0x100,
    "N": 0x80,
    "A": 0x200,
    "T": 0x8000,
    "C": 0x400,
    "K": 0x1000,
    "Z": 0x800,
    "0": 0x2000,
    "V": 0x4000,
}
_BASE_BITS = 0x3F
_BAD_KIND = 6370


@dataclass(frozen=True)
class ParameterKind:
    """A kind as a header holds it; `parse` makes one from its name.

    >>> kind = ParameterKind.parse("MFCC_0_D_A")
    >>> str(kind), kind.base, "D" in kind, str(kind.without("DA"))
    ('MFCC_D_A_0', 'MFCC', True, 'MFCC_0')
    """

    code: int

    def __post_init__(self) -> None:
        if not 0 <= self.code <= 0xFFFF or self.code & _BASE_BITS >= len(BASE_KINDS):
            raise HtkError(f"unknown parameter kind code {self.code}", _BAD_KIND)

    @classmethod
    def parse(cls, name: str) -> ParameterKind:
        """Read a name, with its qualifiers in any order."""
        base, *qualifiers = name.split("_")
        if base == "LPDELCEP":
            base, qualifiers = "LPCEPSTRA", [*qualifiers, "D"]
        if base not in BASE_KINDS:
            hint = "; kinds are upper case" if base.upper() in BASE_KINDS else ""
            raise HtkError(f"unknown parameter kind {name!r}{hint}", _BAD_KIND)
        for qualifier in qualifiers:
            if qualifier not in _QUALIFIER_BITS:
                raise HtkError(f"unknown qualifier {'_' + qualifier!r} in {name!r}", _BAD_KIND)
        return cls(BASE_KINDS.index(base)).adding("".join(qualifiers))

    @cached_property
    def base(self) -> str:
        """The name without qualifiers."""
        return BASE_KINDS[self.code & _BASE_BITS]

    @property
    def qualifiers(self) -> str:
        """The qualifiers' letters, such as "DA0"."""
        return "".join(letter for letter in _QUALIFIER_BITS if letter in self)

    @property
    def delta_order(self) -> int:
        """How many blocks of differences follow the static columns."""
        return ("D" in self) + ("A" in self) + ("T" in self)

    def adding(self, qualifiers: str) -> ParameterKind:
        """This kind with the qualifiers of the given letters."""
        return _kind(self.code | _bits(qualifiers))

    def without(self, qualifiers: str) -> ParameterKind:
        """This kind without the qualifiers of the given letters."""
        return _kind(self.code & ~_bits(qualifiers))

    def with_base(self, base: str) -> ParameterKind:
        """Another base kind with these qualifiers."""
        return ParameterKind.parse(base).adding(self.qualifiers)

    def __contains__(self, qualifier: str) -> bool:
        return bool(self.code & _QUALIFIER_BITS[qualifier])

    def __str__(self) -> str:
        return "_".join([self.base, *self.qualifiers])

    def __repr__(self) -> str:
        return f"ParameterKind.parse({str(self)!r})"


_kind = cache(ParameterKind)  # since a copy of many short files asks for the same few


@cache
def _bits(qualifiers: str) -> int:
    return sum(_QUALIFIER_BITS[letter] for letter in set(qualifiers))
