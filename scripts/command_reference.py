"""The command reference, `docs/commands.md`, from the commands themselves."""

from collections.abc import Iterable, Iterator
from dataclasses import Field
from importlib import import_module
from typing import Any

from fetools.commands import COMMANDS, SUBCOMMANDS, module_of
from fetools.commands.common.command import Command
from fetools.commands.common.usage import synopsis
from fetools.files.option_files import StandardOptions
from fetools.frontends.writer import StorageOptions
from fetools.options import Options, declarations, describe_default, flag, meaning
from fetools.running.audio_job import LoopOptions

_SHARED: dict[str, type[Options]] = {
    "Standard options": StandardOptions,
    "Audio options": LoopOptions,
    "Storage options": StorageOptions,
}


def reference() -> str:
    lines = [
        "# Commands",
        "",
        "Made from the options by `make docs`. Each command is also `fetools <command>`, and takes",
        "the [standard options](#standard-options). `hcopy` has [its own page](htk.md).",
    ]
    for name in SUBCOMMANDS + COMMANDS:
        command = import_module(module_of(name)).run
        if isinstance(command, Command):
            lines += _section(command)
    for title, group in _SHARED.items():
        lines += ["", f"## {title}", *_table(declarations([group]).values())]
    return "\n".join(lines)


def _section(command: Command) -> Iterator[str]:
    yield from ["", f"## {command.program}", "", f"    {synopsis(command)}", ""]
    for line in command.description.splitlines():
        text = line.replace("<", r"\<")
        yield "  " + line if line.startswith("  ") else text + "\n" * text.endswith(":")
    groups = command.groups.values()
    yield from _table(declarations(g for g in groups if g not in _SHARED.values()).values())
    shared = [title for title, group in _SHARED.items() if group in groups]
    links = [f"[{title.lower()}](#{title.lower().replace(' ', '-')})" for title in shared]
    yield from ["", f"Also the {' and the '.join(links)}."] if links else []


def _table(options: Iterable[Field[Any]]) -> list[str]:
    cells = (
        (f"`{flag(o.name)}`", describe_default(o), _escaped(meaning(o)))
        for o in dict.fromkeys(options)
    )
    rows = [f"| {' | '.join(row)} |" for row in cells]
    return ["", "| Option | Default | Meaning |", "|---|---|---|", *rows] if rows else []


def _escaped(text: str) -> str:
    return text.replace("|", r"\|").replace("<", r"\<")
