"""Audio of any format, recognised by content and decoded to its true end.

No decoder is trusted with a stated length. Each module here checks one family of formats itself,
and leaves the arithmetic to libsndfile or, for what that cannot do, to ffmpeg.
"""

import io
from typing import BinaryIO

from fetools.errors import FetoolsError, about, log
from fetools.io import wav
from fetools.io.audio import MAX_RATE, Audio
from fetools.io.decoders.riff import decode_wav
from fetools.io.streams import (
    CommandFailed,
    command_of,
    display_name,
    is_whole_file,
    open_input,
    read_command,
    read_exactly,
)
from fetools.paths import FileName, extended_name


def read_audio(source: FileName, *, listed: bool = False) -> Audio:
    """Read a file, or anything else that may stand in a `wav.scp`. A path object is only a file.

    >>> fetools.read_audio("cat speech.wav |").samples.dtype
    dtype('int16')
    """
    rxfilename = extended_name(source)
    command = command_of(rxfilename)
    if command is not None:
        return _from_command(command)
    name, is_alone = display_name(rxfilename), is_whole_file(rxfilename, listed=listed)
    with open_input(rxfilename, listed=listed) as stream, about(name):
        return decode_audio(stream, name, is_alone=is_alone)


def decode_audio(stream: BinaryIO, name: str, *, is_alone: bool = True) -> Audio:
    """`name` is for warnings. Unless the audio `is_alone`, as in an archive, more may follow it."""
    magic = stream.read(4)
    if not magic:
        raise FetoolsError("empty audio: the file has no bytes")
    if magic in wav.MAGICS:
        audio = decode_wav(stream, magic, name, is_alone)
    elif magic == b"AUDI" and stream.read(1) == b"O":  # ESPnet's archives: a length, then a file
        size = int.from_bytes(read_exactly(stream, read_exactly(stream, 1)[0]), "little")
        audio = _decode_other(bytes(read_exactly(stream, size)), name)
    else:
        audio = _decode_other(magic + stream.read(), name)
    if not len(audio.samples):
        raise FetoolsError("empty audio: the file has no samples")
    if not 0 < audio.rate <= MAX_RATE:
        raise FetoolsError(f"bad header: a sample rate of {audio.rate} Hz")
    return audio


def _decode_other(data: bytes, name: str) -> Audio:
    from fetools.io.decoders.by_content import decode_by_content

    return decode_by_content(data, name)


def _from_command(command: str) -> Audio:
    data, status = read_command(command)
    failure = CommandFailed(command, status) if status else None
    try:
        with about(f"the output of '{command}'"):
            audio = decode_audio(io.BytesIO(data), f"the output of '{command}'")
    except FetoolsError as error:
        raise failure or error from None
    if failure:
        header = data[:4] in wav.MAGICS and wav.read_header(io.BytesIO(data[4:]), data[:4])
        if header and header.data_size is None:
            raise FetoolsError(f"{failure}, and its audio states no length, so it may be cut short")
        log.warning(f"{failure}; its audio is kept")
    return audio
