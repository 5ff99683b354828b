"""Choosing the container, the coding and the tags of an audio file that is to be written."""

import os
from io import BytesIO

from fetools.audio import libav, wav
from fetools.audio.samples import FLOAT_CODINGS, Form
from fetools.errors import FetoolsError
from fetools.files.recordings import Content

CONTAINERS = {
    **dict.fromkeys([".wav", ".wave", ".bwf", ""], "WAV"),
    **dict.fromkeys([".aiff", ".aif", ".aifc"], "AIFF"),
    **dict.fromkeys([".sph", ".nist", ".wv1", ".wv2"], "NIST"),
    **dict.fromkeys([".au", ".snd"], "AU"),
    **{f".{name.lower()}": name for name in ("FLAC", "CAF", "W64", "RF64", "WV")},
}
WAV_CONTAINERS = ("WAV", "RF64")

_WIDE = ("PCM_16", "PCM_24", "PCM_32")
_LAWS = ("ULAW", "ALAW")
_CODINGS = {
    **dict.fromkeys([*WAV_CONTAINERS, "W64"], tuple(wav.CODINGS)),
    **dict.fromkeys(["AIFF", "AU", "CAF"], ("PCM_S8", *_WIDE, *FLOAT_CODINGS, *_LAWS)),
    "NIST": ("PCM_S8", *_WIDE, *_LAWS),
    "WV": (*_WIDE, "FLOAT"),
    "FLAC": _WIDE,
}


def container_for(name: str) -> str:
    """The container that a file's suffix stands for."""
    if (suffix := os.path.splitext(name)[1].lower()) not in CONTAINERS:
        raise FetoolsError(
            f"cannot write '{name}': audio is written without loss, so end its name in .wav, "
            ".flac, .aiff, .au, .caf, .w64, .wv or .sph"
        )
    return CONTAINERS[suffix]


def content_of(container: str) -> Content:
    is_tagged = container in (*WAV_CONTAINERS, "FLAC", "CAF", "NIST")
    return Content.AUDIO if is_tagged else Content.UNTAGGED


def nearest_form(source: Form, container: str) -> Form:
    """The form in this container that keeps as much as it can of the source's."""
    if container == "WAV" and source.container == "RF64":
        container = "RF64"
    coding, tags, chunks = source[1:]
    if coding not in _CODINGS[container]:
        coding = "PCM_24" if coding in FLOAT_CODINGS else "PCM_16"
    if container in WAV_CONTAINERS and tags and source.container != "NIST":
        libav.encode(file := BytesIO(), Form(tags=tags), 8000, 1, [])
        file.seek(0)
        chunks = [each for each in wav.read_header(file, file.read(4)).chunks if each[0] == b"LIST"]
    elif container not in WAV_CONTAINERS and any(name != b"fmt " for name, _ in chunks):
        with libav.opened(BytesIO(wav.make_header(chunks, 2) + bytes(2))) as (parsed, _):
            tags = libav.tags_of(parsed) if parsed else {}
    return Form(container, coding, tags, chunks)
