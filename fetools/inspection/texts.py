"""Describing configs, labels and other text files."""

import re

import htk_io
from fetools.files.streams import read_bytes
from fetools.files.text import TextFile
from fetools.htk_errors import htk_errors
from fetools.inspection.summaries import Facts, duration, spread
from fetools.tables.label_files import parse_checked_mlf

_SEGMENT = re.compile(r"\S+\s+(\S+)\s+([0-9]+\.?[0-9]*)\s+([0-9]+\.?[0-9]*)(\s+[0-9]+)?")
_TIMED_LABEL = re.compile(r"[0-9]+\s+[0-9]+\s+\S.*")


@htk_errors()
def of_mlf(name: str) -> Facts:
    mlf = parse_checked_mlf(read_bytes(name), name)
    return {"content": "HTK master label file", "entries": str(len(mlf.entries))}


@htk_errors()
def of_cepstral_norm(name: str) -> Facts:
    norm = htk_io.parse_cepstral_norm(read_bytes(name), name)
    sizes = {title.lower(): f"{len(vector)} values" for title, vector in norm.vectors.items()}
    return {"content": "HTK normalisation statistics"} | sizes


@htk_errors()
def of_settings(name: str) -> Facts | None:
    """Describe a Kaldi or HTK config. Return None for any other text."""
    file = TextFile(name)
    lines = [line for _, line in file.lines() if not line.startswith("#")]
    if lines and all(line.startswith("--") for line in lines):
        options = " ".join(line.partition("#")[0].strip() for line in lines)
        return {"content": "Kaldi config", "options": options}
    if lines and all(re.match(r"(\w+\s*:\s*)?\w+\s*=\s*[^\s\[]+(\s|$)", line) for line in lines):
        entries = htk_io.parse_config(file.data, name).entries
        if any(entry.name.endswith(("KIND", "RATE", "FORMAT", "ORDER")) for entry in entries):
            return {"content": "HTK config"} | {e.name: e.text for e in entries}
    return None


def of_lines(name: str) -> Facts:
    lines = [line for _, line in TextFile(name).lines()]
    segments = list(filter(None, map(_SEGMENT.fullmatch, lines)))
    if len(segments) == len(lines):
        lengths = [float(segment[3]) - float(segment[2]) for segment in segments]
        return {
            "content": f"{len(lines)} segments of {len({s[1] for s in segments})} recordings",
            "length": f"{duration(sum(lengths))} in all; each {spread(lengths, '.2f', ' s')}",
        }
    if all(map(_TIMED_LABEL.fullmatch, lines)):
        return {"content": "labels with times", "labels": str(len(lines))}
    return {
        "content": "text, such as transcripts or a list of names",
        "lines": str(len(lines)),
        "words on a line": spread([len(line.split()) for line in lines], ".0f"),
    }
