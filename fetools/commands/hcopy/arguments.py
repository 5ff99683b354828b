"""HCopy's command line: flags, then `source [+ source ...] target` any number of times."""

import math
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from fetools.errors import log
from fetools.files.option_files import parse_option, split_option
from fetools.files.outputs import OutputOptions
from fetools.hcopy.coding import HcopyError, statuses
from fetools.hcopy.options import CopyOptions
from fetools.options import declarations
from htk_io import read_script

USAGE = """\
Copy, code and convert HTK parameter files: a replacement for HCopy.

USAGE: hcopy [options] src [+ src ...] tgt ...

Times are in units of 100 ns.

 -C file    Read a config; may be repeated
 -S file    Add the words of a script file to the arguments
 -F fmt     Source format, in place of SOURCEFORMAT
 -O fmt     Target format, in place of TARGETFORMAT: HTK, NOHEAD or WAV
 -s t       Start at time t
 -e t       End at time t; below 0 counts from the end
 -x s [n]   Keep the n-th label called s
 -n i [j]   Keep labels i to j, from 1; below 0 counts from the end
 -a i       Level of the labels for -x and -n (default 1)
 -m t       Widen the cut by t at both ends
 -I mlf     Look for source labels in an MLF; may be repeated
 -L dir     Folder of the source labels
 -X ext     Extension of label files (default lab)
 -i mlf     Write the target labels to an MLF
 -l dir     Folder of the target labels
 -G fmt     Source label format: HTK, TIMIT, ESPS or SCRIBE
 -P fmt     Target label format: HTK or ESPS
 -T n       Trace: 1 prints each job
 -t n       Width of trace lines; accepted, but lines are never wrapped
 -A         Print the command line
 -D         Print the config
 -V         Print the version
 --overwrite=true   Replace audio that fetools did not write"""

_TEXT_FLAGS = {
    "F": "source_format",
    "O": "target_format",
    "L": "source_label_folder",
    "X": "label_extension",
    "i": "target_mlf",
    "l": "target_label_folder",
    "G": "source_label_format",
    "P": "target_label_format",
}
_LABEL_FLAGS = "xnILXilGP"
_INTEGER = re.compile(r"[-+]?[0-9]{1,9}")
_MAX_TIME = 1e15


@dataclass
class CommandLine:
    """The parsed arguments. `switches` holds the letters of the flags that were given."""

    switches: set[str] = field(default_factory=set)
    configs: list[str] = field(default_factory=list)
    scripts: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    trace: int | None = None
    options: CopyOptions = CopyOptions()

    def choose(self, **changes: Any) -> None:
        self.options = replace(self.options, **changes)

    def jobs(self) -> Iterator[tuple[list[str], str]]:
        words = deque(self.files)
        while words:
            sources = [words.popleft()]
            while len(words) > 1 and words[0] == "+":
                words.popleft()
                sources.append(words.popleft())
            if words and words[0] != "+":
                yield sources, words.popleft()
            elif words or len(sources) > 1 or len(self.files) == 1:
                raise _usage_error(f"a target is missing after '{sources[-1]}'")
            else:
                log.warning(f"'{sources[0]}' is a source without a target, and is left out")


def parse_command_line(arguments: list[str]) -> CommandLine:
    command = CommandLine()
    words = _take_shell_flags(command, deque(arguments))
    with statuses.failing_as(statuses.START_UP):
        for script in command.scripts:
            words.extend(read_script(script))
    while words and re.match(r"-[^0-9]", words[0]):
        _take_flag(command, words.popleft(), words)
    command.files = list(words)
    if command.scripts and not words:
        raise _usage_error(f"{command.scripts[-1]}: the script names no files")
    command.choose(copy_labels=not command.switches.isdisjoint(_LABEL_FLAGS))
    return command


def _take_shell_flags(command: CommandLine, words: deque[str]) -> deque[str]:
    """Consume the flags that may appear anywhere (HShell's), and return the other words."""
    rest: deque[str] = deque()
    while words:
        word = words.popleft()
        if word in ("-A", "-D", "-V"):
            command.switches.add(word[1])
        elif word.startswith("--") and split_option(word)[0] == "overwrite":
            command.choose(overwrite=parse_option(word, declarations([OutputOptions]))[1])
        elif word in ("-C", "-S"):
            (command.configs if word == "-C" else command.scripts).append(_text(word, words))
        else:
            rest.append(word)
    return rest


def _take_flag(command: CommandLine, flag: str, words: deque[str]) -> None:
    letter = flag[1:]
    command.switches.add(letter)
    match letter:
        case "s":
            command.choose(start=_time(flag, words, 0))
        case "e":
            command.choose(end=_time(flag, words, -_MAX_TIME))
        case "m":
            command.choose(margin=_time(flag, words, 0))
        case "x":
            name = _text(flag, words)
            occurrence = _integer(flag, words, 1) if _is_integer_next(words) else 1
            command.choose(named_label=(name, occurrence))
        case "n":
            first = _integer(flag, words)
            last = _integer(flag, words) if _is_integer_next(words) else first
            command.choose(label_range=(first, last))
        case "a":
            command.choose(label_level=_integer(flag, words, 1))
        case "T":
            command.trace = _integer(flag, words, 0, 16)
        case "t":
            _integer(flag, words, 0)
        case "I":
            command.choose(source_mlfs=[*command.options.source_mlfs, _text(flag, words)])
        case _ if letter in _TEXT_FLAGS:
            command.choose(**{_TEXT_FLAGS[letter]: _text(flag, words)})
        case _:
            raise _usage_error(f"unknown flag {flag}; run hcopy alone for the list")


def _text(flag: str, words: deque[str]) -> str:
    if not words:
        raise _usage_error(f"{flag} needs a value")
    return words.popleft()


def _is_integer_next(words: deque[str]) -> bool:
    return bool(words and _INTEGER.fullmatch(words[0]))


def _integer(flag: str, words: deque[str], low: float = -math.inf, high: float = math.inf) -> int:
    if not _is_integer_next(words):
        message = f"{flag} needs an integer, not '{_text(flag, words)}'"
        raise HcopyError(message, statuses.NOT_A_NUMBER)
    return int(_within(flag, int(words.popleft()), low, high))


def _time(flag: str, words: deque[str], low: float) -> float:
    text = _text(flag, words)
    try:
        value = float(text)
    except ValueError:
        message = f"{flag} needs a time in units of 100 ns, not '{text}'"
        raise HcopyError(message, statuses.NOT_A_NUMBER) from None
    return _within(flag, value, low, _MAX_TIME)


def _within(flag: str, value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        message = f"{flag} {value:g} must lie between {low:g} and {high:g}"
        raise HcopyError(message, statuses.OUT_OF_RANGE)
    return value


def _usage_error(message: str) -> HcopyError:
    return HcopyError(message, statuses.USAGE)
