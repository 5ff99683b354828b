"""The N-best lists of a master label file, by utterance."""

import posixpath
from collections.abc import Sequence
from typing import NamedTuple

from fetools.errors import FetoolsError
from fetools.files.streams import display_name, read_bytes
from fetools.htk_errors import htk_errors
from fetools.tables.label_files import parse_checked_mlf
from htk_io import LabelFolder, Transcription

_TIME_ROUNDING = 1e4  # 1 ms: HVite holds times as floats


class NbestList(NamedTuple):
    pattern: str
    hypotheses: Transcription


def read_nbest_lists(rxfilenames: Sequence[str]) -> list[dict[str, NbestList]]:
    """Read each stream's lists, keyed by base name without extension. The keys must agree."""
    streams = [_read(name) for name in rxfilenames]
    keys = dict.fromkeys(key for stream in streams for key in stream)
    for number, name in enumerate(map(display_name, rxfilenames)):
        if missing := next((key for key in keys if key not in streams[number]), None):
            raise FetoolsError(f"key {missing}: missing from stream {number} ({name})")
    return streams


def _leaves_frames_out(transcription: Transcription) -> bool:
    """Whether the hypotheses cover different durations, so that their scores are not comparable."""
    hypotheses = filter(None, transcription)
    lengths = [sum((each.end or 0) - (each.start or 0) for each in labels) for labels in hypotheses]
    return max(lengths, default=0) - min(lengths, default=0) > _TIME_ROUNDING


@htk_errors()
def _read(rxfilename: str) -> dict[str, NbestList]:
    name = display_name(rxfilename)
    lists: dict[str, NbestList] = {}
    for pattern, content in parse_checked_mlf(read_bytes(rxfilename), name).entries:
        key = posixpath.splitext(posixpath.basename(pattern))[0]
        if isinstance(content, LabelFolder):
            raise FetoolsError(f"{name}: {pattern} points to a folder, and holds no hypotheses")
        if key in lists:
            raise FetoolsError(
                f"{name}: key {key} is there twice, as {lists[key].pattern} and {pattern}; "
                "give each file a name of its own"
            )
        lists[key] = NbestList(pattern, content)
    if gapped := next((key for key in lists if _leaves_frames_out(lists[key].hypotheses)), None):
        raise FetoolsError(
            f"{name}: the labels of {gapped} leave frames out, and their scores with them; "
            "give silence an output symbol in HVite's dictionary, not []"
        )
    return lists
