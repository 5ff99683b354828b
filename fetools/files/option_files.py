"""Kaldi's `--name=value`, on a command line and in `--config` files."""

from dataclasses import dataclass
from typing import Any

from fetools.errors import FetoolsError, about, did_you_mean, log
from fetools.files.blanks import odd_blank
from fetools.files.text import TextFile
from fetools.options import Declarations, Options, flag, option, parse_value

_IGNORED_IN_FILES = ("config", "help", "version")


@dataclass(frozen=True, kw_only=True)
class StandardOptions(Options, title="Standard options"):
    config: str = option("", "File with an option on each line; may repeat; the command line wins")
    help: bool = option(False, "Print this text")
    version: bool = option(False, "Print the version of fetools")
    print_args: bool = option(True, "Echo the command line to standard error")
    verbose: int = option(0, "Detail of the log: 2 adds each utterance, and 3 an error's traceback")


def split_option(word: str) -> tuple[str, str | None]:
    """Split `--Some-Name=text` into `some_name` and the text, which is None without an `=`."""
    name, equals, text = word[2:].partition("=")
    return name.lower().replace("-", "_"), text.strip() if equals else None


def parse_option(word: str, known: Declarations) -> tuple[str, Any]:
    name, text = split_option(word)
    if len(name.split()) != 1 or name != name.strip():
        raise FetoolsError(f"'{word}': write an option as --name=value, with no blanks around =")
    if name not in known:
        hint = did_you_mean(flag(name), map(flag, known))
        raise FetoolsError(f"unknown option {word.partition('=')[0]}{hint}")
    return name, parse_value(known[name], text)


def parse_option_file(file: TextFile, known: Declarations) -> dict[str, Any]:
    values: dict[str, Any] = {}
    lines: dict[str, int] = {}
    for number, line in file.lines():
        word = line.partition("#")[0].strip(" \t")
        with about(file.place(number)):
            if odd := odd_blank(word.partition("=")[0]):
                raise FetoolsError(f"it has {odd}")
            if word and not word.startswith("--"):
                raise FetoolsError(f"expected --name=value, found '{word[:80]}'")
            if word and split_option(word)[0] not in _IGNORED_IN_FILES:
                name, value = parse_option(word, known)
                if values.get(name, value) != value:
                    log.warning(f"{file.place(number)}: {word} overrides line {lines[name]}")
                values[name], lines[name] = value, number
    return values
