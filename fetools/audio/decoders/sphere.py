"""NIST SPHERE: a header of text, then plain samples, shortpack or shorten."""

import io
import re
import shutil
from dataclasses import replace

import numpy as np

from fetools.arrays import Samples
from fetools.audio import wav
from fetools.audio.decoders import ffmpeg, libsndfile
from fetools.audio.decoders.lengths import warn_truncated
from fetools.audio.decoders.riff import decode_wav
from fetools.audio.samples import MAX_RATE, Audio
from fetools.errors import FetoolsError, log

_FIELD = re.compile(r"^(\w+) +-(?:i|r|s[0-9]+) +(\S+)", re.MULTILINE)
_LAWS = {"ulaw": "ULAW", "mu-law": "ULAW", "alaw": "ALAW"}
_PCM = {1: "PCM_S8", 2: "PCM_16", 3: "PCM_24", 4: "PCM_32"}
_MAX_PADDING_BYTES = 1024


def decode_sphere(data: bytes, name: str) -> Audio:
    fields, header_size = _header(data)
    body = data[header_size:]
    coding, order = fields.get("sample_coding", "pcm"), fields.get("sample_byte_format", "01")
    if "shorten" in coding:
        return replace(_decode_shorten(data, name), format="NIST, shorten")
    channels = _number(fields, "channel_count", 1, 256)
    rate = _number(fields, "sample_rate", 0, MAX_RATE)
    promised = _number(fields, "sample_count", 0, 1 << 40)
    width = _number(fields, "sample_n_bytes", 1 if coding in _LAWS else len(order), 4)
    if not (rate and channels and width):
        raise FetoolsError("bad header: the SPHERE file states no rate, channels or sample size")
    if "shortpack" in coding + order:
        samples = _unpack(body, promised * channels)
        samples = samples[: len(samples) // channels * channels].reshape(-1, channels)
        audio = Audio(samples, rate, "NIST, shortpack")
    elif subtype := _PCM[width] if coding == "pcm" else _LAWS.get(coding):
        end = promised * channels * (width if coding == "pcm" else 1) or len(body)
        if len(body[end:].strip(b"\0")) > _MAX_PADDING_BYTES:
            log.warning(f"{name}: {len(body) - end} bytes follow its sample_count; left out")
        endian = "BIG" if order > "1" else "LITTLE"
        audio = libsndfile.decode_raw(body[:end], name, rate, channels, subtype, endian)
        audio = replace(audio, format=f"NIST, {subtype}")
    else:
        raise FetoolsError(f"SPHERE with the coding {coding}; convert it with NIST's w_decode")
    if 0 < len(audio.samples) < promised:
        warn_truncated(name, len(audio.samples), promised)
    return audio


def pcm16_layout(start: bytes, size: int) -> tuple[int, int, str, int] | None:
    """The offset, channels, byte order and rate of plain 16-bit samples that just fill a file."""
    if not start.startswith(b"NIST"):
        return None
    fields, offset = _header(start)
    order = {"01": "<", "10": ">"}.get(fields.get("sample_byte_format", ""))
    is_plain = fields.get("sample_coding", "pcm") == "pcm" and fields.get("sample_n_bytes") == "2"
    channels = _number(fields, "channel_count", 1, 256)
    count = _number(fields, "sample_count", 0, 1 << 40)
    if not (order and is_plain and offset + 2 * channels * count == size):
        return None
    return offset, channels, order, _number(fields, "sample_rate", 0, MAX_RATE)


def _header(data: bytes) -> tuple[dict[str, str], int]:
    """Its fields and its size."""
    size = re.match(rb"NIST\S*\s+([0-9]{1,9})\s", data)
    if not size or len(data) < int(size[1]):
        raise FetoolsError("incomplete header: the SPHERE file ends before its samples")
    text = data[: int(size[1])].partition(b"end_head")[0].decode("latin-1")
    return dict(_FIELD.findall(text)), int(size[1])


def _number(fields: dict[str, str], name: str, default: int, most: int) -> int:
    text = fields.get(name, str(default))
    if not re.fullmatch(r"[0-9]{1,15}(\.[0-9]*)?", text) or float(text) > most:
        raise FetoolsError(f"bad header: its {name} is {text[:20]}")
    return round(float(text))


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


def _decode_shorten(data: bytes, name: str) -> Audio:
    commands = {
        "sph2pipe": ["-p", "-f", "wav", "{}"],
        "ffmpeg": ffmpeg.arguments("nistsphere", "pcm_s16le"),
    }
    program = next(filter(shutil.which, commands), None)
    if program is None:
        raise FetoolsError("SPHERE with shorten coding needs sph2pipe or ffmpeg on PATH")
    decoded = ffmpeg.run_on_copy(data, [program, *commands[program]])
    if decoded.returncode or decoded.stderr or decoded.stdout[:4] not in wav.MAGICS:
        remedy = "; install sph2pipe" if program == "ffmpeg" else ""
        raise FetoolsError(f"{program} could not decode this shorten coding{remedy}")
    stream = io.BytesIO(decoded.stdout)
    return decode_wav(stream, stream.read(4), name, is_alone=False)
