"""Config files: `[MODULE:] NAME = VALUE` entries, with comments and includes."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from htk_io._text import (
    STRING,
    Path,
    excerpt,
    quote,
    read_file,
    text_lines,
    unquote,
    write_file,
)
from htk_io.errors import HtkError

_Value = TypeVar("_Value", bool, int, float, str)

MAX_INCLUDE_DEPTH = 16
MAX_INCLUDES = 1000

_MISSING_FILE, _BAD_SYNTAX, _WRONG_TYPE = 5010, 5050, 5072

_ITEM = re.compile(
    rb"\s*(?:#(?P<gap>[ \t]+)?include\b[ \t]*(?P<file>"
    + STRING
    + rb")(?(gap)[^\n]*)|#[^\n]*|(?P<end>\Z)"
    rb"|(?P<entry>(?:(?P<module>\w+)\s*:\s*)?(?P<name>\w+)\s*=\s*(?P<value>" + STRING + rb")))"
)
_ANOTHER_EQUALS = re.compile(rb"[ \t]*=")
_INTEGER = re.compile(r"([-+]?)(?:0[xX]([0-9a-fA-F]{1,16})|(0[0-7]{0,22})|([1-9][0-9]{0,18}))")
_FLOAT = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_BOOLEANS = {"T": True, "TRUE": True, "F": False, "FALSE": False}
_TYPE_NAMES = {bool: "T or F", int: "an integer", float: "a number"}


@dataclass(frozen=True)
class ConfigEntry:
    """One setting. Names are in upper case, `text` is unquoted, and `place` is for messages."""

    name: str
    text: str
    module: str | None = None
    place: str = "config"

    def value(self, wanted: type[_Value]) -> _Value:
        """The value as a bool, int, float or str. An integer may stand for a float."""
        if wanted is str:
            return wanted(self.text)
        value = _typed(self.text)
        if type(value) is wanted or (wanted is float and type(value) is int):
            return wanted(value)
        expected = _TYPE_NAMES[wanted]
        raise HtkError(
            f"{self.place}: {self.name} must be {expected}, not {self.text!r}",
            _WRONG_TYPE,
        )


class Config:
    """Entries in the order in which they were read, and the paths of the files that were read."""

    def __init__(self, entries: Iterable[ConfigEntry] = (), files: Iterable[str] = ()) -> None:
        self.entries = tuple(entries)
        self.files = tuple(files)
        self._latest = {(entry.module, entry.name): entry for entry in self.entries}

    def find(self, name: str, *modules: str) -> ConfigEntry | None:
        """The entry in force: the last with one of these prefixes, or else the last bare one."""
        found = (self._latest.get((module, name)) for module in (*modules, None))
        return next(filter(None, found), None)

    def get(self, name: str, default: _Value, *modules: str) -> _Value:
        """The value in force, which must have the type of `default`."""
        entry = self.find(name, *modules)
        return entry.value(type(default)) if entry else default


def parse_config(data: bytes, name: str = "<bytes>") -> Config:
    """Parse a config. Included files are looked for beside the file `name`."""
    included: list[str] = []
    return Config(list(_entries(data, name, 0, included)), included)


def format_config(config: Config) -> bytes:
    """Write a config, with included entries in place."""
    lines = []
    for entry in config.entries:
        prefix = f"{entry.module}: " if entry.module else ""
        plain = re.fullmatch(r"[-+.\w/]+", entry.text, re.ASCII)
        value = entry.text.encode() if plain else quote(entry.text)
        lines.append(f"{prefix}{entry.name} = ".encode() + value + b"\n")
    return b"".join(lines)


def read_config(*paths: Path, environment: bool = False) -> Config:
    """Read configs in order; with `environment`, first the one that HCONFIG names, as HTK does."""
    first = os.environ.get("HCONFIG") if environment else None
    names = [os.fspath(path) for path in ([first, *paths] if first else paths)]
    parts = [parse_config(_read(name), name) for name in names]
    entries = (entry for part in parts for entry in part.entries)
    return Config(entries, [*names, *(file for part in parts for file in part.files)])


def write_config(path: Path, config: Config) -> None:
    """Write a config file."""
    write_file(path, format_config(config))


def _read(path: str, context: str = "") -> bytes:
    try:
        return read_file(path)
    except HtkError as error:
        raise HtkError(f"{context}{error}", _MISSING_FILE) from None


def _entries(data: bytes, name: str, depth: int, included: list[str]) -> Iterator[ConfigEntry]:
    for place, match in _items(b"\n".join(text_lines(data, name)), name):
        if match["entry"]:
            module = match["module"] and match["module"].decode().upper()
            text = unquote(match["value"])
            if "\0" in text:
                raise HtkError(f"{place}: a value cannot hold a zero byte", _BAD_SYNTAX)
            yield ConfigEntry(match["name"].decode().upper(), text, module or None, place)
        elif match["file"]:
            path = os.path.join(os.path.dirname(name), unquote(match["file"]))
            if match["gap"] and match["file"][:1] not in b"\"'" and not os.path.isfile(path):
                continue  # a comment that happens to start with the word
            included.append(path)
            if depth >= MAX_INCLUDE_DEPTH or len(included) > MAX_INCLUDES:
                limits = f"over {MAX_INCLUDE_DEPTH} deep or {MAX_INCLUDES} in all"
                raise HtkError(f"{place}: includes are {limits}; is there a loop?", _BAD_SYNTAX)
            yield from _entries(_read(path, f"{place}: "), path, depth + 1, included)


def _items(text: bytes, name: str) -> Iterator[tuple[str, re.Match[bytes]]]:
    """Each entry, comment and include, with its place."""
    position, line = 0, 1
    while True:
        match = _ITEM.match(text, position)
        # With an empty value, the next entry's name would be taken for it.
        if match is None or (match["entry"] and _ANOTHER_EQUALS.match(text, match.end())):
            rest = text[position:].lstrip()
            line += text.count(b"\n", position, len(text) - len(rest))
            found = excerpt(rest.partition(b"\n")[0])
            raise HtkError(
                f"{name}: line {line}: expected NAME = VALUE, found {found}",
                _BAD_SYNTAX,
            )
        if match["end"] is not None:
            return
        line += match[0].count(b"\n")
        position = match.end()
        yield f"{name}: line {line}", match


def _typed(text: str) -> bool | int | float | str:
    if text in _BOOLEANS:
        return _BOOLEANS[text]
    if match := _INTEGER.fullmatch(text):
        sign, hexadecimal, octal, decimal = match.groups()
        return int(
            sign + (hexadecimal or octal or decimal),
            16 if hexadecimal else 8 if octal else 10,
        )
    return float(text) if _FLOAT.fullmatch(text) and math.isfinite(float(text)) else text
