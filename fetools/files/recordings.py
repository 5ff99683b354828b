"""Protecting recordings and lists of them, which cannot be recreated, from being overwritten."""

import os
import re
from contextlib import suppress
from enum import Enum, auto

from fetools.errors import RunFailed

_AUDIO_SUFFIXES = """
    .wav .wave .bwf .flac .sph .nist .wv1 .wv2 .aif .aiff .aifc .au .snd .caf .w64 .rf64 .voc .sf
    .mp3 .mp2 .mpga .ogg .oga .opus .spx .m4a .m4b .aac .amr .awb .weba .mka .wma .ac3 .eac3 .dts
    .wv .ape .tta .shn .mp4 .m4v .mov .3gp .3g2 .webm .mkv .avi .wmv .asf .flv .ogv .mxf
    .mpg .mpeg .vob .ts .mts .m2ts
"""
AUDIO_SUFFIXES = _AUDIO_SUFFIXES.split()

# The chunk that names fetools as the software behind a WAV file. Kaldi and HTK skip it.
FETOOLS_TAG = b"LIST\x14\0\0\0INFOISFT\x08\0\0\0fetools\0"

_START_BYTES = 4096
_TAGGED = re.compile(
    rb"([^\s\0]+ )?(RIFF|RF64)....WAVE.{24,100}%s|(fLaC|caff|NIST).*written_by(=|\0| -s7 )fetools"
    % re.escape(FETOOLS_TAG),
    re.DOTALL,
)
_AUDIO = re.compile(
    rb"""
    (RIF[FX]|RF64)....(WAVE|AVI) | riff\x2e\x91 | NIST_1A | FORM....AIF | \.snd\0 | caff\0 | fLaC
    | OggS | ID3[\2-\4] | \#!AMR | wvpk | \x1a\x45\xdf\xa3
    | \0...(ftyp(?!hei|mif|avi)|moov|mdat)  # MP4, unless it is a photograph
    | [\0-\x7f]...\0...\0\x02\0\0  # an HTK waveform
    """,
    re.DOTALL | re.VERBOSE,
)
_AUDIO_ARCHIVE = re.compile(rb"[^\s\0]+ (RIF[FX]....WAVE|AUDIO[\x01-\x08])", re.DOTALL)
_SUFFIXES = (*AUDIO_SUFFIXES, ".raw", ".pcm")


class Content(Enum):
    """What an output will hold."""

    AUDIO = auto()
    UNTAGGED = auto()  # audio in a format that has no place for FETOOLS_TAG
    FOLDER_LIST = auto()  # a folder's list, which `ListedFolder` checks line by line
    OTHER = auto()


def is_tagged(path: str) -> bool:
    """Whether fetools wrote this audio file or wave archive."""
    return bool(_TAGGED.match(_start_of(path)))


def has_audio_header(path: str) -> bool:
    return bool(_AUDIO.match(_start_of(path)))


def check_replaceable(path: str, content: Content, overwrite: bool, draft: str = "") -> None:
    """Raise an error if writing `content` would replace a file that the user cannot recreate.

    Untagged audio is checked only once its `draft` is complete, as an identical file loses nothing.
    """
    if content is Content.FOLDER_LIST or not (start := _start_of(path)):
        return
    if content is Content.OTHER:
        if _is_audio(path, start):
            raise RunFailed(
                f"'{path}' holds audio, which only audio may replace; name another output, or "
                "remove that file first"
            )
        if not overwrite and _lists_recordings(start):
            raise foreign_file_error(path)
    elif not (overwrite or _TAGGED.match(start)):
        from filecmp import cmp

        if content is Content.AUDIO or (draft and not cmp(draft, path, shallow=False)):
            raise foreign_file_error(path)


def foreign_file_error(path: str) -> RunFailed:
    return RunFailed(
        f"'{path}' exists, and nothing shows that fetools wrote it; name another output, or give "
        "--overwrite=true to replace it"
    )


def _is_audio(path: str, start: bytes) -> bool:
    has_header = _AUDIO.match(start) or _AUDIO_ARCHIVE.match(start)
    return bool(has_header) or path.lower().removesuffix(".gz").endswith(_SUFFIXES)


def _lists_recordings(start: bytes) -> bool:
    """Whether this starts a wav.scp or an HTK script of audio that fetools did not write."""
    line = os.fsdecode(start.lstrip().splitlines()[0] if start.strip() else b"").strip()
    if "\0" in line or not line:
        return False
    path = re.sub(r":[0-9]+$", "", line.split(None, 1)[-1].strip("\"'"))
    return line.endswith("|") or (_is_audio(path, _start_of(path)) and not is_tagged(path))


def _start_of(path: str) -> bytes:
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return file.read(_START_BYTES)
    return b""
