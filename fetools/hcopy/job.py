"""hcopy's main loop. Each job reads, codes or converts, cuts, joins and writes."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fetools.dsp.lazy import is_lazy, lazy, mapped
from fetools.errors import FetoolsError, about
from fetools.files.overlap import identity_of
from fetools.files.spool import Spool
from fetools.frontends.base import for_decoded_audio
from fetools.hcopy.coding import HcopyError, HtkCoder, HtkSettings, Target, statuses
from fetools.hcopy.coding.noise_removal import NoiseRemoval
from fetools.hcopy.coding.normalisation import Normaliser
from fetools.hcopy.coding.settings import check_qualifiers, rate_of_period
from fetools.hcopy.configuration import FileSettings, review
from fetools.hcopy.cuts import Cut
from fetools.hcopy.history import History
from fetools.hcopy.options import CopyOptions
from fetools.hcopy.sources import WAVEFORM, Rows, SourceReader
from fetools.hcopy.targets import TargetWriter
from fetools.htk_errors import htk_errors
from fetools.paths import FileName, extended_name
from htk_io import Config, read_config

_MAX_CACHED_CODERS = 8  # each sample rate needs its own coder; limited because coders hold buffers
_FILE_SETTINGS = ("MATTRANFN", "VARSCALEFN", "SPEECHPRIOR", "MODEL")


def copy_htk_files(
    jobs: Iterable[tuple[FileName | Sequence[FileName], FileName]],
    config: Config | FileName = Config(),
    options: CopyOptions = CopyOptions(),
    *,
    scripts: Iterable[str] = (),
    on_copied: Callable[[list[str], str], None] = lambda sources, target: None,
) -> None:
    """Code, convert, cut or join files, as `hcopy` does.

    Each job pairs a source, or several sources to join, with a target. The first error ends the
    run. `scripts` are the files that the jobs were read from, which no target may replace.

    >>> fetools.copy_htk_files([("speech.wav", "speech.mfc")], "hcopy.cfg")
    >>> htk_io.read_parameters("speech.mfc").data.shape
    (98, 39)
    """
    with htk_errors():
        config = config if isinstance(config, Config) else read_config(config)
        copier = _Copier(options, config, scripts)
        num_done = 0
        try:
            for given, target in jobs:
                sources = given if isinstance(given, list) else _as_list(given)
                names, target = list(map(extended_name, sources)), extended_name(target)
                copier.copy(names, target)
                num_done += 1
                on_copied(names, target)
        except FetoolsError:
            # Save the labels of the targets written so far, unless that would replace an MLF.
            if num_done and not os.path.exists(options.target_mlf or ""):
                with suppress(FetoolsError):
                    copier.finish()
            raise
        copier.finish()


class _Copier:
    """The state of one run."""

    def __init__(self, options: CopyOptions, config: Config, scripts: Iterable[str]) -> None:
        self._history = history = History(options.overwrite)
        named = (entry.text for entry in config.entries if entry.name in _FILE_SETTINGS)
        for path in [*scripts, *config.files, *named, *options.source_mlfs]:
            history.note_input(path)
        files = FileSettings.from_config(config)
        source_format = options.source_format or files.sourceformat
        target_format = options.target_format or files.targetformat
        self._files = files = replace(files, sourceformat=source_format, targetformat=target_format)
        self._options = options
        self._target = Target.from_config(config)
        self._plain_kind = self._target.kind.without("CK")
        self._settings = settings = HtkSettings.from_config(config)
        review(config, self._target)
        check_qualifiers(self._target.kind)
        self._reader = SourceReader(files, settings.sourcerate, self._target, history.note_input)

        @lru_cache(_MAX_CACHED_CODERS)
        def coder(period: float) -> HtkCoder:
            made = HtkCoder(config, period=period)
            for_decoded_audio(made.front_end)
            return made

        self._coder = coder
        self._normalise = Normaliser(config, history.note_input)
        self._remove_noise = NoiseRemoval(config)
        self._writer = TargetWriter(files, self._target.kind)
        self._labeller = None
        if options.uses_labels:
            from fetools.hcopy.labelling import Labeller

            self._labeller = Labeller(options, files, config, history.note_input)

    def copy(self, sources: list[str], target: str) -> None:
        first, *others = parts = list(map(self._process, sources))
        rows = _joined(parts, sources) if others else first
        with statuses.failing_as(statuses.NOT_SAVED):
            if self._labeller or not (identity := self._writer.write_new(rows, target)):
                with self._history.outputs_for(target) as outputs:
                    self._writer.write(rows, target, outputs)
                    if self._labeller:
                        self._labeller.save(target, outputs)
                identity = identity_of(target)
        self._history.note_target(identity)

    def finish(self) -> None:
        """Write the MLF that -i asks for."""
        if self._labeller and (path := self._options.target_mlf):
            with statuses.failing_as(statuses.NOT_SAVED), self._history.outputs_for(path) as out:
                out.finish(out.open_file(path), [self._labeller.mlf()])

    def _process(self, source: str) -> Rows:
        name, rows = self._reader.read(source)
        with about(source), statuses.failing_as(statuses.BAD_SOURCE):
            if is_waveform := rows.kind == WAVEFORM:
                rows = self._prepared(rows)
            elif self._remove_noise.is_on:
                raise HcopyError(f"REMOVENOISE needs audio, and this holds {rows.kind} features")
            duration = rows.duration
            if is_waveform and self._target.kind.base not in ("ANON", "WAVEFORM"):
                rows = self._coded(rows, name)  # frees the samples before the next step
            elif self._target.own_deltas:
                raise HcopyError(f"the differences of {self._target} can only come from the audio")
            rows = self._converted(rows, name)
            if self._labeller or self._options.start or self._options.end:
                rows = self._cut(rows, name, duration)
            return rows._replace(data=np.asarray(rows.data)) if is_lazy(rows.data) else rows

    def _prepared(self, rows: Rows) -> Rows:
        """The waveform ready for coding: at SOURCERATE, and denoised if REMOVENOISE is set."""
        settings = self._settings
        must_resample = settings.must_resample(rows.period)
        if settings.sourcerate and not must_resample:
            rows = Rows(rows.data, settings.sourcerate, WAVEFORM)
        rows = self._without_noise(rows) if self._remove_noise.is_on else rows
        if not must_resample:
            return rows
        samples = settings.resampled(rows.data[:, 0], rows.period)
        return Rows(mapped(lambda part: part[:, None], samples, 1), settings.sourcerate, WAVEFORM)

    def _without_noise(self, rows: Rows) -> Rows:
        rate = rate_of_period(rows.period)
        if not is_lazy(rows.data):
            return rows._replace(data=self._remove_noise(rows.data, rate)[:, None])
        cleaned = Spool().keep_joined(self._remove_noise.stretches(rows.data, rate))
        return rows._replace(data=lazy(len(cleaned), lambda part: cleaned[part][:, None], 1))

    def _coded(self, rows: Rows, name: str) -> Rows:
        coder = self._coder(rows.period)
        # The key seeds the dither of our own kinds. HTK's has no seed.
        key = os.path.splitext(os.path.basename(name))[0] if self._target.front_end else ""
        statics = coder.front_end(rows.data[:, 0], key)
        if not len(statics):
            message = f"{len(rows.data)} samples are shorter than a frame"
            raise HcopyError(message, statuses.NOT_SAVED)
        return Rows(statics, coder.period, coder.static_kind)

    def _converted(self, rows: Rows, name: str) -> Rows:
        kind = self._plain_kind
        if kind.base == "ANON":
            kind = kind.with_base(rows.kind.base) if kind.qualifiers else rows.kind
        if rows.kind.base in ("WAVEFORM", "DISCRETE"):
            if kind != rows.kind:
                raise HcopyError(f"cannot convert {rows.kind} to {kind}", statuses.BAD_SOURCE)
            return rows
        if kind.base == "WAVEFORM":
            message = f"it holds {rows.kind} features, not a waveform"
            raise HcopyError(message, statuses.BAD_WAVEFORM)
        return Rows(self._normalise(rows.data, rows.kind, kind, name), rows.period, kind)

    def _cut(self, rows: Rows, name: str, duration: float) -> Rows:
        options = self._options
        cut = Cut.from_flags(options.start, options.end, rows.duration)
        if self._labeller is None:
            return cut.widened(options.margin).apply(rows)
        transcription = self._labeller.find(name)
        cut = (self._labeller.chosen(transcription) or cut).widened(options.margin)
        rows = cut.apply(rows)
        # As in HTK, an uncut source lasts as long as its audio, a little longer than its frames.
        duration = duration if cut == Cut() else rows.duration
        self._labeller.add(transcription, cut, rows.period, duration)
        return rows


def _as_list(sources: FileName | Sequence[FileName]) -> list[FileName]:
    return [sources] if isinstance(sources, str | os.PathLike) else list(sources)


def _joined(parts: list[Rows], names: list[str]) -> Rows:
    def shape(rows: Rows) -> str:
        return f"{rows.kind} of {rows.data.shape[1]} columns at a period of {int(rows.period)}"

    first, *others = parts
    for name, part in zip(names[1:], others, strict=True):
        if shape(part) != shape(first):
            message = f"{name}: {shape(part)} cannot be joined to {shape(first)}"
            raise HcopyError(message, statuses.SOURCE_MISMATCH)
    return first._replace(data=np.concatenate([part.data for part in parts]))
