"""Compressed audio and the sound of videos, which FFmpeg's libraries decode through PyAV."""

from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from fetools.arrays import Samples
from fetools.audio import libav
from fetools.audio.decoders.lengths import TAG_STARTS, UNLIKE_PARTS, warn_truncated
from fetools.audio.samples import Audio, Form, to_16_bit_scale
from fetools.errors import FetoolsError, log
from fetools.files.spool import joined_blocks

_MIN_GAP_SECONDS, _MAX_GAP_SECONDS = 0.008, 3600
_VORBIS_JITTER = 2048  # samples by which its timestamps stray where the block size changes
_MAX_PADDING_SECONDS = 0.05
_WITH_EXACT_LENGTH = ("FLAC", "MP3", "MP4", "WV", "APE", "TTA")


def decode(file: BinaryIO, name: str, on_disk: bool, is_cut: bool = False) -> Audio | None:
    """Return None if FFmpeg cannot open the file. `is_cut` says that it is known to be cut."""
    with libav.opened(file) as (container, messages):
        if container is None:
            return None
        tracks = [each for each in container.streams.audio if each.codec_context]
        if len(tracks) != 1:
            hint = "; pick one, as with 'ffmpeg -i FILE -map 0:a:1 second.wav'" * bool(tracks)
            raise FetoolsError(f"it has {len(tracks) or 'no'} audio tracks{hint}")
        track = _Track(file, tracks[0], messages)
        samples = joined_blocks(track.blocks(), on_disk)
        if len(samples) and (is_cut or track.is_cut()):
            warn_truncated(name, len(samples))
    if track.filled:
        log.warning(f"{name}: its timestamps have gaps; {track.filled:.2f} s of silence fill them")
    return Audio(samples, track.rate, track.form)


class _Track:
    """One audio track. `messages` fills with FFmpeg's warnings and errors as it is decoded."""

    def __init__(self, file: BinaryIO, stream: Any, messages: list[libav.Message]) -> None:
        self._file, self._stream, self._messages = file, stream, messages
        self.form: Form = libav.form_of(stream)
        self.rate, self.filled = int(stream.rate or 0), 0.0
        self._count, self._fault = 0, ""
        has_length = self.form.container in _WITH_EXACT_LENGTH and stream.duration
        is_guess = any("Estimating duration" in text for _, _, text in messages)
        self._length = stream.duration * stream.time_base if has_length and not is_guess else 0
        messages[:] = [each for each in messages if "CRC" in each[2]]

    def blocks(self) -> Iterator[Samples]:
        """Yield the samples, with silence wherever the timestamps jump ahead."""
        origin, channels = libav.start_of_video(self._stream.container), 0
        jitter = _VORBIS_JITTER * (self._stream.codec_context.name == "vorbis")
        for frame in self._frames():
            block = libav.samples_of(frame)
            if not self._count:
                self.rate, channels = frame.rate, block.shape[1]
                origin = min(origin, frame.time or 0)
            elif (frame.rate, block.shape[1]) != (self.rate, channels):
                raise FetoolsError(UNLIKE_PARTS)
            gap = round(((frame.time or 0) - origin) * self.rate) - self._count
            if gap > max(_MIN_GAP_SECONDS * self.rate, jitter):
                self._check_gap(gap / self.rate)
                for start in range(0, gap, self.rate):
                    yield np.zeros((min(self.rate, gap - start), channels), block.dtype)
                self._count += gap
            self._count += len(block)
            yield block if block.dtype == np.int16 else to_16_bit_scale(block)

    def is_cut(self) -> bool:
        if self.form.container == "OGG":
            return not self._ogg_state()[0]
        missing = self._length - self._count / self.rate
        return bool(missing > _MAX_PADDING_SECONDS if self._length else self._fault)

    def _frames(self) -> Iterator[Any]:
        """A fault is damage if sound follows it. At the end, it is a cut or padding."""
        for packet, frames, error in libav.decoded_packets(self._stream, self._messages):
            if frames and self._fault and packet:
                raise self._damage(self._fault)
            yield from frames
            is_filler = packet.startswith(TAG_STARTS) or (packet and not packet.strip(b"\0"))
            if error and not is_filler and (self._count or "CRC" in error):
                self._fault = error

    def _check_gap(self, seconds: float) -> None:
        lacks_page = self.form.container == "OGG" and not self.filled and self._ogg_state()[1]
        if self._count and (lacks_page or self.form.container == "FLAC"):
            raise self._damage(f"{seconds:.2f} s are missing")
        self.filled += seconds
        if self.filled > _MAX_GAP_SECONDS:
            raise self._damage("the gaps in its timestamps exceed an hour")

    def _ogg_state(self) -> tuple[bool, bool]:
        """Whether the final page is there whole, and whether one before it is missing (RFC 3533).

        FFmpeg tells of neither.
        """
        position = self._file.tell()
        self._file.seek(0)
        before, _, page = self._file.read().rpartition(b"OggS\0")
        self._file.seek(position)
        is_whole = len(page) > 21 and len(page) >= 22 + page[21] + sum(page[22 : 22 + page[21]])
        number = int.from_bytes(page[13:17], "little")
        return is_whole and bool(page[0] & 4), number > before.count(b"OggS\0")

    def _damage(self, cause: str) -> FetoolsError:
        return FetoolsError(f"damaged audio, after {self._count / self.rate:.2f} s ({cause})")
