"""The calls into PyAV, which takes 0.1 s to import and is therefore loaded only when needed."""

import math
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from fetools.arrays import Samples
from fetools.audio.samples import Form
from fetools.errors import FetoolsError

Message = tuple[int, str, str]  # FFmpeg's level, the part that speaks, and the text

# No playlist is among these, and nothing but the given file can be opened.
_DEMUXERS = """aac,ac3,aiff,amr,ape,asf,au,avi,caf,dts,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,\
mxf,nistsphere,ogg,shn,tta,w64,wav,wv"""
_OPTIONS = {"protocol_whitelist": "none", "format_whitelist": _DEMUXERS}
_LOSSLESS = ("flac", "alac", "wavpack", "ape", "tta", "shorten", "wmalossless")
_PCM_CODECS = {
    "PCM_U8": "pcm_u8",
    "PCM_S8": "pcm_s8",
    "PCM_16": "pcm_s16",
    "PCM_24": "pcm_s24",
    "PCM_32": "pcm_s32",
    "FLOAT": "pcm_f32",
    "DOUBLE": "pcm_f64",
    "ULAW": "pcm_mulaw",
    "ALAW": "pcm_alaw",
}
# These describe the container or its writer, and not the recording.
_TECHNICAL_TAG = re.compile(
    r"encoder|written_by|duration|handler_name|vendor_id|.*_brands?|minor_v"
)
_ERROR = 16
_logging_lock = threading.RLock()  # FFmpeg has one log level for all threads


class _Seekable:
    """A file that refuses an impossible seek as FFmpeg expects, with no exception."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.read, self.tell = file, file.read, file.tell

    def seek(self, offset: int, whence: int = 0) -> int:
        try:
            return self._file.seek(offset, whence)
        except (OSError, ValueError, OverflowError):
            return -1


@contextmanager
def _captured_messages() -> Iterator[list[Message]]:
    from av import logging

    with _logging_lock, logging.Capture() as messages:
        level, skips_repeats = logging.get_level(), logging.get_skip_repeated()
        logging.set_level(logging.WARNING)
        logging.set_skip_repeated(False)
        try:
            yield messages
        finally:
            logging.set_level(level)
            logging.set_skip_repeated(skips_repeats)


@contextmanager
def opened(file: BinaryIO) -> Iterator[tuple[Any, list[Message]]]:
    """Yield the file's container, or None if its format is unknown, and FFmpeg's messages."""
    import av

    file.seek(0)
    with _captured_messages() as messages:
        try:
            source: Any = _Seekable(file)
            container = av.open(source, "r", options=_OPTIONS, metadata_errors="replace")
        except av.FFmpegError:
            if faults := [text for _, part, text in messages if part.startswith("mov")]:
                raise FetoolsError(f"damaged or truncated MP4 ({faults[-1].strip()})") from None
            yield None, messages
        else:
            with container:
                yield container, messages


def decoded_packets(stream: Any, messages: list[Message]) -> Iterator[tuple[bytes, list[Any], str]]:
    """Yield each packet's bytes, its frames, and any error that came with it."""
    import av

    def error_logged() -> str:
        # An MP3 that was cut from a longer one starts with a harmless "invalid new backstep".
        errors = [text for level, _, text in messages if level <= _ERROR and "backstep" not in text]
        messages.clear()
        return errors[0].strip() if errors else ""

    if stream.codec_context.name == "flac":
        stream.codec_context.options = {"err_detect": "crccheck+explode"}
    try:
        for packet in stream.container.demux(stream):
            try:
                frames, error = packet.decode(), ""
            except av.FFmpegError as failure:
                frames, error = [], str(failure.strerror)
            yield bytes(packet), frames, error_logged() or error
    except (av.FFmpegError, IndexError) as failure:  # the second, if a new track appears
        raise FetoolsError(f"damaged audio ({error_logged() or failure})") from None


