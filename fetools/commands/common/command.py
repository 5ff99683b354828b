"""Commands that follow Kaldi's conventions for options, help and exit status."""

import logging
import re
import shlex
import sys
import warnings
from collections.abc import Callable
from typing import Any

from fetools.commands.common.messages import describe_error, reporting_as
from fetools.commands.common.usage import Usage, help_text, htk_flag_hint
from fetools.commands.common.version import version_text
from fetools.errors import FetoolsError, log
from fetools.files.option_files import (
    StandardOptions,
    parse_option,
    parse_option_file,
    split_option,
)
from fetools.files.overlap import Overlap
from fetools.files.text import TextFile
from fetools.options import build
from fetools.running.job import NothingDone

_FAILED, _FATAL = 1, 255
_VERSION_FLAGS = ("--version", "--version=true", "--version=t", "--version=1")
_SAVE_MEMORY = "cut long recordings with --segments"


class _WrongUsage(Exception):
    pass


class Command(Usage):
    """Turns a function into a command, named after its module and described by its docstring.

    Positional parameters are the arguments; one of them may be a `list[str]`. Keyword-only
    parameters are option groups.
    """

    def __init__(self, function: Callable[..., None], main_options: tuple[str, ...] = ()) -> None:
        super().__init__(function, main_options)
        self._function = function
        self._verbose = 0

    @classmethod
    def featuring(cls, *names: str) -> Callable[[Callable[..., None]], "Command"]:
        """A command whose help starts with these options."""
        return lambda function: cls(function, names)

    def __call__(self, words: list[str]) -> int:
        with reporting_as(self.program), warnings.catch_warnings():
            # Overflow gives NaN or infinity, which every writer rejects with its own error.
            warnings.simplefilter("ignore", RuntimeWarning)
            try:
                if any(word.lower() in _VERSION_FLAGS for word in _split(words)[0]):
                    print(version_text(self.program))
                    return 0
                values = self._parse(words)
                groups = {name: build(group, values) for name, group in self.groups.items()}
                self._function(*(values[name] for name in self.arguments), **groups)
            except _WrongUsage as usage:
                print(help_text(self), file=sys.stderr)
                if usage.args:
                    log.error(usage.args[0])
                return _FAILED if usage.args else 0
            except Exception as error:
                if self._verbose >= 3:
                    raise
                log.error(describe_error(error, _SAVE_MEMORY, "; --verbose=3 shows where"))
                return _FAILED if isinstance(error, NothingDone) else _FATAL
        return 0

    def _parse(self, words: list[str]) -> dict[str, Any]:
        flags, arguments = _split(words)
        names = [split_option(word)[0] for word in flags]
        misplaced = [word for word in arguments if word.startswith("--") and "--" not in words]
        if "help" in names or words[:1] == ["-h"] or "--help" in misplaced:
            raise _WrongUsage
        if misplaced:
            raise _WrongUsage(f"options such as {misplaced[0]} go before the arguments")
        if "--" not in words and (hint := htk_flag_hint(arguments, self)):
            raise FetoolsError(hint)
        given = [parse_option(word, self.options) for word in flags]
        values: dict[str, Any] = {}
        for name, path in given:
            if name == "config" and path:
                values |= parse_option_file(TextFile(path), self.options)
        values |= dict(given)
        for name in dict(given):
            if self.options[name].metadata.get("repeats"):
                values[name] = ",".join(value for other, value in given if other == name and value)
        values |= self._name_arguments(arguments)
        _protect_configs(given, arguments)
        values["has_kaldi_config"] = bool(values.get("config")) and "frame_shift" in self.options
        standard = build(StandardOptions, values)
        self._verbose = standard.verbose
        log.setLevel(logging.DEBUG if standard.verbose >= 2 else logging.INFO)
        if standard.print_args:
            print(self.program, shlex.join(words), file=sys.stderr)
        return values

    def _name_arguments(self, words: list[str]) -> dict[str, Any]:
        extra = len(words) - len(self.arguments)
        takes_more = any(kind is not str for kind in self.arguments.values())
        if extra < 0 or (extra and not takes_more):
            expected = f"at least {len(self.arguments)}" if takes_more else len(self.arguments)
            raise _WrongUsage(f"expected {expected} arguments, found {len(words)}")
        rest = iter(words)
        return {
            name: next(rest) if kind is str else [next(rest) for _ in range(extra + 1)]
            for name, kind in self.arguments.items()
        }


def _split(words: list[str]) -> tuple[list[str], list[str]]:
    """Split into options and arguments at the first non-option or `--`, and drop that `--`."""
    others = (index for index, word in enumerate(words) if word == "--" or word[:2] != "--")
    end = next(others, len(words))
    arguments = words[end:]
    if "--" in arguments:
        arguments.remove("--")
    return words[:end], arguments


def _protect_configs(options: list[tuple[str, Any]], arguments: list[str]) -> None:
    """Refuse to overwrite a `--config` file. Jobs protect their inputs, but never see this one."""
    overlap = Overlap()
    for name, path in options:
        if name == "config":
            overlap.add_input(path)
    outputs = [value for name, value in options if name.startswith("write_")]
    for word in [*arguments, *outputs] if overlap.inputs else ():
        for path in [word, *re.split("[:,]", word)[1:]]:
            overlap.add_output(path)
