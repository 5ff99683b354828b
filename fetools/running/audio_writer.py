"""Writing a job's audio to a table, to a folder or, for one utterance, to a plain file."""

import os
from collections.abc import Callable

from fetools.audio.samples import Audio, AudioStream, encode_audio, require_wav_name
from fetools.errors import FetoolsError, RunFailed, as_fatal
from fetools.files.recordings import Content
from fetools.paths import FileName, extended_name
from fetools.running.audio_job import LoopOptions
from fetools.running.job import Job
from fetools.tables.specifiers import is_specifier


def open_audio_writer(job: Job, target: FileName) -> Callable[[str, Audio | AudioStream], None]:
    name = extended_name(target)
    if name.endswith(os.sep) or os.path.isdir(name):
        name = name if is_specifier(name) or name.startswith("|") else f"wav:{name}"
    if is_specifier(name):
        return job.table_writer(name, holds_audio=True).write
    require_wav_name(name)
    file = job.outputs.open(name, Content.AUDIO)

    def write(key: str, audio: Audio | AudioStream) -> None:
        if job.num_done:
            raise RunFailed(f"{name} holds one utterance; for more, write ark:FILE or wav:DIR")
        with as_fatal():
            file.write(encode_audio(audio))

    return write


def require_rate_to_resample_to(loop: LoopOptions) -> None:
    if loop.stated_rate and not loop.sample_frequency:
        raise FetoolsError(
            "audio keeps its own rate here, so --allow-downsample and --allow-upsample need "
            "--sample-frequency"
        )
