"""Characters that look like a blank, or like nothing, and that Kaldi and HTK take for letters."""

import re
from collections.abc import Iterable

from fetools.errors import log

_ODD = re.compile("[\x85\xa0\u1680\u2000-\u200b\u2028\u2029\u202f\u205f\u2060\u3000\ufeff]")
_MOST_NAMED = 5


def odd_blank(text: str) -> str:
    """The first in the text, in words, or nothing."""
    found = None if text.isascii() else _ODD.search(text)
    return f"U+{ord(found[0]):04X}, which only looks like a blank" if found else ""


def warn_of_odd_blanks(name: str, lines: Iterable[tuple[int, str]]) -> None:
    found = [
        f"U+{ord(odd[0]):04X} on line {number}"
        for number, line in lines
        if (odd := _ODD.search(line.removeprefix("\ufeff")))
    ]
    if found:
        more = f" and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
        log.warning(
            f"{name}: what looks like a blank is part of a word: {', '.join(found[:_MOST_NAMED])}"
            f"{more}; if it is to part words, put a plain space"
        )
