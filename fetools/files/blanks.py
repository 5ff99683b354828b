"""Unicode spaces and invisible characters, which Kaldi and HTK treat as part of a word."""

import re
from collections.abc import Iterable

from fetools.errors import log

_ODD = re.compile("[\x85\xa0\u1680\u2000-\u200b\u2028\u2029\u202f\u205f\u2060\u3000\ufeff]")
_MAX_SHOWN = 5


def odd_blank(text: str) -> str:
    """Describe the first such character in the text, or return "" if there is none."""
    found = None if text.isascii() else _ODD.search(text)
    return f"U+{ord(found[0]):04X}, which only looks like a blank" if found else ""


def warn_of_odd_blanks(name: str, lines: Iterable[tuple[int, str]]) -> None:
    found = [
        f"U+{ord(odd[0]):04X} on line {number}"
        for number, line in lines
        if (odd := _ODD.search(line.removeprefix("\ufeff")))
    ]
    if found:
        more = f" and {len(found) - _MAX_SHOWN} more" if len(found) > _MAX_SHOWN else ""
        log.warning(
            f"{name}: what looks like a blank is part of a word: {', '.join(found[:_MAX_SHOWN])}"
            f"{more}; to separate words, use a plain space"
        )
