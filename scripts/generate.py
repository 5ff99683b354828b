"""Rewrites all that follows from the lists of commands and public names. `make docs` runs it."""

import re
from pathlib import Path

from command_reference import reference

import fetools
from fetools.commands import COMMANDS

ROOT = Path(__file__).resolve().parents[1]

_PUBLIC: dict[str, dict[str, str]] = vars(fetools)["_PUBLIC"]
_MODULES: dict[str, str] = vars(fetools)["_MODULES"]


def generated() -> dict[str, str]:
    """The text that each file should have."""
    scripts = "".join(
        f'{name} = "fetools.commands:main"\n' for name in ["fetools", *sorted(COMMANDS)]
    )
    return {
        "docs/commands.md": reference() + "\n",
        "docs/library.md": _with_section("docs/library.md", r"## All names\n\n", r"\Z", _table()),
        "fetools/__init__.pyi": _stub(),
        "pyproject.toml": _with_section(
            "pyproject.toml", r"\[project.scripts]\n", r"\n\[", scripts
        ),
    }


def _with_section(path: str, start: str, end: str, text: str) -> str:
    old = (ROOT / path).read_text("utf-8")
    return re.sub(f"({start}).*?(?={end})", lambda head: head[1] + text, old, count=1, flags=re.S)


def _table() -> str:
    rows = ["| Subject | Names |", "|---|---|"]
    for subject, modules in _PUBLIC.items():
        names = " ".join(modules.values()).split()
        rows.append(f"| {subject} | {', '.join(f'`{name}`' for name in names)} |")
    return "\n".join([*rows, ""])


def _stub() -> str:
    lines = [f"from fetools.{module} import {name} as {name}" for name, module in _MODULES.items()]
    return "\n".join(
        ["# Written by `make docs`, for type checkers.", *lines, "__version__: str", ""]
    )


if __name__ == "__main__":
    for path, text in generated().items():
        if not (ROOT / path).exists() or (ROOT / path).read_text("utf-8") != text:
            (ROOT / path).write_text(text, "utf-8")
    for name in COMMANDS:
        if not (ROOT / "bin" / name).exists():
            (ROOT / "bin" / name).symlink_to("fetools")
