"""AIFF, AU, CAF and W64, whose headers state a false length if they were written to a pipe."""

import re
import struct
from io import SEEK_END, BytesIO
from typing import BinaryIO

from fetools.audio import libsndfile
from fetools.audio.decoders import compressed
from fetools.audio.decoders.lengths import MAX_JUNK_BYTES, warn_understated
from fetools.audio.samples import Audio
from fetools.audio.wav import is_placeholder
from fetools.errors import FetoolsError

# What the size of the samples follows, its form, and the bytes before its end that it counts too.
LAYOUTS = {
    b"FORM": (rb"SSND", ">I", 0),
    b".snd": (rb"\A.{8}", ">I", 0),
    b"caff": (rb"data(?=\0\0\0|\xff{8})", ">Q", 0),
    b"riff": (rb"data\xf3\xac\xd3\x11.{8}", "<Q", 24),
}


def decode_container(file: BinaryIO, name: str, on_disk: bool) -> Audio:
    start, file_size, is_cut = file.read(1 << 20), file.seek(0, SEEK_END), False
    anchor, form, counted = LAYOUTS[start[:4]]
    if found := re.search(anchor + b"(.{%d})" % struct.calcsize(form), start, re.DOTALL):
        is_au, (size,) = start.startswith(b".snd"), struct.unpack(form, found[1])
        origin = int.from_bytes(start[4:8], "big") if is_au else found.end() - counted
        is_stated = size > counted and not is_placeholder(size)
        is_cut = is_stated and origin + size > file_size + 1
        file.seek(min(origin + size, file_size))
        rest = file.read(1 << 16)
        is_metadata = re.match(rb"\0{0,7}[\w (]{4}", rest)
        goes_on = is_stated and len(rest.strip(b"\0")) > MAX_JUNK_BYTES and not is_metadata
        if goes_on:
            warn_understated(name)
        if goes_on or not is_stated:
            true_size = struct.pack(form, max(file_size - origin, 0) % 256 ** len(found[1]))
            file.seek(found.end())
            file = BytesIO(start[: found.start(1)] + true_size + file.read())
    if audio := compressed.decode(file, name, on_disk, is_cut) or libsndfile.decode(file):
        return audio
    raise FetoolsError("damaged, or in a coding that is not known")
