"""NIST SPHERE: a header of text, then plain samples, shortpack or shorten."""

import io
import re
import shutil

import numpy as np

from fetools.arrays import Samples
from fetools.audio.decoders import compressed
from fetools.audio.decoders.lengths import warn_truncated
from fetools.audio.decoders.riff import decode_wav, plain_samples
from fetools.audio.samples import MAX_RATE, Audio, Form
from fetools.errors import FetoolsError, log

_FIELD = re.compile(r"^(\w+) +-(?:i|r|s[0-9]+) +(.*\S)", re.MULTILINE)
_LAWS = {"ulaw": "ULAW", "mu-law": "ULAW", "alaw": "ALAW"}
_PCM = {1: "PCM_S8", 2: "PCM_16", 3: "PCM_24", 4: "PCM_32"}
_MAX_PADDING_BYTES = 1024


class Header:
    def __init__(self, data: bytes) -> None:
        size = re.match(rb"NIST\S*\s+([0-9]{1,9})\s", data)
        if not size or len(data) < int(size[1]):
            raise FetoolsError("incomplete header: the SPHERE file ends before its samples")
        self.size = int(size[1])
        text = data[: self.size].partition(b"end_head")[0].decode(errors="replace")
        self._fields = fields = dict(_FIELD.findall(text))
        order = fields.get("sample_byte_format", "01")
        self.order = ">" if order > "1" else "<"
        coding = order if order in _LAWS else fields.get("sample_coding", "pcm")
        law, self.packing = _LAWS.get(coding.split(",")[0]), re.findall(r"short\w+", coding + order)
        self.channels = self._number("channel_count", 1, 256)
        self.rate = self._number("sample_rate", 0, MAX_RATE)
        self.count = self._number("sample_count", 0, 1 << 40)
        width = 1 if law else self._number("sample_n_bytes", 2 if self.packing else len(order), 4)
        if not (self.rate and self.channels and width in _PCM):
            raise FetoolsError(
                "bad header: the SPHERE file states no rate, channels or sample size"
            )
        if not (law or self.packing or coding == "pcm"):
            raise FetoolsError(f"SPHERE with the coding {coding}; convert it with NIST's w_decode")
        self.block_size = width * self.channels
        tags = {
            n: v for n, v in fields.items() if not re.match("sample_|channel_count|written_by", n)
        }
        self.form = Form("NIST", law or _PCM[width], tags)

    def _number(self, name: str, default: int, most: int) -> int:
        text = self._fields.get(name, str(default))
        if not re.fullmatch(r"[0-9]{1,15}(\.[0-9]*)?", text) or float(text) > most:
            raise FetoolsError(f"bad header: its {name} is {text[:20]}")
        return round(float(text))


def decode_sphere(data: bytes, name: str) -> Audio:
    header = Header(data)
    body, channels = data[header.size :], header.channels
    if "shorten" in header.packing:
        samples = _decode_shorten(data, header, name)
    elif header.packing:
        samples = _unpack(body, header.count * channels)
        samples = samples[: len(samples) // channels * channels].reshape(-1, channels)
    else:
        end = header.count * header.block_size or len(body)
        if len(body[end:].strip(b"\0")) > _MAX_PADDING_BYTES:
            log.warning(f"{name}: {len(body) - end} bytes follow its sample_count; left out")
        samples = plain_samples(body[:end], channels, header.form.coding, header.order)
    if 0 < len(samples) < header.count:
        warn_truncated(name, len(samples), header.count)
    return Audio(samples, header.rate, header.form)


def _unpack(body: bytes, count: int) -> Samples:
    """A block has a count and a width, then each sample's sign and magnitude, padded to 16 bits."""
    blocks, position, done = [np.empty(0, np.int16)], 0, 0
    while position + 2 <= len(body) and done < (count or 1 << 40):
        length, bits = body[position : position + 2]
        if bits > 15:
            raise FetoolsError(f"damaged audio: shortpack with {bits} bits to a sample")
        size = (length * (bits + 1) + 15) // 16 * 2
        packed = np.frombuffer(body[position + 2 : position + 2 + size], np.uint8)
        length = min(length, 8 * len(packed) // (bits + 1))
        digits = np.unpackbits(packed)[: length * (bits + 1)].reshape(length, bits + 1)
        magnitudes = digits[:, 1:] @ (1 << np.arange(bits))[::-1]
        negatives = np.where(magnitudes, -magnitudes, -32768)  # minus zero stands for the least
        blocks.append(np.where(digits[:, 0], negatives, magnitudes).astype(np.int16))
        position, done = position + 2 + size, done + length
    return np.concatenate(blocks)[: count or None]


def _decode_shorten(data: bytes, header: Header, name: str) -> Samples:
    """FFmpeg decodes shorten only if it holds linear samples."""
    if header.form.coding == "PCM_16" and (
        audio := compressed.decode(io.BytesIO(data), name, False)
    ):
        return audio.samples
    if not shutil.which("sph2pipe"):
        raise FetoolsError("this shorten coding needs sph2pipe on PATH")
    import subprocess
    import tempfile

    with tempfile.NamedTemporaryFile() as copy:  # so that no name of the user's reaches it
        copy.write(data)
        copy.flush()
        done = subprocess.run(["sph2pipe", "-p", "-f", "wav", copy.name], capture_output=True)
    if done.returncode or done.stderr or not done.stdout.startswith(b"RIFF"):
        raise FetoolsError("sph2pipe could not decode this shorten coding")
    return decode_wav(io.BytesIO(done.stdout[4:]), b"RIFF", name, is_alone=False).samples
