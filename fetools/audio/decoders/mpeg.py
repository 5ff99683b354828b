"""MP3 and its kin. They have no length but in an optional tag, so we count the frames.

The tables are those of ISO/IEC 11172-3 and 13818-3.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from fetools.audio.decoders import libsndfile
from fetools.audio.decoders.lengths import joined, warn_truncated, warn_understated
from fetools.audio.samples import Audio
from fetools.errors import FetoolsError

# In kbit/s, by whether the version is MPEG-1, and the layer.
_BIT_RATES = {
    (True, 1): (32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (False, 3): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_SYNC = re.compile(rb"\xff[\xe2-\xff]|ID3[\2-\4]")
_LENGTH_TAG = re.compile(rb"Xing|Info")
_FRAMES_TO_BELIEVE = 3
_MAX_LEAD_BYTES = 1 << 16
_MAX_RATIO_OF_BIT_RATES = 64


class _Frame(NamedTuple):
    size: int
    samples: int
    stream: tuple[int, int, bool]  # the layer, the rate and whether it is mono, which never change


class _Run(NamedTuple):
    """The frames of one file, of which there are several if they were joined by `cat`."""

    frames: list[bytes]
    first: _Frame


def id3_size(data: bytes, position: int = 0) -> int:
    """The size of an ID3v2 tag that starts there, or 0."""
    head = data[position : position + 10]
    if len(head) < 10 or head[:3] != b"ID3" or max(head[6:]) > 127:
        return 0
    size = sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:])))
    return 10 + size + 10 * bool(head[5] & 0x10)


def decode_mpeg(data: bytes, name: str) -> Audio | None:
    """None if the data are not MPEG audio."""
    runs, is_cut = _scan(data)
    if not runs:
        return None
    return joined([_decode_run(run, name, is_cut and run is runs[-1]) for run in runs], name)


def _scan(data: bytes) -> tuple[list[_Run], bool]:
    """The runs of frames, and whether the last frame breaks off."""
    runs: list[_Run] = []
    position = _next_frames(data, 0, _MAX_LEAD_BYTES)
    while position is not None:
        while (frame := _frame_at(data, position)) and position + frame.size <= len(data):
            body = data[position : position + frame.size]
            if not runs or frame.stream != runs[-1].first.stream or _length_tag(body):
                runs.append(_Run([], frame))
            runs[-1].frames.append(body)
            position += frame.size
        if frame or (len(data) - position < 4 and data.startswith(b"\xff", position)):
            return runs, True
        gap_start, position = position, _next_frames(data, position, len(data))
        is_between_files = data[gap_start : gap_start + 3] in (b"TAG", b"ID3", b"APE")
        if position is not None and not is_between_files:
            seconds = sum(len(r.frames) * r.first.samples / r.first.stream[1] for r in runs)
            raise FetoolsError(
                f"damaged audio: after {seconds:.2f} s, {position - gap_start} bytes are no MPEG "
                "frames; ffmpeg can decode the rest, with a gap in its times"
            )
    return runs, False


def _next_frames(data: bytes, position: int, within: int) -> int | None:
    """The start of several frames in a row, or of a file's last ones. One could be chance."""
    limit, start = position + within, position
    while (found := _SYNC.search(data, position, limit)) is not None:
        position = end = found.start()
        if size := id3_size(data, position):
            position = start = position + size
            limit += size
            continue
        streams: list[tuple[int, int, bool]] = []
        while len(streams) < _FRAMES_TO_BELIEVE and (frame := _frame_at(data, end)):
            streams.append(frame.stream)
            end += frame.size
        is_enough = len(streams) == _FRAMES_TO_BELIEVE or (position, end) == (start, len(data))
        if is_enough and len(set(streams)) == 1:
            return position
        position += 1
    return None


def _frame_at(data: bytes, position: int) -> _Frame | None:
    return _frame_with(data[position : position + 4])


@lru_cache(1024)
def _frame_with(header: bytes) -> _Frame | None:
    if len(header) < 4 or header[0] != 0xFF or header[1] < 0xE0:
        return None
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    speed, rate_index, padding = header[2] >> 4, header[2] >> 2 & 3, header[2] >> 1 & 1
    if version == 1 or layer == 4 or speed in (0, 15) or rate_index == 3:
        return None
    rate = (44100, 48000, 32000)[rate_index] // {3: 1, 2: 2, 0: 4}[version]
    samples = 384 if layer == 1 else 1152 if layer == 2 or version == 3 else 576
    slot = 4 if layer == 1 else 1
    slots = samples * 125 * _BIT_RATES[version == 3, layer][speed - 1] // (rate * slot)
    return _Frame((slots + padding) * slot, samples, (layer, rate, header[3] >> 6 == 3))


def _length_tag(frame: bytes) -> int:
    """Where the flags of a Xing or Info tag are in this frame, or 0."""
    found = _LENGTH_TAG.search(frame, 13, 42)
    return found.end() if found and not any(frame[6 : found.start()]) else 0


def _decode_run(run: _Run, name: str, is_cut: bool) -> Audio:
    frames, promised = run.frames, 0
    if place := _length_tag(frames[0]):
        tag, *frames = frames
        flags, count = (int.from_bytes(tag[n : n + 4], "big") for n in (place, place + 4))
        promised = count * (flags & 1)
        # The decoder would stop where the tag says. A true one stays, as it trims the padding.
        if promised >= len(frames) - 1:
            size = (len(tag) + sum(map(len, frames))).to_bytes(4, "big")
            stated = size if flags & 2 else tag[place + 8 : place + 12]
            frames = [tag[: place + 8] + stated + tag[place + 12 :], *frames]
        elif promised:
            warn_understated(name)
    has_tag = len(frames) == len(run.frames) and bool(place)
    exaggeration = 1 if has_tag else _MAX_RATIO_OF_BIT_RATES
    audio = libsndfile.decode(b"".join(frames), name, exaggeration=exaggeration)
    if is_cut or promised > len(run.frames):
        warn_truncated(name, len(audio.samples), promised * run.first.samples)
    elif len(audio.samples) < (len(frames) - 1) * run.first.samples - 8192:  # beyond any padding
        raise FetoolsError(f"damaged audio: only {len(audio.samples)} samples could be decoded")
    return audio
