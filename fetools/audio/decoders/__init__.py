"""Audio of any format, recognised by content and decoded to its true end.

No decoder is trusted with a stated length. Each module here checks one family of formats itself,
and leaves the arithmetic to libsndfile or, for what that cannot do, to ffmpeg.
"""

from typing import BinaryIO

from fetools.audio import wav
from fetools.audio.decoders.riff import decode_wav
from fetools.audio.samples import MAX_RATE, Audio
from fetools.errors import FetoolsError
from fetools.files.streams import read_exactly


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
    from fetools.audio.decoders.by_content import decode_by_content

    return decode_by_content(data, name)
