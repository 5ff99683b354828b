"""Reading audio from a file, from standard input, or from the output of a command."""

import os
from typing import BinaryIO

from fetools.audio import wav
from fetools.audio.decoders import decode_audio
from fetools.audio.on_disk import LongFile, audio_on_disk
from fetools.audio.samples import Audio
from fetools.audio.usual_wav import read_usual_wav
from fetools.errors import FetoolsError, about, log
from fetools.files import streams
from fetools.files.overlap import regular_status
from fetools.files.pipe_copies import seekable_copy
from fetools.paths import FileName, extended_name


def read_audio(source: FileName, *, listed: bool = False) -> Audio:
    """Read audio from anything that a `wav.scp` may list. A path object is always a plain file.

    >>> fetools.read_audio("cat speech.wav |").samples.dtype
    dtype('int16')
    """
    return open_audio(extended_name(source), listed=listed)


def open_audio(
    rxfilename: str,
    *,
    listed: bool,
    on_disk: bool = False,
    spools_pipes: bool = False,
    raw_rate: float | None = None,
) -> Audio:
    """Open audio. `raw_rate` is the sample rate to assume if it has no header.

    With `on_disk`, a long file is read lazily. With `spools_pipes`, so is the copy of a long pipe.
    """
    is_path = streams.file_of(rxfilename) == rxfilename
    if is_path and (usual := read_usual_wav(rxfilename, regular_status(rxfilename))):
        return usual
    if (command := streams.command_of(rxfilename)) is not None:
        return _from_command(command, spools_pipes)
    name = streams.display_name(rxfilename)
    with streams.open_input(rxfilename) as stream, about(name):
        if not streams.is_whole_file(rxfilename, listed=listed):
            return decode_audio(stream, name, is_alone=False)
        if not raw_rate and (stream.seekable() or not spools_pipes):
            return _decode_whole(stream, name, on_disk)
        with seekable_copy(stream) as copy:
            if raw_rate:
                from fetools.audio.headerless import as_raw_pcm

                if audio := as_raw_pcm(copy, name, raw_rate, on_disk):
                    return audio
            return _decode_whole(copy, name, on_disk)


def _decode_whole(stream: BinaryIO, name: str, on_disk: bool) -> Audio:
    file = LongFile.of(stream, name) if on_disk else None
    return (file and audio_on_disk(file)) or decode_audio(stream, name, on_disk=on_disk)


def _from_command(command: str, on_disk: bool) -> Audio:
    name = f"the output of '{command}'"
    output, status = streams.read_command(command, seekable_copy)
    failure = streams.CommandFailed(command, status) if status else None
    with output:
        try:
            with about(name):
                audio = _decode_whole(output, name, on_disk)
        except FetoolsError as error:
            raise failure or error from None
        if failure:
            if not _is_whole_wav(output):
                raise FetoolsError(f"{failure}, so its audio may be cut short")
            log.warning(f"{failure}, but its audio is whole, and is kept")
    return audio


def _is_whole_wav(stream: BinaryIO) -> bool:
    size = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    if (magic := stream.read(4)) not in wav.MAGICS:
        return False
    stated_size = wav.read_header(stream, magic).data_size
    return stated_size is not None and stream.tell() + stated_size <= size
