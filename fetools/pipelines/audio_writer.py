"""Where a job's audio goes: to a table or a folder, or for one utterance to a plain file."""

import os

from fetools.errors import RunFailed, ending_the_run, log
from fetools.io.audio import Audio, AudioStream, encode_audio
from fetools.io.specifiers import is_specifier
from fetools.paths import FileName, extended_name
from fetools.pipelines.batch import Batch
from fetools.pipelines.loop import Writer

_OTHER_FORMATS = (".flac", ".mp3", ".ogg", ".opus", ".m4a", ".sph", ".aiff", ".au")


def open_audio_writer(batch: Batch, target: FileName) -> Writer[Audio | AudioStream]:
    name = extended_name(target)
    if name.endswith(os.sep) or os.path.isdir(name):
        name = name if is_specifier(name) or name.startswith("|") else f"wav:{name}"
    if is_specifier(name):
        return batch.writer(name).write
    if name.lower().endswith(_OTHER_FORMATS):
        log.warning(f"{name}: it will be a WAV file, whatever its name says")
    file = batch.outputs.open(name)

    def write(key: str, audio: Audio | AudioStream) -> None:
        if batch.num_done:
            raise RunFailed(f"{name} holds one utterance; for more, write ark:FILE or wav:DIR")
        with ending_the_run():
            file.write(encode_audio(audio))

    return write
