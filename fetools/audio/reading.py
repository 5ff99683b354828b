"""Reading audio from a file, from standard input, or from the output of a command."""

import os
from typing import BinaryIO

from fetools.audio import wav
from fetools.audio.decoders import decode_audio
from fetools.audio.on_disk import LongFile, audio_on_disk
from fetools.audio.samples import Audio
from fetools.errors import FetoolsError, about, log
from fetools.files.pipe_copies import seekable_copy
from fetools.files.streams import (
    CommandFailed,
    command_of,
    display_name,
    is_whole_file,
    open_input,
    read_command,
)
from fetools.paths import FileName, extended_name


def read_audio(source: FileName, *, listed: bool = False) -> Audio:
    """Read a file, or anything else that may stand in a `wav.scp`. A path object is only a file.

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
    """With `on_disk`, a long file is left unread, and with `spools_pipes` a long pipe's copy too.

    `raw_rate` is that of audio with no header.
    """
    command = command_of(rxfilename)
    if command is not None:
        return _from_command(command, spools_pipes)
    name = display_name(rxfilename)
    with open_input(rxfilename) as stream, about(name):
        if not is_whole_file(rxfilename, listed=listed):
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
    return (file and audio_on_disk(file)) or decode_audio(stream, name)


def _from_command(command: str, on_disk: bool) -> Audio:
    name = f"the output of '{command}'"
    output, status = read_command(command, seekable_copy)
    failure = CommandFailed(command, status) if status else None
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
    promised = wav.read_header(stream, magic).data_size
    return promised is not None and stream.tell() + promised <= size
