"""Finding, cutting, joining and writing the labels that accompany the copied files."""

import os
from dataclasses import replace

from fetools.files.outputs import Outputs
from fetools.hcopy.coding import HcopyError, statuses
from fetools.hcopy.coding.settings import MODULES, settings_from
from fetools.hcopy.configuration import FileSettings
from fetools.hcopy.cuts import Cut
from fetools.hcopy.filters import files_read, read_through, write_through
from fetools.hcopy.history import ReadCallback
from fetools.hcopy.label_formats import LabelFormats, LabelSettings, labels_at
from fetools.hcopy.options import CopyOptions
from htk_io import Config, Label, Mlf, Transcription


class Labeller:
    """Handles the labels of one run. Call `add` for each source, then `save` for the target."""

    def __init__(
        self, options: CopyOptions, settings: FileSettings, config: Config, on_read: ReadCallback
    ) -> None:
        self._options, self._settings, self._on_read = options, settings, on_read
        labels = settings_from(config, LabelSettings, *MODULES)
        source = options.source_label_format or settings.sourcelabel
        target = options.target_label_format or settings.targetlabel
        self._formats = LabelFormats(labels, source, target, to_mlf=bool(options.target_mlf))
        with statuses.failing_as(statuses.NO_LABELS):
            mlfs = [self._formats.parse_mlf(read_through("", p), p) for p in options.source_mlfs]
        self._mlf = Mlf(entry for mlf in mlfs for entry in mlf.entries)
        self._saved: list[tuple[str, Transcription]] = []
        self._joined: Transcription = []
        self._elapsed = 0.0

    def find(self, source: str) -> Transcription:
        path = self._label_path(source, self._options.source_label_folder)
        with statuses.failing_as(statuses.NO_LABELS):
            found = self._mlf.find(path, self._read)
            return self._formats.adapted(self._read(path) if found is None else found)

    def chosen(self, transcription: Transcription) -> Cut | None:
        """The time range that -x or -n selects in the first alternative; None without them."""
        options = self._options
        spans = labels_at(transcription[0], options.label_level)
        if options.named_label:
            name, occurrence = options.named_label
            named = [span for span in spans if span.name == name]
            first = last = _pick(named, occurrence, f"labels called '{name}'")
        elif options.label_range:
            first, last = (_pick(spans, index, "labels") for index in options.label_range)
        else:
            return None
        if first.start is None or last.end is None:
            raise HcopyError("its labels have no times to cut by", statuses.LABEL_MISMATCH)
        return Cut(first.start, last.end)

    def add(self, transcription: Transcription, cut: Cut, period: float, duration: float) -> None:
        """Append the labels that extend beyond the cut by at most one frame or sample."""
        if not self._joined:
            self._joined = [[] for _ in transcription]
        if len(self._joined) != len(transcription):
            counts = f"{len(transcription)} alternatives, not {len(self._joined)}"
            message = f"its labels cannot be joined: they have {counts}"
            raise HcopyError(message, statuses.LABEL_MISMATCH)
        for joined, labels in zip(self._joined, transcription, strict=True):
            kept = (label for label in labels if _is_within(label, cut, period))
            joined += [self._shifted(label, cut) for label in kept]
        self._elapsed += duration

    def save(self, target: str, outputs: Outputs) -> None:
        path = self._label_path(target, self._options.target_label_folder)
        transcription = [_with_consistent_scores(labels) for labels in self._joined]
        if self._options.target_mlf:
            self._saved.append((path, transcription))
        else:
            data = self._formats.format(transcription)
            write_through(self._settings.hlabelofilter, path, [data], outputs)
        self._joined, self._elapsed = [], 0.0

    def mlf(self) -> bytes:
        """The labels of all targets so far, for -i."""
        return self._formats.format_all(self._saved)

    def _read(self, path: str) -> Transcription:
        for name in files_read(self._settings.hlabelfilter, path):
            self._on_read(name)
        return self._formats.parse(read_through(self._settings.hlabelfilter, path), path)

    def _shifted(self, label: Label, cut: Cut) -> Label:
        times = label.start, label.end
        start, end = (None if t is None else max(t - cut.start, 0) + self._elapsed for t in times)
        return replace(label, start=start, end=end)

    def _label_path(self, data_path: str, folder: str | None) -> str:
        own_folder, name = os.path.split(data_path)
        name = f"{os.path.splitext(name)[0]}.{self._options.label_extension}"
        return os.path.join(own_folder if folder is None else folder, name)


def _pick(labels: list[Label], index: int, what: str) -> Label:
    if not 1 <= abs(index) <= len(labels):
        message = f"it has {len(labels)} {what}, so no number {index}"
        raise HcopyError(message, statuses.NO_SUCH_LABEL)
    return labels[index - 1 if index > 0 else index]


def _is_within(label: Label, cut: Cut, period: float) -> bool:
    times = (time for time in (label.start, label.end) if time is not None)
    return all(cut.start - period <= time <= cut.end + period for time in times)


def _with_consistent_scores(labels: list[Label]) -> list[Label]:
    """As in HTK, every label of a level gets a score, or none does if all its scores are 0."""
    rows = [[(label.name, label.score), *label.auxiliary] for label in labels]
    scored = {level for row in rows for level, (_, score) in enumerate(row) if score}
    result = []
    for label, row in zip(labels, rows, strict=True):
        first, *others = (
            (name, (score or 0.0) if level in scored else None)
            for level, (name, score) in enumerate(row)
        )
        result.append(replace(label, score=first[1], auxiliary=tuple(others)))
    return result
