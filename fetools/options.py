"""An option is declared once, as a dataclass field.

The command line, `--config`, `--help` and the reference page all come from that field. The value
None always means that the option was not given.
"""

import inspect
import math
import os
import re
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import Field, dataclass, field, fields, replace
from numbers import Real
from typing import Any, ClassVar, Literal, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np

from fetools.errors import FetoolsError, WrongType, did_you_mean
from fetools.paths import extended_name

T = TypeVar("T")
OptionsT = TypeVar("OptionsT", bound="Options")

Declarations = Mapping[str, Field[Any]]

PAPER_SWITCHES = "Switches for the papers' experiments"

_BOOLEANS = {"true": True, "t": True, "1": True, "false": False, "f": False, "0": False}
_NUMBERS = {int: r"[+-]?[0-9]{1,18}", float: r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"}
_TYPE_NAMES = {bool: "true or false", int: "an integer", float: "a number", str: "text"}


def option(
    default: T,
    help: str,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    repeats: bool = False,
    **by_recipe: T,
) -> T:
    """Declare an option. A number must lie in `low..high`, and a `Literal` type gives choices.

    With `repeats`, the values of a flag that is given several times are joined by commas.

    A keyword such as `paper=2` gives that recipe another default. The field is then None unless the
    user sets it, and has its declared type only in the copy that `with_defaults` returns.
    """
    return _declared(default, {"help": help, "range": (low, high), "repeats": repeats}, by_recipe)


def redefault(group: type["Options"], name: str, default: T, **by_recipe: T) -> T:
    """Redeclare another group's option with different defaults."""
    return _declared(default, group.__dataclass_fields__[name].metadata, by_recipe)


def _declared(default: T, metadata: Mapping[str, Any], by_recipe: Mapping[str, T]) -> T:
    metadata = {**metadata, "default": default, "by_recipe": by_recipe}
    return cast(T, field(default=None if by_recipe else default, metadata=metadata))


@dataclass(frozen=True, kw_only=True)
class Options:
    """A group of options, which is validated on construction. Groups compose by inheritance."""

    _title: ClassVar[str] = ""
    _paper_switches: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls, title: str = "", paper_switches: str = "") -> None:
        """In the help, `title` heads the class's options, and `paper_switches` are listed last."""
        cls._title = title
        cls._paper_switches = cls._paper_switches | set(paper_switches.split())
        # Under `from __future__ import annotations`, a field's type would be only its text.
        own = inspect.get_annotations(cls)
        if any(isinstance(kind, str) for kind in own.values()):
            cls.__annotations__ = {name: get_type_hints(cls)[name] for name in own}

    def __post_init__(self) -> None:
        values = vars(self)
        for declared in fields(self):
            values[declared.name] = _checked(declared, values[declared.name])
        self.with_defaults()._check()

    def with_defaults(self: OptionsT) -> OptionsT:
        """A copy with the recipe's defaults filled in for the options that were not given."""
        filled = copy(self)
        values = vars(filled)
        for declared in fields(self):
            if values[declared.name] is None and (by_recipe := declared.metadata.get("by_recipe")):
                usual = declared.metadata["default"]
                values[declared.name] = by_recipe.get(values["recipe"], usual)
        return filled

    def _check(self) -> None:
        """Raise an error if options conflict with each other."""


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def flags_of(group: type[Options]) -> list[Field[Any]]:
    """The fields that were declared as options."""
    return [each for each in fields(group) if "help" in each.metadata]


def declarations(groups: Iterable[type[Options]]) -> Declarations:
    """The groups' fields, by name."""
    return {each.name: each for group in groups for each in flags_of(group)}


def title_of(group: type[Options], name: str) -> str:
    """The option's heading in the help, from the first of the group's ancestors to declare it."""
    if name in group._paper_switches:
        return PAPER_SWITCHES
    owners = (base for base in reversed(group.__mro__) if name in inspect.get_annotations(base))
    return str(vars(next(owners)).get("_title", ""))


def choices(declared: Field[Any]) -> tuple[str, ...]:
    kind = _required_type(declared)
    return get_args(kind) if get_origin(kind) is Literal else ()


