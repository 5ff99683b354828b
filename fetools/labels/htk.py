"""HTK's labels, in which a word is named on the line of its first phone."""

from bisect import bisect_left

import htk_io
from fetools.errors import FetoolsError
from fetools.labels.tiers import DECIMALS, ROUNDING, Interval, Labels, Tier

_UNITS_PER_SECOND = 10**DECIMALS
_LEVELS = ("words", "phones", "states")
_PAUSES = ("sp", "sil")


def from_htk(transcription: htk_io.Transcription) -> Labels:
    """Of an N-best list, only the best is taken."""
    lines = transcription[0]
    if all(line.start is None for line in lines):
        return Labels(untimed=[word for line in lines for word in _names(line)])
    lowest = []
    for line, following in zip(lines, [*lines[1:], None], strict=True):
        end = following.start if following and line.end is None else line.end
        if line.start is None or end is None or end < line.start:
            raise FetoolsError(f"the label {line.name!r} lacks a time, or ends before it starts")
        lowest.append(Interval(line.start / _UNITS_PER_SECOND, end / _UNITS_PER_SECOND, line.name))
    depth = max(len(line.auxiliary) for line in lines) + 1
    names = [*_LEVELS, *(f"level {n}" for n in range(len(_LEVELS), depth))][:depth]
    tiers = [_higher_tier(lines, lowest, level) for level in range(depth - 1, 0, -1)]
    return Labels(dict(zip(names, [*tiers, lowest], strict=True)))


def to_htk(labels: Labels) -> htk_io.Transcription:
    if labels.untimed:
        return [[htk_io.Label(word) for word in labels.untimed]]
    words, phones = labels.named("words"), labels.named("phones")
    if words is None or not phones:
        words, phones = [], labels.main_tier()
    starts, firsts = [phone.start for phone in phones], dict[int, str]()
    for word in words:
        first = bisect_left(starts, word.start - 10**-DECIMALS)
        if first in firsts or first == len(starts) or starts[first] > word.start + ROUNDING:
            raise FetoolsError(
                f"no phone starts with the word {word.text!r} at {word.start:g} s, as HTK needs; "
                "pick one tier with --tier"
            )
        firsts[first] = word.text
    return [
        [
            htk_io.Label(
                text,
                start * _UNITS_PER_SECOND,
                end * _UNITS_PER_SECOND,
                auxiliary=((firsts[n], None),) if n in firsts else (),
            )
            for n, (start, end, text) in enumerate(phones)
        ]
    ]


def _names(line: htk_io.Label) -> list[str]:
    return [line.name, *(name for name, _ in line.auxiliary)]


def _higher_tier(lines: list[htk_io.Label], lowest: Tier, level: int) -> Tier:
    """A label lasts until the next on its level, or until a gap, but without a final pause."""
    tier: Tier = []
    is_open, is_pause, previous_end = False, False, 0.0
    for line, (start, end, _) in zip(lines, lowest, strict=True):
        names = _names(line)
        is_pause = names[level - 1] in _PAUSES if len(names) >= level else is_pause
        if len(names) > level:
            tier.append(Interval(start, end, names[level]))
            is_open = True
        elif (is_open := is_open and start - previous_end < ROUNDING / 2) and not is_pause:
            tier[-1] = tier[-1]._replace(end=end)
        previous_end = end
    return tier
