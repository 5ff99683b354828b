"""Where a job's audio goes: to a table, or for one utterance to a plain file."""

from fetools.errors import FetoolsError
from fetools.io.audio import Audio, encode_audio
from fetools.io.specifiers import is_specifier
from fetools.paths import FileName, extended_name
from fetools.pipelines.batch import Batch
from fetools.pipelines.loop import Writer


def open_audio_writer(batch: Batch, target: FileName) -> Writer[Audio]:
    name = extended_name(target)
    if is_specifier(name):
        return batch.writer(name).write
    file = batch.outputs.open(name)

    def write(key: str, audio: Audio) -> None:
        if batch.num_done:
            raise FetoolsError(f"{name} holds one utterance; for more, write ark:FILE")
        file.write(encode_audio(audio))

    return write
