"""The job that writes audio to one file or stream, or to a Kaldi table."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar, cast

from fetools.audio.forms import container_for, content_of, nearest_form
from fetools.audio.samples import AudioStream, Form
from fetools.audio.writing import encode_audio, quantised
from fetools.errors import RunFailed, as_fatal
from fetools.files.outputs import is_plain_file
from fetools.running.audio_job import AudioJob, LoopOptions
from fetools.running.inputs import Source
from fetools.tables.audio import AudioTable
from fetools.tables.corpus import Multichannel, Utterance
from fetools.tables.specifiers import is_specifier

T = TypeVar("T")
# From an utterance, whose `form` is that of its output, to the new audio and any other result.
Change = Callable[[Multichannel], tuple[AudioStream, T]]


class StreamJob(AudioJob):
    def __init__(
        self, source: str | AudioTable, target: str, options: LoopOptions, inputs: Iterable[Source]
    ) -> None:
        super().__init__(source, options, inputs, any_rate=True, on_disk=True)
        self.corpus.keeps_channels = True
        self._target = target

    def rewrite(self, change: Change[T], settings: str | None = None) -> Iterator[tuple[str, T]]:
        """Write each utterance as `change` gives it, and yield its key with the other result.

        `settings` describes all else that the audio depends on. If it is given, a folder keeps any
        file that an earlier run made in the same way, and nothing is yielded for that file.
        """
        return self._into_table(change) if is_specifier(self._target) else self._into_file(change)

    def _into_table(self, change: Change[T]) -> Iterator[tuple[str, T]]:
        writer = self.table_writer(self._target, holds_audio=True)

        def work(utterance: Utterance) -> tuple[AudioStream, T]:
            cast(Multichannel, utterance).form = Form()
            audio, result = change(cast(Multichannel, utterance))
            if not self.may_defer(utterance):
                audio = audio._replace(blocks=list(quantised(audio)))
            return audio, result

        for key, (audio, result) in self.map(work):
            with self.utterance(key):
                writer.write(key, audio)
                yield key, result
            del audio  # so that two long recordings are never held at once

    def _into_file(self, change: Change[T]) -> Iterator[tuple[str, T]]:
        name, self._options = self._target, replace(self._options, num_jobs=1)
        container = container_for(name) if is_plain_file(name) else None
        file = self.outputs.open(name, content_of(container or "WAV"))

        def work(utterance: Utterance) -> T:
            if self.num_done:
                raise RunFailed(f"{name} holds one utterance; for more, write ark:FILE or wav:DIR")
            utterance = cast(Multichannel, utterance)
            utterance.form = nearest_form(utterance.form, container) if container else Form()
            audio, result = change(utterance)
            with as_fatal():
                file.write(encode_audio(audio, utterance.form))
            return result

        return self.collect(work)
