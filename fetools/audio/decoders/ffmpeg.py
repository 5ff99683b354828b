"""Decoding by ffmpeg, where it is on PATH."""

import io
import re
import shutil
import subprocess
import tempfile

import numpy as np

from fetools.audio import wav
from fetools.audio.decoders.libsndfile import to_16_bit_scale
from fetools.audio.samples import Audio
from fetools.errors import FetoolsError, log

_SOURCE_OF_MESSAGE = re.compile(r"^(\[.*? @ \w+\] |file:\S+: )")


def decode(data: bytes, name: str, what: str, demuxer: str) -> Audio:
    """`what` names the format in messages, and `demuxer` to ffmpeg."""
    if not shutil.which("ffmpeg"):
        raise FetoolsError(
            f"{what} needs ffmpeg on PATH; or in a wav.scp, name any decoder that you have, "
            "as in 'KEY ffmpeg -nostdin -loglevel error -i FILE -f wav - |'"
        )
    done = run_on_copy(data, ["ffmpeg", *arguments(demuxer, "pcm_f32le")])
    complaint = _SOURCE_OF_MESSAGE.sub("", done.stderr.decode(errors="replace").partition("\n")[0])
    if done.returncode or done.stdout[:4] not in wav.MAGICS:
        raise FetoolsError(f"damaged, or no audio: ffmpeg cannot decode this {what} ({complaint})")
    stream = io.BytesIO(done.stdout)
    header = wav.read_header(stream, stream.read(4))
    count = (len(done.stdout) - stream.tell()) // header.block_size * header.channels
    samples = np.frombuffer(done.stdout, "<f4", count, stream.tell()).astype(np.float32)
    if count:
        to_16_bit_scale(samples)
        if complaint:
            log.warning(f"{name}: truncated or damaged; ffmpeg says: {complaint}")
    return Audio(samples.reshape(-1, header.channels), header.rate, what)


def arguments(demuxer: str, coding: str) -> list[str]:
    """The demuxer is named, so that no playlist can make ffmpeg open another file or a URL."""
    source = ["-protocol_whitelist", "file", "-f", demuxer, "-i", "file:{}"]
    output = ["-map", "0:a:0", "-c:a", coding, "-f", "wav", "-"]
    return ["-nostdin", "-loglevel", "error", "-threads", "1", *source, *output]


def run_on_copy(data: bytes, words: list[str]) -> "subprocess.CompletedProcess[bytes]":
    """{} stands for a copy of the data, so no name of the user's reaches the program."""
    with tempfile.NamedTemporaryFile(suffix=".sph") as copy:
        copy.write(data)
        copy.flush()
        command = [word.replace("{}", copy.name) for word in words]
        return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
