"""Copy, code and convert HTK parameter files: a replacement for HCopy."""

import os

import numpy as np

from fetools.commands.common.messages import describe_error, reporting_as
from fetools.commands.common.version import version_text
from fetools.commands.hcopy.arguments import USAGE, parse_command_line
from fetools.errors import log
from fetools.files.outputs import write_whole
from fetools.hcopy.configuration import describe, load_config
from fetools.hcopy.job import copy_htk_files
from fetools.htk_errors import htk_errors


def run(arguments: list[str]) -> int:
    """Run hcopy. As in HTK, the exit status after an error is the error number modulo 256."""
    # Overflow from absurd settings shows as infinity, which is refused before it is written.
    with reporting_as("hcopy"), np.errstate(all="ignore"):
        try:
            _run(arguments)
        except Exception as error:
            log.error(describe_error(error, "cut long recordings into shorter files"))
            return (getattr(error, "number", None) or 1) % 256
    return 0


def _run(arguments: list[str]) -> None:
    if arguments in (["--version"], ["--help"]):
        arguments = ["-V"] if arguments == ["--version"] else []
    command = parse_command_line(arguments)
    if "A" in command.switches:
        _print(" ".join(["hcopy", *arguments]))
    config = load_config(command.configs)
    if "D" in command.switches:
        _print(describe(config))
    if "V" in command.switches:
        _print(version_text("hcopy"))
    if not command.files:
        if "V" not in command.switches:
            _print(USAGE)
        return
    with htk_errors():
        trace = config.get("TRACE", 0, "HCOPY") if command.trace is None else command.trace

    def report(sources: list[str], target: str) -> None:
        if trace & 1:
            _print(f"{' + '.join(sources)} -> {target}")

    jobs, options = command.jobs(), command.options
    copy_htk_files(jobs, config, options, scripts=command.scripts, on_copied=report)


def _print(text: str) -> None:
    write_whole("-", [os.fsencode(text), b"\n"])
