"""NIST's CTM files, as Kaldi writes them: `key channel start duration word [confidence]`."""

import math
from collections import defaultdict

from fetools.errors import FetoolsError
from fetools.files.text import TextFile
from fetools.labels.tiers import DECIMALS, Interval, Labels, Tier


def parse_ctm(file: TextFile) -> dict[str, Labels]:
    """If a key has several channels, each gets a tier."""
    channels: dict[str, dict[str, Tier]] = defaultdict(lambda: defaultdict(list))
    for number, row in file.rows():
        if row[0].startswith(";;"):
            continue
        try:
            key, channel, start, length, word = row[:5]
            end = round(float(start) + float(length), DECIMALS)
            if not 0 <= float(start) <= end < math.inf or (
                row[5:] and row[5] != "NA" and math.isnan(float(row[5]))
            ):
                raise ValueError
        except ValueError:
            raise FetoolsError(
                f"{file.place(number)}: a line of a CTM is 'key channel start duration word', in "
                f"seconds with decimal points, not '{' '.join(row)[:200]}'"
            ) from None
        channels[key][channel].append(Interval(float(start), end, word))
    return {
        key: Labels(
            {
                f"{name} - words" if len(own) > 1 else "words": sorted(tier)
                for name, tier in own.items()
            }
        )
        for key, own in channels.items()
    }


def format_ctm(key: str, labels: Labels) -> bytes:
    lines = []
    for start, end, text in labels.main_tier():
        if len(text.split()) > 1:
            raise FetoolsError(f"a CTM cannot hold the blank in the label {text[:60]!r}")
        length = round(end, DECIMALS) - round(start, DECIMALS)
        lines.append(f"{key} 1 {_seconds(start)} {_seconds(length)} {text}\n")
    return "".join(lines).encode(errors="surrogateescape")


def _seconds(time: float) -> str:
    text = f"{time:.{DECIMALS}f}"
    return text[: 2 - DECIMALS] + text[2 - DECIMALS :].rstrip("0")
