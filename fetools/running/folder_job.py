"""The job that writes audio to a folder, where a finished file stays whatever happens next."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, TypeVar, cast

import numpy as np

from fetools import __version__
from fetools.audio.forms import CONTAINERS, container_for, nearest_form
from fetools.audio.writing import encode_audio
from fetools.dsp.lazy import stretches
from fetools.errors import FetoolsError
from fetools.files.journal import digest_of
from fetools.running.audio_job import LoopOptions
from fetools.running.inputs import Source
from fetools.running.stream_job import Change, StreamJob
from fetools.tables.audio_folder import AudioFolder
from fetools.tables.corpus import Multichannel, Utterance
from fetools.tables.loose_files import AUDIO_FILES
from fetools.tables.mirror import copy_other_files, mirrored_names

T = TypeVar("T")

_MAX_NAMED = 10


class FolderJob(StreamJob):
    """With `may_mirror`, a file or a folder keeps its names. Otherwise the keys name the files.

    If the source is a folder, a bad file does not stop the others, but the job fails at its end.
    """

    def __init__(
        self,
        source: str,
        folder: str,
        options: LoopOptions,
        inputs: Iterable[Source],
        may_mirror: bool,
    ) -> None:
        super().__init__(source, folder, options, inputs)
        self._table = table = self.corpus.table
        is_loose = table.specifier.form == "files" and not options.segments
        self._from_folder = is_loose and os.path.isdir(table.name)
        self._mirrors = may_mirror and (self._from_folder or (is_loose and os.path.isfile(source)))
        self._failures: list[str] = []
        table.file_kind = AUDIO_FILES._replace(output_folder=folder, sorts_by_speaker=self._mirrors)
        if self._from_folder:
            table.specifier = replace(table.specifier, permissive=True)

    def __exit__(self, *error: Any) -> None:
        super().__exit__(*error)
        if self._failures and not error[0]:
            more = ", and more" if len(self._failures) > _MAX_NAMED else ""
            names = ", ".join(map(repr, self._failures[:_MAX_NAMED]))
            raise FetoolsError(f"the others are done, but nothing was written for {names}{more}")

    def rewrite(self, change: Change[T], settings: str | None = None) -> Iterator[tuple[str, T]]:
        sources = self._source_names()
        names = mirrored_names(sources) if self._mirrors else {}
        folder = self._open_folder(sources, names)

        def work(utterance: Utterance) -> list[T]:
            key, utterance = utterance.key, cast(Multichannel, utterance)
            # The container stays even if the file's name denies it, as TIMIT's names do.
            container = utterance.form.container
            if names.get(key, "") != sources.get(key) or container not in CONTAINERS.values():
                container = container_for(names.get(key, ""))
            utterance.form = nearest_form(utterance.form, container)
            stamp = "" if settings is None else _stamp(utterance, settings)
            if folder.is_current(key, stamp):
                return []
            audio, result = change(utterance)
            folder.publish(key, encode_audio(audio, utterance.form), stamp)
            return [result]

        left = dict(sources)
        for key, results in self.map(work):
            with self.utterance(key):
                folder.add(key)
                left.pop(key, None)
                yield from ((key, result) for result in results)
        self._failures += [os.path.join(self._table.name, name) for name in left.values()]

    def _source_names(self) -> dict[str, str]:
        if self._from_folder:
            return self._table.names_in_folder()
        keys = self._table.known_keys() if self._mirrors else ()
        return {key: os.path.basename(self._table.name) for _, key in keys}

    def _open_folder(self, sources: dict[str, str], names: dict[str, str]) -> AudioFolder:
        """Refuse anything that is in the way before the work starts, and copy the transcripts."""
        self._writers.append(folder := AudioFolder(self.outputs, self._target, names))
        self._resources.callback(folder.remove_drafts)
        for key in sources:
            folder.check_target(key)
        self._check_once()
        if self._from_folder and self._mirrors:
            self._failures += copy_other_files(
                self._table.name, self._target, sources, folder.journal
            )
        return folder


def _stamp(utterance: Multichannel, settings: str) -> str:
    """A digest of all that an output depends on."""
    facts = ascii((__version__, settings, utterance.rate, utterance.form, len(utterance.channels)))
    chunks = (chunk for channel in utterance.channels for chunk in stretches(channel))
    return digest_of(chain([facts.encode()], (np.ascontiguousarray(each).data for each in chunks)))
