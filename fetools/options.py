"""An option is declared once, as a dataclass field.

The command line, `--config`, `--help` and the reference page all come from that field.
"""

import inspect
import math
import os
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import Field, dataclass, field, fields, replace
from numbers import Real
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Literal,
    TypeVar,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np

from fetools.errors import FetoolsError, WrongType, did_you_mean
from fetools.paths import extended_name

T = TypeVar("T")
OptionsT = TypeVar("OptionsT", bound="Options")

Declarations = Mapping[str, Field[Any]]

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
    """Declare an option. A number must lie in `low..high`; a `Literal` type gives choices.

    If text `repeats` on a command line, its values are joined by commas. In a `RecipeOptions`,
    `paper=2` gives that recipe another default.
    """
    metadata = {"help": help, "range": (low, high), "repeats": repeats}
    return _declared(default, metadata, by_recipe)


def recipe_option(help: str, *, low: float = -math.inf, high: float = math.inf, **by: T) -> T:
    """Declare an option for which None asks for the recipe's default: `recommended=1, paper=2`.

    A recipe that is not named has the recommended value.
    """
    metadata = {"help": help, "range": (low, high), "by_recipe": by}
    return field(default=None, metadata=metadata)  # type: ignore[return-value]


def redefault(group: type["Options"], name: str, default: T, **by_recipe: T) -> T:
    """An inherited option with another default."""
    return _declared(default, group.__dataclass_fields__[name].metadata, by_recipe)


def _declared(default: T, metadata: Mapping[str, Any], by_recipe: Mapping[str, T]) -> T:
    if by_recipe:
        metadata = {**metadata, "by_recipe": {"recommended": default, **by_recipe}}
        default = _UNSTATED_TYPES[type(default)](default)
    return field(default=default, metadata=metadata)


class Unstated(float):
    """A default that can be told from the same number given on purpose."""


class UnstatedInt(int):
    """The same for an integer."""


class UnstatedText(str):
    """The same for text."""


class _UnstatedBool(int):
    """The same for true or false. It becomes a bool when its group is made."""

    def __repr__(self) -> str:
        return repr(bool(self))


