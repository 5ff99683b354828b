"""A command's help, made from its docstring and its option fields."""

import inspect
import os
import re
import textwrap
from collections.abc import Callable
from dataclasses import Field
from typing import Any

from fetools.commands import SUBCOMMANDS
from fetools.files.option_files import StandardOptions
from fetools.options import (
    PAPER_SWITCHES,
    declarations,
    describe_default,
    flag,
    flags_of,
    meaning,
    title_of,
    value_type,
)

_WIDTH = 100
_NO_BREAK_SPACE = "\xa0"  # a space at which textwrap does not break a line

# Advice for each HTK flag, keyed by option. A command gives the first whose option it has.
_HTK_FLAGS = {
    "-C": {
        "feature_config": "give HCopy's config as --feature-config=FILE",
        "config": "--config=FILE takes a Kaldi config, and hcopy takes HTK's",
    },
    "-H": {
        "macros": "name the model as an argument, and several files as macros,hmmdefs",
        "config": "this command takes no HTK model",
    },
    "-S": {"config": "name a script as the argument htk:FILE"},
    "-M": {"config": "name the output as the last argument"},
    "-T": {"config": "give --verbose=2"},
    "-V": {"config": "give --version"},
}


class Usage:
    """The arguments and options of a command, as its function declares them."""

    def __init__(self, function: Callable[..., None], main_options: tuple[str, ...] = ()) -> None:
        self.name = function.__module__.rpartition(".")[2].replace("_", "-")
        self.program = f"fetools {self.name}" if self.name in SUBCOMMANDS else self.name
        self.main_options = main_options
        self.description = inspect.getdoc(function) or ""
        parameters = inspect.signature(function).parameters.values()
        self.arguments = {p.name: p.annotation for p in parameters if p.kind != p.KEYWORD_ONLY}
        self.groups = {p.name: p.annotation for p in parameters if p.kind == p.KEYWORD_ONLY}
        self.options = declarations([*self.groups.values(), StandardOptions])


def synopsis(command: Usage) -> str:
    arguments = (
        f"<{name.replace('_', '-')}>{'' if kind is str else '...'}"
        for name, kind in command.arguments.items()
    )
    return " ".join([command.program, "[options]", *arguments])


def help_text(command: Usage) -> str:
    lines = [f"Usage: {synopsis(command)}", "", command.description]
    column = max(len(flag(declared.name)) for declared in command.options.values()) + 3
    for title, options in _sections(command).items():
        lines += ["", f"{title}:", *(_entry(declared, column) for declared in options)]
    return "\n".join(lines)


def htk_flag_hint(arguments: list[str], command: Usage) -> str:
    """The error message for an HTK flag such as -C in the arguments, unless it may be a file."""
    are_enough = len(arguments) == len(command.arguments)
    for word in arguments[:-1] if are_enough else arguments:
        if re.fullmatch("-[A-Za-z]", word) and not os.path.exists(word):
            advice = _HTK_FLAGS.get(word, {})
            remedies = (text for name, text in advice.items() if name in command.options)
            return (
                f"{word} is written as HTK's flags are, and {command.program} takes Kaldi's "
                f"--name=value: {next(remedies, 'see --help')}"
            )
    return ""


def _sections(command: Usage) -> dict[str, list[Field[Any]]]:
    """The main options, then the command's own, then those that it shares with others."""
    main = [command.options[name] for name in command.main_options]
    sections = {"Main options": main, "More options" if main else "Options": []}
    for group in (*command.groups.values(), StandardOptions):
        by_title: dict[str, list[Field[Any]]] = {}
        for declared in flags_of(group):
            if command.options[declared.name] is declared and declared not in main:
                by_title.setdefault(title_of(group, declared.name), []).append(declared)
        for title, options in reversed(by_title.items()):  # a class's fields follow its bases'
            sections.setdefault(title or list(sections)[1], []).extend(options)
    for last in ("Standard options", PAPER_SWITCHES):
        sections[last] = sections.pop(last, [])
    return {title: options for title, options in sections.items() if options}


def _entry(declared: Field[Any], column: int) -> str:
    text, facts = meaning(declared), value_type(declared).__name__
    if default := describe_default(declared):
        facts = f"{facts}, default = {default}".replace(" ", _NO_BREAK_SPACE)
    elif in_words := re.search(r" \((default: [^)]*)\)", text):
        text, facts = text.replace(in_words[0], ""), f"{facts}, {in_words[1]}"
    wrapped = textwrap.fill(
        f"{text} ({facts})",
        _WIDTH,
        initial_indent=f"  {flag(declared.name)}".ljust(column) + ": ",
        subsequent_indent=" " * (column + 2),
        break_on_hyphens=False,
    )
    return wrapped.replace(_NO_BREAK_SPACE, " ")
