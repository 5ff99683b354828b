"""The commands: one module each, whose `run(arguments)` returns the exit status."""

import gc
import os
import signal
import sys
from importlib import import_module
from types import ModuleType
from typing import NoReturn

from fetools.files.publishing import ENDING_SIGNALS
from fetools.registry import FRONT_ENDS

COMMANDS = (
    "remove-noise",
    "train-speech-prior",
    *(entry.command for entry in FRONT_ENDS.values()),
    "train-wpdam",
    "compute-subband-weights",
    "fuse-subband-scores",
    "apply-pmc",
    "compute-pmc-likes",
    "hcopy",
    "convert-audio",
    "convert-feats",
    "convert-labels",
    "convert-model",
    "add-noise",
    "train-hmm",
    "compute-hmm-likes",
    "decode-hmm",
    "plot-feats",
)

# These run only as `fetools NAME`, because their names are too common for standalone programs.
SUBCOMMANDS = ("info", "copy-steps")

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_REUSED_BYTES = 4 << 20
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def main() -> int:
    """Run the command that this program was started as, or the one that follows `fetools`."""
    name, arguments = os.path.splitext(os.path.basename(sys.argv[0]))[0], sys.argv[1:]
    name = name.lower()  # may be HCopy, through a link or on a case-insensitive file system
    if name not in COMMANDS:
        has_command = bool(arguments) and arguments[0] in COMMANDS + SUBCOMMANDS
        name = arguments.pop(0) if has_command else "fetools"
    # Set before numpy loads. Our matrices are small, and many jobs share a node.
    for variable in _THREAD_LIMITS:
        os.environ.setdefault(variable, "1")
    # Once it has freed a block this large, glibc keeps smaller ones for reuse. Otherwise each of
    # numpy's temporary arrays comes fresh from the system, at a page fault for every 4 KiB.
    bytes(_REUSED_BYTES)
    for number in ENDING_SIGNALS:
        if signal.getsignal(number) == signal.SIG_DFL:  # under nohup, SIGHUP stays ignored
            signal.signal(number, _interrupt)
    try:
        return int(_load(name).run(arguments))
    except KeyboardInterrupt as interruption:
        print(f"ERROR ({name}) interrupted", file=sys.stderr)
        return 128 + int(interruption.args[0] if interruption.args else signal.SIGINT)


def _load(name: str) -> ModuleType:
    """Import a command. Its objects last until exit, so the garbage collector can skip them."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    module = import_module(module_of(name))
    gc.freeze()
    return module


def module_of(name: str) -> str:
    return "fetools.commands." + ("umbrella" if name == "fetools" else name.replace("-", "_"))


def _interrupt(number: int, frame: object) -> NoReturn:
    """Treat a signal like Ctrl-C, so that a job killed by a scheduler leaves no partial files."""
    raise KeyboardInterrupt(number)