_UNSTATED_TYPES: dict[type, type] = {
    float: Unstated,
    int: UnstatedInt,
    str: UnstatedText,
    bool: _UnstatedBool,
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """A group of options, checked when it is made. Groups compose by inheritance."""

    _title: ClassVar[str] = ""

    def __init_subclass__(cls, title: str = "") -> None:
        """`title` heads the options that the class declares in a command's help."""
        cls._title = title
        # Under `from __future__ import annotations`, a field's type would be only its text.
        own = inspect.get_annotations(cls)
        if any(isinstance(kind, str) for kind in own.values()):
            cls.__annotations__ = {name: get_type_hints(cls)[name] for name in own}

    def __post_init__(self) -> None:
        values = vars(self)
        for declared in fields(self):
            values[declared.name] = _checked(declared, values[declared.name])
        self._check()

    def _check(self) -> None:
        """Refuse options that do not go together."""


class RecipeOptions(Options):
    """A group in which the option `recipe` chooses the defaults of others."""

    __slots__ = ("_given",)  # as they were before the recipe filled them in; no field itself

    def __post_init__(self) -> None:
        values = vars(self)
        object.__setattr__(self, "_given", dict(values))
        values["recipe"] = values["recipe"] or self.__dataclass_fields__["recipe"].default
        for declared in fields(self):
            defaults = declared.metadata.get("by_recipe")
            if defaults and type(values[declared.name]) is type(declared.default):  # not given
                usual = defaults["recommended"] if declared.default is None else declared.default
                is_own = values["recipe"] != "recommended" and values["recipe"] in defaults
                values[declared.name] = defaults[values["recipe"]] if is_own else usual
        super().__post_init__()

    def __reduce__(self) -> tuple[object, ...]:
        return build, (type(self), getattr(self, "_given", vars(self)))

    if not TYPE_CHECKING:

        def __getattribute__(self, name: str) -> object:
            # dataclasses.replace() hands every field to the copy as if the user had given it, so
            # the old recipe's defaults would beat the new one's. It has no hook but this.
            value = object.__getattribute__(self, name)
            if name[0] != "_" and sys._getframe(1).f_code.co_name in ("replace", "_replace"):
                is_copying = sys._getframe(1).f_globals["__name__"] == "dataclasses"
                return getattr(self, "_given", {}).get(name, value) if is_copying else value
            return value


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def flags_of(group: type[Options]) -> list[Field[Any]]:
    """The fields that were declared as options."""
    return [each for each in fields(group) if "help" in each.metadata]


def declarations(groups: Iterable[type[Options]]) -> Declarations:
    """The groups' fields, by name."""
    return {each.name: each for group in groups for each in flags_of(group)}


def title_of(group: type[Options], name: str) -> str:
    """That of the first of the group's ancestors to declare the option."""
    owners = (base for base in reversed(group.__mro__) if name in inspect.get_annotations(base))
    return str(vars(next(owners)).get("_title", ""))


def choices(declared: Field[Any]) -> tuple[str, ...]:
    kind = _required_type(declared)
    return get_args(kind) if get_origin(kind) is Literal else ()


def value_type(declared: Field[Any]) -> type:
    """One of bool, int, float and str."""
    return str if choices(declared) else _required_type(declared)


def parse_value(declared: Field[Any], text: str | None) -> Any:
    """Read a value as Kaldi writes it. `None` stands for a flag with no `=`."""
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
    """The default as the help shows it; empty where the help's own words give it."""
    if by_recipe := declared.metadata.get("by_recipe"):
        (_, usual), *others = by_recipe.items()
        differing = [f"{name}: {format_value(value)}" for name, value in others if value != usual]
        return "; ".join([format_value(usual), *differing])
    return "" if declared.default is None else format_value(declared.default)


def meaning(declared: Field[Any]) -> str:
    """The help, with the option's choices."""
    sentences = [declared.metadata["help"]]
    if allowed := choices(declared):
        sentences.append(f"One of {', '.join(allowed)}")
    return ". ".join(sentences)


def document(value: object) -> None:
    """If this is a group, list its options in its docstring. It is left until a user asks."""
    if isinstance(value, type) and issubclass(value, Options):
        lines = (f"  {f.name} ({describe_default(f)}): {meaning(f)}" for f in flags_of(value))
        listing = "\n".join(lines).replace(" ():", ":")
        value.__doc__ = f"{inspect.getdoc(value)}\n\nOptions, with their defaults:\n{listing}"


def build(group: type[OptionsT], values: Mapping[str, Any]) -> OptionsT:
    """Make a group from those of the values that belong to it."""
    return group(**{f.name: values[f.name] for f in fields(group) if f.name in values})


def with_keywords(group: type[OptionsT], options: object, keywords: Mapping[str, Any]) -> OptionsT:
    """The options of a call that takes a group, single options as keywords, or both."""
    if not (options is None or isinstance(options, group)):
        raise WrongType(f"the options must be {group.__name__}, not {type(options).__name__}")
    known = declarations([group])
    for name in keywords.keys() - known.keys():
        raise WrongType(f"{group.__name__} has no option {name}{did_you_mean(name, known)}")
    if options is None:
        return group(**keywords)
    return replace(options, **keywords) if keywords else options


def _required_type(declared: Field[Any]) -> Any:
    """The field's type without its `| None`."""
    members = get_args(declared.type)
    return members[0] if type(None) in members else declared.type


def _checked(declared: Field[Any], value: Any) -> Any:
    """The value as its declared type, if it is an allowed one."""
    if value is None and declared.default is None:
        return None
    kind, allowed = value_type(declared), choices(declared)
    if value is None:  # reads as "none of it", as in dither=None
        value = None if type(None) in get_args(declared.type) else kind()
    elif type(value) is not kind:
        value = _converted(value, kind, declared.name)
    fault = ""
    if allowed and value not in allowed:
        fault = f"expected one of {', '.join(allowed)}"
    elif kind in _NUMBERS and value is not None:
        low, high = declared.metadata["range"]
        if not math.isfinite(value):
            fault = "expected a finite number"
        elif not low <= value <= high:
            fault = f"must be at least {low:g}" if value < low else f"must be at most {high:g}"
    if fault:
        raise FetoolsError(f"{flag(declared.name)}={format_value(value)}: {fault}")
    return value


def _converted(value: Any, kind: type, name: str) -> Any:
    """Only what keeps its meaning: 1 for true, 13.0 for 13, numpy's scalars, a path for text."""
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
