"""Writing audio, in any container and coding that loses nothing."""

import re
import struct
from collections.abc import Iterator
from functools import partial

import numpy as np

from fetools.arrays import Samples, numbers
from fetools.audio import libav, libsndfile, wav
from fetools.audio.forms import WAV_CONTAINERS, container_for, content_of
from fetools.audio.samples import FLOAT_CODINGS, MAX_RATE, Audio, AudioStream, Form, WavChunk
from fetools.dsp.lazy import stretches
from fetools.dsp.signal import MAX_CHANNELS, checked_rate, mono, require_16_bit_scale, rounded_to
from fetools.errors import FetoolsError, log
from fetools.files.outputs import is_plain_file, write_whole
from fetools.files.recordings import FETOOLS_TAG
from fetools.paths import FileName, extended_name

_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_24": 24, "PCM_32": 32}
# These chunks describe the old samples, or only fill space.
_OUTDATED_CHUNKS = (b"fmt ", b"fact", b"ds64", b"PEAK", b"levl", b"MD5 ", b"JUNK", b"PAD ", b"FLLR")


def write_audio(
    target: FileName, audio: Audio | Samples, rate: int | None = None, *, overwrite: bool = False
) -> None:
    """Write 16-bit audio: an `Audio`, or samples (count,) or (count, channels) with their `rate`.

    The name's suffix picks the container. Samples are on the 16-bit scale. They are rounded, and
    clipped with a warning. A file that fetools did not write is replaced only with `overwrite`.

    >>> fetools.write_audio("quiet.flac", speech / 10, 8000)
    >>> fetools.read_audio("quiet.flac").format
    'FLAC, PCM_16'
    """
    if isinstance(audio, Audio) == (rate is not None):
        raise FetoolsError("give either an Audio, or samples and their rate")
    samples, rate = (audio.samples, audio.rate) if isinstance(audio, Audio) else (audio, rate or 0)
    container = container_for(name) if is_plain_file(name := extended_name(target)) else "WAV"
    chunks = encode_audio(as_stream(samples, rate, name), Form(container))
    write_whole(name, chunks, content_of(container), overwrite)


def as_stream(samples: Samples, rate: float, subject: str) -> AudioStream:
    """Check a user's samples. `subject` appears in any warning that they are clipped."""
    samples = numbers(samples, "the samples")
    samples = samples[:, None] if samples.ndim == 1 else samples
    if samples.ndim != 2 or not 0 < samples.shape[1] <= MAX_CHANNELS:
        raise FetoolsError(f"expected samples (count, channels), not the shape {samples.shape}")
    if checked_rate(rate) % 1 or rate > MAX_RATE:
        raise FetoolsError(f"a file's sample rate is a whole number up to {MAX_RATE}, not {rate}")
    if samples.dtype != np.int16:
        require_16_bit_scale(mono(samples.reshape(-1)))
    return AudioStream(stretches(samples), samples.shape, int(rate), subject)


def encode_audio(audio: AudioStream, form: Form = Form()) -> Iterator[bytes]:
    """Yield the bytes of a file."""
    if form.container in (*WAV_CONTAINERS, "NIST"):
        header = _sphere_header if form.container == "NIST" else wav_header
        yield header(audio, form)
        yield from plain_bytes(audio, form.coding)
        yield bytes(_data_size(audio, form) % 2 * (form.container != "NIST"))
        return
    import tempfile

    with tempfile.TemporaryFile() as file:  # since the header is completed last
        tagged = form._replace(tags={"written_by": "fetools", **form.tags})
        encode = libsndfile.encode if form.container == "W64" else libav.encode  # FFmpeg pads W64
        encode(file, tagged, audio.rate, audio.shape[1], filter(len, quantised(audio, form.coding)))
        file.seek(0)
        yield from iter(partial(file.read, 1 << 20), b"")


def plain_bytes(audio: AudioStream, coding: str) -> Iterator[bytes]:
    """Yield the samples as a WAV file holds them."""
    for block in quantised(audio, coding):
        yield (
            block.astype("<i2").tobytes()
            if coding == "PCM_16"
            else libsndfile.encode_raw(block, coding)
        )


def quantised(audio: AudioStream, coding: str = "PCM_16") -> Iterator[Samples]:
    """Yield blocks of int16 or int32 whose unused low bits are 0, or of floats within 1."""
    bits, num_clipped = _BITS.get(coding, 16), 0
    dtype = np.dtype(np.int16 if bits <= 16 else np.int32)
    for block in audio.blocks:
        if coding in FLOAT_CODINGS:
            yield np.asarray(block / 32768, np.float32)
        elif bits == 16 and block.dtype == np.int16:
            yield block
        else:
            rounded, clipped = rounded_to(block * 2.0 ** (bits - 16), dtype, bits)
            num_clipped += clipped
            yield rounded << (8 * dtype.itemsize - bits)
    if num_clipped:
        log.warning(f"{audio.subject}: {num_clipped} samples clipped; {audio.remedy}")


def _data_size(audio: AudioStream, form: Form) -> int:
    return audio.shape[0] * audio.shape[1] * wav.sample_bytes(form.coding)


def wav_header(audio: AudioStream, form: Form, *, may_grow: bool = True) -> bytes:
    (count, channels), (encoding, width) = audio.shape, wav.CODINGS[form.coding]
    numbers = struct.pack(
        "<HIIHH", channels, audio.rate, audio.rate * channels * width, channels * width, 8 * width
    )
    layout = struct.pack("<H", encoding) + numbers + bytes(2 * (encoding != 1))
    # An extensible format also says where each channel's loudspeaker stands.
    if (former := dict(form.chunks).get(b"fmt ", b"")).startswith(b"\xfe\xff" + numbers):
        layout = former
    size, own = _data_size(audio, form), (b"LIST", FETOOLS_TAG[8:])
    chunks: list[WavChunk] = [(b"fmt ", layout), own]
    chunks += [(b"fact", struct.pack("<I", min(count, 0xFFFFFFFF)))] * (encoding != 1)
    chunks += [each for each in form.chunks if each[0] not in _OUTDATED_CHUNKS and each != own]
    is_rf64 = form.container == "RF64" or (may_grow and size >= wav.MAX_RIFF_BYTES)
    return wav.make_header(chunks, size, rf64_count=count if is_rf64 else None)


def _sphere_header(audio: AudioStream, form: Form) -> bytes:
    (count, channels), width = audio.shape, wav.sample_bytes(form.coding)
    fields = {
        "written_by": "fetools",
        "channel_count": channels,
        "sample_count": count,
        "sample_rate": audio.rate,
        "sample_n_bytes": width,
        "sample_coding": "pcm" if form.coding.startswith("PCM") else form.coding.lower(),
    }
    lines = [f"sample_byte_format -s{width} {'01'[-width:]}\n"]  # as sox and libsndfile have it
    for name, value in (fields | dict(form.tags)).items():
        text = " ".join(str(value).split())
        kind = "-i" if re.fullmatch("0|[1-9][0-9]*", text) else f"-s{len(text.encode())}"
        lines.append(f"{'_'.join(name.split())} {kind} {text}\n")
    body = "".join([*lines, "end_head\n"]).encode()
    size = (16 + len(body) + 1023) // 1024 * 1024
    return (b"NIST_1A\n%7d\n" % size + body).ljust(size)