def samples_of(frame: Any) -> Samples:
    """Samples (count, channels): int16 if they fit it, or else floats whose full scale is 1."""
    kind, channels = frame.format.packed.name, frame.layout.nb_channels
    dtype = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}[kind]
    width = 1 if frame.format.is_planar else channels
    planes = [np.frombuffer(plane, dtype, frame.samples * width) for plane in frame.planes]
    samples = np.stack(planes, axis=1).reshape(-1, channels)
    if kind in ("u8", "s16"):
        return samples if kind == "s16" else (samples.astype(np.int16) - 128) << 8
    with np.errstate(all="ignore"):  # NaN and infinity are refused later
        return np.asarray(samples / {"s32": 2.0**31, "s64": 2.0**63}.get(kind, 1), np.float32)


def start_of_video(container: Any) -> float:
    """In seconds, or infinity if there is none. A cover picture has no frame rate."""
    videos = [each for each in container.streams.video if each.average_rate]
    starts = (each.start_time * each.time_base for each in videos if each.start_time is not None)
    return float(min(starts, default=math.inf))


def form_of(stream: Any) -> Form:
    context, container = stream.codec_context, stream.container.format.name.split(",")[0]
    codec = context.codec.canonical_name
    coding = next((c for c, start in _PCM_CODECS.items() if codec.startswith(start)), codec.upper())
    if codec in _LOSSLESS:
        by_bytes = {1: "PCM_U8", 2: "PCM_16", 4: "PCM_24"}
        coding = by_bytes.get(context.format.bytes if context.format else 0, "PCM_16")
        if context.format and context.format.name.startswith("flt"):
            coding = "FLOAT"
        elif (
            codec == "flac" and int.from_bytes((context.extradata or b"")[12:14], "big") & 504 > 368
        ):
            coding = "PCM_32"  # its header gives more than 24 bits
    tags = tags_of(stream.container, stream)
    return Form({"mov": "MP4"}.get(container, container.upper()), coding, tags)


def tags_of(*owners: Any) -> dict[str, str]:
    pairs = (pair for owner in owners for pair in owner.metadata.items())
    return {name: text for name, text in pairs if not _TECHNICAL_TAG.match(name.lower())}


def encode(file: BinaryIO, form: Form, rate: int, channels: int, blocks: Iterable[Samples]) -> None:
    """Write blocks (count, channels), as `quantised` gives them."""
    import av

    muxer, codec = form.container.lower(), _PCM_CODECS[form.coding]
    codec += ("be" if muxer in ("aiff", "au") else "le") * codec.endswith(("16", "24", "32", "64"))
    codec = {"flac": "flac", "wv": "wavpack"}.get(muxer, codec)
    kind = {"PCM_24": "s32", "PCM_32": "s32", "FLOAT": "flt", "DOUBLE": "flt"}.get(
        form.coding, "s16"
    )
    options = {"fflags": "+bitexact"} | ({"write_id3v2": "1"} if muxer == "aiff" else {})
    try:
        with _captured_messages() as messages, av.open(file, "w", muxer, options) as container:
            container.metadata.update(form.tags)
            stream: Any = container.add_stream(codec, rate, layout=_layout(channels))
            if not codec.startswith("pcm"):
                stream.format = kind + "p" * (codec == "wavpack")
                bits = form.coding.removeprefix("PCM_").replace("FLOAT", "32")
                stream.options = {"bits_per_raw_sample": bits, "strict": "experimental"}
            container.start_encoding()
            for block in blocks:
                frame = av.AudioFrame(kind, _layout(channels), len(block))
                frame.planes[0].update(block.tobytes())
                frame.rate = rate
                container.mux(stream.encode(frame))
            container.mux(stream.encode(None))
    except av.FFmpegError as error:
        cause = messages[0][2].strip() if messages else error.strerror
        raise FetoolsError(f"{form.container} cannot hold this audio ({cause})") from None


def _layout(channels: int) -> str:
    return f"{channels}c" if channels <= 8 else f"{channels} channels"
