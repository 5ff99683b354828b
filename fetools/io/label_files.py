"""HTK's labels, with a warning for the slips that its own programs pass over."""

import re
from itertools import pairwise

import htk_io
from fetools.errors import log
from fetools.htk_errors import htk_errors
from fetools.io.blanks import warn_of_odd_blanks

_LIKE_A_PATTERN = re.compile(r"\*/|.*\.(lab|rec)\Z")


@htk_errors()
def parse_checked_mlf(data: bytes, name: str) -> htk_io.Mlf:
    mlf = htk_io.parse_mlf(data, name)
    warn_of_odd_blanks(name, enumerate(data.splitlines(), 1))
    faults: dict[str, list[str]] = {}
    seen: dict[str, htk_io.Transcription] = {}
    for pattern, content in mlf.entries:
        if not isinstance(content, htk_io.LabelFolder):
            is_rival = seen.setdefault(pattern, content) != content
            if (
                fault := "it is there twice, and the first is taken"
                if is_rival
                else _fault(content)
            ):
                faults.setdefault(fault, []).append(pattern)
    for fault, (first, *others) in faults.items():
        log.warning(f"{name}, {first}{f' and {len(others)} others' if others else ''}: {fault}")
    if not mlf.entries:
        log.warning(f"{name}: it has no entries")
    return mlf


@htk_errors()
def parse_checked_labels(data: bytes, name: str) -> htk_io.Transcription:
    transcription = htk_io.parse_labels(data, name)
    warn_of_odd_blanks(name, enumerate(data.splitlines(), 1))
    if fault := _fault(transcription) if any(transcription) else "it has no labels":
        log.warning(f"{name}: {fault}")
    return transcription


def _fault(transcription: htk_io.Transcription) -> str:
    for labels in transcription:
        if any(label.start is None and _LIKE_A_PATTERN.match(label.name) for label in labels):
            return "a label looks like the next entry's name, so a closing full stop is missing"
        spans = [(a.start, a.end) for a in labels if a.start is not None and a.end is not None]
        if any(end < start for start, end in spans if end >= 0):
            return "a label ends before it starts"
        if any(later[0] < earlier[0] for earlier, later in pairwise(spans) if later[0] >= 0):
            return "the labels are not in the order of their times"
    return ""