def value_type(declared: Field[Any]) -> type:
    """The type of the option's value: bool, int, float or str."""
    return str if choices(declared) else _required_type(declared)


def parse_value(declared: Field[Any], text: str | None) -> Any:
    """Parse a value in Kaldi's syntax. `text` is None for a flag with no `=`."""
    kind, name = value_type(declared), flag(declared.name)
    if text is None:
        if kind is bool:
            return True
        raise FetoolsError(f"{name} needs a value: write {name}=VALUE")
    if kind is bool and text.lower() in _BOOLEANS:
        return _BOOLEANS[text.lower()]
    if kind is bool or (kind in _NUMBERS and not re.fullmatch(_NUMBERS[kind], text)):
        raise FetoolsError(f"{name}={text}: expected {_TYPE_NAMES[kind]}")
    return _checked(declared, kind(text))


def format_value(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)


def describe_default(declared: Field[Any]) -> str:
    """The default as `--help` shows it, or "" for None, which the help text itself explains."""
    usual, by_recipe = declared.metadata["default"], declared.metadata["by_recipe"]
    others = (f"{name}: {format_value(each)}" for name, each in by_recipe.items() if each != usual)
    return "" if usual is None else "; ".join([format_value(usual), *others])


def meaning(declared: Field[Any]) -> str:
    """The option's help text, followed by its choices if it has any."""
    text: str = declared.metadata["help"]
    return f"{text}. One of {', '.join(allowed)}" if (allowed := choices(declared)) else text


def document(value: object) -> None:
    """If `value` is an option group, add its options to its docstring. Called on first use."""
    if isinstance(value, type) and issubclass(value, Options):
        lines = (f"  {f.name} ({describe_default(f)}): {meaning(f)}" for f in flags_of(value))
        listing = "\n".join(lines).replace(" ():", ":")
        value.__doc__ = f"{inspect.getdoc(value)}\n\nOptions, with their defaults:\n{listing}"


def build(group: type[OptionsT], values: Mapping[str, Any]) -> OptionsT:
    """Construct a group from the values that are its fields, ignoring the others."""
    return group(**{f.name: values[f.name] for f in fields(group) if f.name in values})


def resolved_options(
    group: type[OptionsT], options: object, keywords: Mapping[str, Any] = {}
) -> OptionsT:
    """Merge the options of a call: keywords override `options`, and defaults fill the rest."""
    if not (options is None or isinstance(options, group)):
        raise WrongType(f"the options must be {group.__name__}, not {type(options).__name__}")
    known = declarations([group])
    for name in keywords.keys() - known.keys():
        raise WrongType(f"{group.__name__} has no option {name}{did_you_mean(name, known)}")
    return (replace(options, **keywords) if options else group(**keywords)).with_defaults()


def _required_type(declared: Field[Any]) -> Any:
    """The field's type without its `| None`."""
    members = get_args(declared.type)
    return members[0] if type(None) in members else declared.type


def _checked(declared: Field[Any], value: Any) -> Any:
    """Validate a value and return it as its declared type."""
    if value is None:
        return declared.default
    kind, allowed = value_type(declared), choices(declared)
    if type(value) is not kind:
        value = _converted(value, kind, declared.name)
    problem = ""
    if allowed and value not in allowed:
        problem = f"expected one of {', '.join(allowed)}"
    elif kind in _NUMBERS:
        low, high = declared.metadata["range"]
        if not math.isfinite(value):
            problem = "expected a finite number"
        elif not low <= value <= high:
            problem = f"must be at least {low:g}" if value < low else f"must be at most {high:g}"
    if problem:
        raise FetoolsError(f"{flag(declared.name)}={format_value(value)}: {problem}")
    return value


def _converted(value: Any, kind: type, name: str) -> Any:
    """Convert only without loss: 1 to True, 13.0 to 13, a NumPy scalar, or a path to text."""
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.item()
    if kind is str and isinstance(value, os.PathLike):
        return extended_name(value)
    if isinstance(value, kind) and not isinstance(value, bool):
        return value
    is_number = kind is not str and isinstance(value, Real)
    if is_number and (kind is float or (math.isfinite(value) and kind(value) == value)):
        return kind(value)
    raise WrongType(f"{name}={value!r}: expected {_TYPE_NAMES[kind]}")
