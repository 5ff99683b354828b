"""`fetools` by itself: the list of commands, the version and shell completion."""

import inspect
import os
import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Annotated

import typer

from fetools.commands import COMMANDS, SUBCOMMANDS, module_of
from fetools.commands.common.command import Command
from fetools.commands.common.version import version_text
from fetools.errors import FetoolsError, did_you_mean
from fetools.options import choices, flag, value_type


def summary(name: str) -> str:
    """The first line of a command's description."""
    module = import_module(module_of(name))
    text = module.run.description if isinstance(module.run, Command) else module.__doc__
    return str(text).splitlines()[0]


def run(arguments: list[str]) -> int:
    if arguments in ([], ["--help"], ["-h"]) and "_FETOOLS_COMPLETE" not in os.environ:
        print(_help())
        return 0
    if arguments == ["--version"]:
        try:
            print(version_text("fetools"))
        except FetoolsError as error:
            print(f"ERROR (fetools) {error}", file=sys.stderr)
            return 1
        return 0
    if arguments and not arguments[0].startswith("-"):
        hint = did_you_mean(arguments[0], COMMANDS + SUBCOMMANDS) or "; fetools --help lists them"
        print(f"ERROR (fetools) no command '{arguments[0]}'{hint}", file=sys.stderr)
        return 1
    _completing_app()(arguments, prog_name="fetools")
    return 0


def _help() -> str:
    width = max(map(len, COMMANDS))
    lines = [
        "Usage: fetools <command> [arguments]",
        "       fetools <command> --help",
        "       fetools --version | --install-completion | --show-completion",
        "",
        *(f"  {name:{width}}  {summary(name)}" for name in SUBCOMMANDS),
        "",
        "These are also programs of their own:",
        *(f"  {name:{width}}  {summary(name)}" for name in COMMANDS),
    ]
    return "\n".join(lines)


def _completing_app() -> typer.Typer:
    app = typer.Typer(rich_markup_mode=None, pretty_exceptions_enable=False)

    @app.callback()
    def options(version: Annotated[bool, typer.Option("--version")] = False) -> None:
        """Declared for completion; `run` has already answered it."""

    for name in COMMANDS + SUBCOMMANDS:
        command = import_module(module_of(name)).run
        if isinstance(command, Command):
            _declare(command, app)
        else:
            app.command(name, help=summary(name))(lambda: None)
    return app


def _declare(command: Command, app: typer.Typer) -> None:
    """Declare a command to typer for completion only, since typer cannot parse Kaldi's syntax."""
    declare = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    parameters = [
        declare(name, default=typer.Argument(), annotation=kind)
        for name, kind in command.arguments.items()
    ]
    for name, field in command.options.items():
        values = ("true", "false") if value_type(field) is bool else choices(field)
        declared = typer.Option(
            None, flag(name), help=field.metadata["help"], autocompletion=_completer(values)
        )
        parameters.append(declare(name, default=declared, annotation=str))

    def never_called() -> None: ...

    never_called.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    app.command(command.name, help=command.description, add_help_option=False)(never_called)


def _completer(values: tuple[str, ...]) -> Callable[[], list[str]] | None:
    return (lambda: list(values)) if values else None
