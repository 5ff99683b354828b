"""A command's help, made from its docstring and its option fields."""

import textwrap
from typing import TYPE_CHECKING

from fetools.options import describe_default, flag_of, meaning, value_type

if TYPE_CHECKING:
    from fetools.cli.common.command import Command

_WIDTH = 100


def synopsis(command: "Command") -> str:
    arguments = (
        f"<{name.replace('_', '-')}>{'' if kind is str else '...'}"
        for name, kind in command.arguments.items()
    )
    return " ".join([command.name, "[options]", *arguments])


def help_text(command: "Command") -> str:
    lines = [f"Usage: {synopsis(command)}", "", command.description, "", "Options:"]
    options = dict.fromkeys(command.options.values())  # once each, however many names they have
    column = max(len(flag_of(declared)) for declared in options) + 3
    for declared in options:
        kind, default = value_type(declared).__name__, describe_default(declared)
        facts = f"{kind}, default = {default}" if default else kind
        lines += textwrap.wrap(
            f"{meaning(declared)} ({facts})",
            _WIDTH,
            initial_indent=f"  {flag_of(declared)}".ljust(column) + ": ",
            subsequent_indent=" " * (column + 2),
            break_on_hyphens=False,
        )
    return "\n".join(lines)
