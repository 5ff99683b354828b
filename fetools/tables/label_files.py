"""HTK label files, checked for mistakes that HTK's own programs ignore."""

import os
import re
from itertools import pairwise

import htk_io
from fetools.errors import FetoolsError, log
from fetools.files.blanks import warn_of_odd_blanks
from fetools.htk_errors import htk_errors

_LIKE_A_PATTERN = re.compile(r"\*/|.*\.(lab|rec)\Z")


@htk_errors()
def parse_checked_mlf(data: bytes, name: str) -> htk_io.Mlf:
    mlf = htk_io.parse_mlf(data, name)
    warn_of_odd_blanks(name, enumerate(map(os.fsdecode, data.splitlines()), 1))
    seen: dict[str, htk_io.Transcription] = {}
    for pattern, content in mlf.entries:
        if not isinstance(content, htk_io.LabelFolder):
            if seen.setdefault(pattern, content) != content:
                raise FetoolsError(f"{name}, {pattern}: it is there twice, with different labels")
            _check(content, f"{name}, {pattern}")
    if not mlf.entries:
        log.warning(f"{name}: it has no entries")
    return mlf


@htk_errors()
def parse_checked_labels(data: bytes, name: str) -> htk_io.Transcription:
    transcription = htk_io.parse_labels(data, name)
    warn_of_odd_blanks(name, enumerate(map(os.fsdecode, data.splitlines()), 1))
    _check(transcription, name)
    if not any(transcription):
        log.warning(f"{name}: it has no labels")
    return transcription


def _check(transcription: htk_io.Transcription, place: str) -> None:
    for labels in transcription:
        if any(label.start is None and _LIKE_A_PATTERN.match(label.name) for label in labels):
            raise FetoolsError(
                f"{place}: a label looks like the next entry's name, so a closing full stop is "
                "missing"
            )
        spans = [(a.start, a.end) for a in labels if a.start is not None and a.end is not None]
        if any(end < start for start, end in spans if end >= 0):
            raise FetoolsError(f"{place}: a label ends before it starts")
        if any(later[0] < earlier[0] for earlier, later in pairwise(spans) if later[0] >= 0):
            log.warning(f"{place}: the labels are not in the order of their times")
