"""How labels are read and written: their formats, units and levels."""

import os
import re
from dataclasses import dataclass, replace

from fetools.errors import FetoolsError
from fetools.hcopy.coding import HcopyError, statuses
from fetools.hcopy.coding.settings import UncheckedSettings
from fetools.tables.label_files import parse_checked_labels, parse_checked_mlf
from htk_io import Label, Mlf, Transcription, format_labels, format_mlf, parse_mlf

_TIMIT_PERIOD = 625  # its times count samples at 16 kHz
_SCRIBE_PERIOD = 500
_ESPS_COLOUR = 121
_ESPS_LINE = re.compile(r"\s*([0-9]*\.?[0-9]+)\s+\S+\s+(\S+)\s*")
_SCRIBE_LINE = re.compile(
    r"(?m)^\s*(?:LBB|LBA|UTS)\s*:\s*([0-9]+)\s*,(?:\s*,)?\s*([0-9]+)\s*,\s*(\S.*)"
)


@dataclass(frozen=True, kw_only=True)
class LabelSettings(UncheckedSettings):
    sourcerate: float = 0.0
    htklabeltimescale: float = 1.0
    transalt: int = 0
    translev: int = 0
    striptriphones: bool = False
    labelsquote: str = ""
    nonumescapes: bool = False


class LabelFormats:
    def __init__(self, settings: LabelSettings, source: str, target: str, to_mlf: bool) -> None:
        self._settings, self._source, self._target = settings, source or "HTK", target or "HTK"
        readable = ("HTK", "TIMIT", "ESPS", "SCRIBE")
        writable = ("HTK",) if to_mlf else ("HTK", "ESPS")
        for name, known in ((self._source, readable), (self._target, writable)):
            if name not in known:
                message = f"the label format {name} is not supported here; use {' or '.join(known)}"
                raise HcopyError(message, statuses.USAGE)
        if settings.htklabeltimescale <= 0:
            raise HcopyError("HTKLABELTIMESCALE must be above 0")
        self._style = settings.labelsquote[:1], not settings.nonumescapes

    def parse(self, data: bytes, name: str) -> Transcription:
        """Parse a label file. `adapted` then converts its times to units of 100 ns."""
        if self._source in ("HTK", "TIMIT"):
            return parse_checked_labels(data, name)
        text = "\n".join(os.fsdecode(data).splitlines())
        if self._source == "ESPS":
            return [_parse_esps(text, name)]
        period = self._settings.sourcerate or _SCRIBE_PERIOD
        labels = [
            Label("_".join(words.split()), int(start) * period, int(end) * period)
            for start, end, words in _SCRIBE_LINE.findall(text)
        ]
        if not labels:
            raise FetoolsError(f"{name}: no labels in SCRIBE's format")
        return [labels]

    def parse_mlf(self, data: bytes, name: str) -> Mlf:
        """Parse an MLF. As in HTK, its entries are in the source label format."""
        if self._source in ("HTK", "TIMIT"):
            return parse_checked_mlf(data, name)
        return parse_mlf(
            data, name, lambda lines, _: self.parse(b"\n".join(line for _, line in lines), name)
        )

    def adapted(self, transcription: Transcription) -> Transcription:
        """Convert parsed labels to 100 ns units; apply TRANSALT, TRANSLEV and STRIPTRIPHONES."""
        units = {"HTK": self._settings.htklabeltimescale, "TIMIT": _TIMIT_PERIOD}
        return self._selected(_scaled(transcription, units.get(self._source, 1)))

    def format(self, transcription: Transcription) -> bytes:
        if self._target == "HTK":
            return format_labels(self._in_file_units(transcription), *self._style)
        if len(transcription) > 1 or any(label.end is None for label in transcription[0]):
            raise FetoolsError("ESPS labels need times, and one alternative")
        lines = (
            f"{((label.end or 0) + 0.5) / 1e7:f} {_ESPS_COLOUR} {label.name}\n"
            for label in transcription[0]
        )
        return os.fsencode("#\n" + "".join(lines))

    def format_all(self, entries: list[tuple[str, Transcription]]) -> bytes:
        mlf = Mlf((pattern, self._in_file_units(labels)) for pattern, labels in entries)
        return format_mlf(mlf, *self._style)

    def _in_file_units(self, transcription: Transcription) -> Transcription:
        return _scaled(transcription, 1 / self._settings.htklabeltimescale)

    def _selected(self, transcription: Transcription) -> Transcription:
        alternative, level = self._settings.transalt, self._settings.translev
        if alternative > len(transcription):
            message = f"TRANSALT = {alternative}, but its labels have {len(transcription)}"
            raise FetoolsError(message)
        if alternative > 0:
            transcription = [transcription[alternative - 1]]
        if level > 0:
            transcription = [labels_at(labels, level) for labels in transcription]
            if not any(transcription):
                raise FetoolsError(f"TRANSLEV = {level}, but its labels have no such level")
        if self._settings.striptriphones:
            transcription = [list(map(_without_contexts, labels)) for labels in transcription]
        return transcription


def labels_at(labels: list[Label], level: int) -> list[Label]:
    """The labels of one level. Above level 1, a label lasts until the next one of its level."""
    if level == 1:
        return [replace(label, auxiliary=()) for label in labels]
    spans: list[Label] = []
    for label in labels:
        if len(label.auxiliary) >= level - 1:
            name, score = label.auxiliary[level - 2]
            spans.append(Label(name, label.start, label.end, score))
        elif spans:
            spans[-1] = replace(spans[-1], end=label.end)
    return spans


def _scaled(transcription: Transcription, factor: float) -> Transcription:
    def scaled(label: Label) -> Label:
        start, end = (time and time * factor for time in (label.start, label.end))
        return replace(label, start=start, end=end)

    return [list(map(scaled, labels)) for labels in transcription] if factor != 1 else transcription


def _without_contexts(label: Label) -> Label:
    def centre(name: str) -> str:
        return name.split("-", 1)[-1].rsplit("+", 1)[0]

    auxiliary = tuple((centre(name), score) for name, score in label.auxiliary)
    return replace(label, name=centre(label.name), auxiliary=auxiliary)


def _parse_esps(text: str, name: str) -> list[Label]:
    """The header ends in #. Each later line has an end time in seconds, a colour and a name."""
    header, *body = re.split(r"(?m)^\s*#.*$", text, maxsplit=1)
    if not body:
        raise FetoolsError(f"{name}: ESPS labels need a line with # before them")
    labels, start = [], 0.0
    for number, line in enumerate(body[0].split("\n"), header.count("\n") + 1):
        if found := _ESPS_LINE.fullmatch(line):
            labels.append(Label(found[2], start, start := float(found[1]) * 1e7))
        elif line.strip():
            raise FetoolsError(f"{name}: line {number}: expected a time, a colour and one name")
    return labels
