"""Audio of any format, recognised by content and decoded to its true end."""

import re
from io import SEEK_END, BufferedReader, BytesIO
from typing import BinaryIO

from fetools.audio import libsndfile, wav
from fetools.audio.decoders.riff import decode_wav
from fetools.audio.samples import MAX_RATE, Audio
from fetools.errors import FetoolsError
from fetools.files.signatures import describe_format
from fetools.files.streams import GZIP_MAGIC, gunzipped, read_exactly


class NoHeader(FetoolsError):
    """Nothing tells what the bytes are."""


def decode_audio(
    stream: BinaryIO, name: str, *, is_alone: bool = True, on_disk: bool = False
) -> Audio:
    """`name` is for warnings. Unless the audio `is_alone`, as in an archive, more may follow it.

    With `on_disk`, long compressed audio is decoded into a temporary file, and read lazily.
    """
    magic = stream.read(4)
    if not magic:
        raise FetoolsError("empty audio: the file has no bytes")
    if magic in wav.MAGICS and not _is_video(stream):
        audio = decode_wav(stream, magic, name, is_alone)
    elif magic == b"AUDI" and stream.read(1) == b"O":  # ESPnet's archives: a length, then a file
        size = int.from_bytes(read_exactly(stream, read_exactly(stream, 1)[0]), "little")
        audio = _decode_file(BytesIO(read_exactly(stream, size)), name, on_disk)
    else:
        is_file = stream.seekable() and stream.tell() == len(magic)
        audio = _decode_file(stream if is_file else BytesIO(magic + stream.read()), name, on_disk)
    if not len(audio.samples):
        raise FetoolsError("empty audio: the file has no samples")
    if not 0 < audio.rate <= MAX_RATE:
        raise FetoolsError(f"bad header: a sample rate of {audio.rate} Hz")
    return audio


def _is_video(stream: BinaryIO) -> bool:
    """Whether the RIFF file that has been opened is an AVI."""
    return isinstance(stream, BufferedReader) and stream.peek(8)[4:7] == b"AVI"


def _decode_file(file: BinaryIO, name: str, on_disk: bool) -> Audio:
    from fetools.audio.decoders import compressed, containers, sphere

    file.seek(0)
    if (start := file.read(512)).startswith(b"ID3"):  # a tag, with its size in digits of 7 bits
        end = 10 + sum(digit << 7 * place for place, digit in enumerate(start[9:5:-1]))
        file.seek(min(end, file.seek(0, SEEK_END)))
        if file.read(4) in (*wav.MAGICS, b"FORM"):
            file.seek(end)
            return _decode_file(BytesIO(file.read()), name, on_disk)
    file.seek(0)
    if start.startswith(GZIP_MAGIC):
        with gunzipped(file, name) as unpacked:
            return _decode_file(BytesIO(unpacked.read()), name, on_disk)
    if start[:4] in wav.MAGICS and start[8:11] != b"AVI":
        return decode_wav(file, file.read(4), name, is_alone=True)
    if start.startswith(b"NIST"):
        return sphere.decode_sphere(file.read(), name)
    if start[:4] in containers.LAYOUTS:
        return containers.decode_container(file, name, on_disk)
    if audio := compressed.decode(file, name, on_disk) or libsndfile.decode(file):
        return audio
    is_text = bool(re.fullmatch(rb"[\t\n\r -~]+", start))
    if (
        what := describe_format(start)
        or is_text * "text; a list needs scp: or htk: before its name"
    ):
        problem = "damaged, or a rare coding" if what == "audio" else f"it is {what}"
        raise FetoolsError(f"not a known audio format: {problem}")
    raise NoHeader(
        "not a known audio format; if it has no header, describe it in a wav.scp, as in "
        "'KEY sox -t raw -r 16000 -e signed -b 16 -c 1 FILE -t wav - |', or pipe it to - with "
        "--sample-frequency and no resampling"
    )
