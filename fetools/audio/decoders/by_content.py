"""Which decoder some bytes need."""

import io
import re

from fetools.audio import wav
from fetools.audio.decoders import containers, ffmpeg, flac, libsndfile, mpeg, ogg, sphere
from fetools.audio.decoders.riff import decode_wav
from fetools.audio.samples import Audio
from fetools.errors import FetoolsError
from fetools.files.signatures import describe_format
from fetools.files.streams import GZIP_MAGIC, gunzipped

_BY_MAGIC = {b"NIST": sphere.decode_sphere, b"fLaC": flac.decode_flac, b"OggS": ogg.decode_ogg}
# How each starts, its name, and ffmpeg's.
_FOR_FFMPEG = [
    (rb"....(ftyp|moov|mdat)", "MP4 or M4A", "mov"),
    (rb"#!AMR", "AMR", "amr"),
    (rb"\x1a\x45\xdf\xa3", "WebM or Matroska", "matroska"),
    (rb"\x30\x26\xb2\x75\x8e\x66", "WMA or ASF", "asf"),
    (rb"wvpk", "WavPack", "wv"),
    (rb"MAC ", "Monkey's Audio", "ape"),
    (rb"TTA1", "TTA", "tta"),
    (rb"ajkg", "Shorten", "shn"),
    (rb"FLV\x01", "FLV", "flv"),
    (rb"\0\0\x01\xba", "MPEG video", "mpeg"),
    (rb"G[\0\x40].{186}(G.{187}){3}", "MPEG transport stream", "mpegts"),
    (rb"\x0b\x77...[\x30-\x47]", "AC-3", "ac3"),
]
_MPEG_SYNC = re.compile(rb"\xff[\xe0-\xff]")
_FREE_BIT_RATE = re.compile(
    rb"(\xff[\xe2\xe3\xf2\xf3\xfa\xfb])[\0-\x0b].{20,3000}?\1[\0-\x0b]", re.S
)


class NoHeader(FetoolsError):
    """Nothing tells what the bytes are."""


def decode_by_content(data: bytes, name: str) -> Audio:
    if data.startswith(GZIP_MAGIC):
        with gunzipped(io.BytesIO(data), name) as unpacked:
            data = unpacked.read()
    bare = data[mpeg.id3_size(data) :]
    if (magic := bare[:4]) in wav.MAGICS:
        return decode_wav(io.BytesIO(bare[4:]), magic, name, is_alone=True)
    if magic in _BY_MAGIC:
        return _BY_MAGIC[magic](bare, name)
    if containers.is_container(bare):
        return containers.decode_container(bare, name)
    for pattern, what, demuxer in _FOR_FFMPEG:
        if re.match(pattern, bare, re.DOTALL):
            return ffmpeg.decode(data, name, what, demuxer)
    if _is_aac(bare):
        return ffmpeg.decode(data, name, "AAC", "aac")
    # libsndfile would take samples with no header, if the first is -1, for MPEG.
    if not _MPEG_SYNC.match(bare) and len(bare) == len(data):
        try:
            return libsndfile.decode(data, name)
        except libsndfile.UnknownFormat:
            pass
    if audio := mpeg.decode_mpeg(data, name):
        return audio
    if _FREE_BIT_RATE.match(bare):
        return libsndfile.decode(data, name)
    is_text = bool(re.fullmatch(rb"[\t\n\r -~]+", bare[:512]))
    if what := describe_format(bare) or is_text * "text; a list needs scp: or htk: before its name":
        raise FetoolsError(f"not a known audio format: it is {what}")
    raise NoHeader(
        "not a known audio format; if it has no header, describe it in a wav.scp, as in "
        "'KEY sox -t raw -r 16000 -e signed -b 16 -c 1 FILE -t wav - |', or pipe it to - with "
        "--sample-frequency and no resampling"
    )


def _is_aac(data: bytes) -> bool:
    """Whether one ADTS frame leads to another."""
    size = int.from_bytes(data[3:6], "big") >> 5 & 0x1FFF
    return size > 7 and all(
        re.match(rb"\xff[\xf0\xf1\xf8\xf9]", data[n : n + 2]) for n in (0, size)
    )
