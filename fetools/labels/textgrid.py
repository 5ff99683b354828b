"""Praat's TextGrids, which the package praatio parses and formats."""

import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE

from praatio.utilities import textgrid_io
from praatio.utilities.errors import PraatioException

from fetools.errors import FetoolsError, log
from fetools.labels.tiers import Interval, Labels, in_lanes

_TIME = re.compile(r"^(\s*(?:xmin|xmax|number) ?= ?)(-?[0-9.]+(?:e[-+]?[0-9]+)?)", re.MULTILINE)


def decoded(data: bytes) -> str:
    """Praat saves text as UTF-16 with a byte-order mark, as UTF-8, or as Latin-1."""
    try:
        return data.decode(
            "utf-16" if data.startswith((BOM_UTF16_BE, BOM_UTF16_LE)) else "utf-8-sig"
        )
    except UnicodeDecodeError:
        return data.decode("latin-1")


def parse_textgrid(text: str, name: str) -> Labels:
    if "ooTextFile" not in text[:100] or "chronological" in text[:100]:
        raise FetoolsError("this is no TextGrid that we read; in Praat, use 'Save as text file'")
    # praatio misreads a time that has an exponent or a minus sign.
    if any(float(time) < 0 for _, time in _TIME.findall(text)):
        raise FetoolsError("it has times before 0; in Praat, use 'Shift times to'")
    text = "\n".join(filter(str.strip, re.split(r"\r\n?|\n", text))).replace(
        '"TextGrid"', '"TextGrid"\n', 1
    )
    text = _TIME.sub(lambda found: f"{found[1]}{float(found[2]):.12f}", text) + "\n"
    try:
        grid = textgrid_io.parseTextgridStr(text, includeEmptyIntervals=True)
        labels = Labels(duration=float(grid["xmax"]))
        tiers = [each for each in grid["tiers"] if each["class"] == "IntervalTier"]
        for number, tier in enumerate(tiers, 1):
            title = f"{tier['name']} {number}" if tier["name"] in labels.tiers else tier["name"]
            labels.tiers[title] = [
                Interval(float(a), float(b), c) for a, b, c in tier["entries"] if c
            ]
    except (PraatioException, ValueError, IndexError):
        raise FetoolsError("a damaged or truncated TextGrid") from None
    stated = sum(map(int, re.findall(r"^\s*intervals: size ?= ?([0-9]+)", text, re.MULTILINE)))
    if stated > sum(len(tier["entries"]) for tier in tiers):
        raise FetoolsError("a truncated TextGrid: it has fewer intervals than it states")
    if len(tiers) < len(grid["tiers"]):
        log.warning(f"{name}: its point tiers are left out")
    return labels


def format_textgrid(labels: Labels) -> bytes:
    """Gaps become empty intervals, and intervals of no length are left out."""
    labels.require_times()
    lanes = {
        title: lane
        for name, tier in (labels.tiers or {"words": []}).items()
        for title, lane in in_lanes(name, tier).items()
    }
    if not (end := max([labels.duration, *(lane[-1].end for lane in lanes.values() if lane)])):
        raise FetoolsError("it has no labels, and so no length; give the recordings with --audio")
    tiers = [
        {"class": "IntervalTier", "name": name, "xmin": 0, "xmax": end, "entries": lane}
        for name, lane in lanes.items()
    ]
    text = textgrid_io.getTextgridAsStr(
        {"xmin": 0, "xmax": end, "tiers": tiers}, "long_textgrid", True
    )
    try:
        return str(text).encode()
    except UnicodeEncodeError:
        raise FetoolsError("a label is not UTF-8; convert the source, as with iconv") from None
