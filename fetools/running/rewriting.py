"""Jobs that turn audio into audio: remove-noise, add-noise and convert-audio.

with rewriting_job(wav_rspecifier, wav_wspecifier, options) as job:
    for key, snr in job.rewrite(clean):
        print(key, snr)
"""

import os
from collections.abc import Iterable

from fetools.arrays import Samples
from fetools.audio.samples import AudioStream
from fetools.dsp.lazy import interleaved, stretches
from fetools.errors import FetoolsError
from fetools.files.outputs import is_plain_file
from fetools.files.recordings import AUDIO_SUFFIXES
from fetools.paths import FileName, extended_name
from fetools.running.audio_job import LoopOptions
from fetools.running.inputs import Source
from fetools.running.job import Tally
from fetools.running.stream_job import StreamJob
from fetools.tables.corpus import Multichannel
from fetools.tables.loose_files import suffix_of
from fetools.tables.specifiers import is_specifier, parse_wspecifier


def rewriting_job(
    source: FileName, target: FileName, options: LoopOptions, inputs: Iterable[Source] = ()
) -> StreamJob:
    if options.stated_rate and not options.sample_frequency:
        raise FetoolsError(
            "audio keeps its own rate here, so --allow-downsample and --allow-upsample need "
            "--sample-frequency"
        )
    source, target = extended_name(source), extended_name(target)
    if (folder := _folder_named(target, os.path.isdir(source))) is None:
        return StreamJob(source, target, options, inputs)
    from fetools.running.folder_job import FolderJob

    return FolderJob(source, folder, options, inputs, may_mirror=not is_specifier(target))


def replacement(utterance: Multichannel, channels: Iterable[Iterable[Samples]]) -> AudioStream:
    """The audio that replaces an utterance, given each channel's chunks of samples."""
    shape, subject = (len(utterance.samples), len(utterance.channels)), f"key {utterance.key}"
    return AudioStream(interleaved(list(channels)), shape, int(utterance.rate), subject)


def convert_audio(
    wav_rspecifier: FileName, wav_wspecifier: FileName, *, loop: LoopOptions = LoopOptions()
) -> Tally:
    """Write each utterance unchanged, in the form that the output has, as `convert-audio` does.

    >>> fetools.convert_audio("speech.wav", "speech.flac").done
    1
    """
    with rewriting_job(wav_rspecifier, wav_wspecifier, loop) as job:
        for _ in job.rewrite(lambda each: (replacement(each, map(stretches, each.channels)), None)):
            pass
    return job.tally


def _folder_named(target: str, source_is_folder: bool) -> str | None:
    if is_specifier(target):
        specifier = parse_wspecifier(target)
        return specifier.name if specifier.form == "wav" else None
    is_new = is_plain_file(target) and not os.path.exists(target)
    looks_so = target.endswith(os.sep) or (
        source_is_folder and suffix_of(target) not in AUDIO_SUFFIXES
    )
    return target if os.path.isdir(target) or (is_new and looks_so) else None
