"""Reading and writing audio while it arrives, as WAV or as raw 16-bit samples."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from io import BufferedReader
from typing import BinaryIO

from fetools.arrays import Samples
from fetools.audio import wav
from fetools.audio.decoders.lengths import warn_truncated
from fetools.audio.decoders.riff import plain_samples
from fetools.audio.samples import MAX_RATE, AudioStream, Form
from fetools.audio.writing import plain_bytes, wav_header
from fetools.errors import FetoolsError
from fetools.files.publishing import uninterrupted
from fetools.files.signatures import describe_format

_MAX_READ_BYTES = 1 << 16
_UNKNOWN_SIZE = 0x7FFFF000  # the placeholder of sox, which other programs know too


class LiveInput:
    """`count` is the number of samples that a header states, or else None."""

    def __init__(self, stream: BufferedReader, name: str, raw_rate: float | None) -> None:
        self._stream, self._name, self._held = stream, name, stream.read(4)
        self.is_raw, self.count = self._held not in wav.MAGICS, None
        self.form, self.channels, self.rate, self._order = Form(), 1, round(raw_rate or 0), "<"
        if not self._held:
            raise FetoolsError("empty audio: the stream has no bytes")
        if not self.is_raw:
            header, self._held = wav.read_header(stream, self._held), b""
            self.form, self.channels, self.rate = header.form, header.channels, header.rate
            self._order, self.count = (
                header.order,
                header.data_size and header.data_size // header.block_size,
            )
        elif (
            not raw_rate
            or describe_format(self._held + stream.peek())
            or stream.peek().startswith(b"ftyp")
        ):
            raise FetoolsError(
                "live audio must be WAV, or raw 16-bit samples with --sample-frequency; convert "
                "any other with 'ffmpeg -i SOURCE -f wav -'"
            )
        if not (self.form.coding and 0 < self.rate <= MAX_RATE):
            raise FetoolsError("live audio needs uncompressed samples, and a valid header")

    def __iter__(self) -> Iterator[Samples]:
        """Yield samples (count, channels) as soon as they have come."""
        size, done = self.channels * wav.CODINGS[self.form.coding][1], 0
        while True:
            count = len(self._held) // size
            count = count if self.count is None else min(count, self.count - done)
            data, self._held, done = (
                self._held[: count * size],
                self._held[count * size :],
                done + count,
            )
            if count:
                yield plain_samples(data, self.channels, self.form.coding, self._order)
            if done == self.count or not (more := self._stream.read1(_MAX_READ_BYTES)):
                break
            self._held += more
        while self._stream.read1(_MAX_READ_BYTES):  # such as tags; the writer must not be cut off
            pass
        if done < (self.count or 0):
            warn_truncated(self._name, done, self.count)


class LiveOutput:
    """Passes on each chunk at once. With no `form` it is raw. A file's header is always true."""

    def __init__(
        self,
        stream: BinaryIO,
        name: str,
        source: LiveInput,
        channels: int,
        form: Form | None,
        is_file: bool,
    ) -> None:
        self._stream, self._form, self._is_file, self._count = stream, form, is_file, 0
        self._audio = AudioStream([], (0, channels), source.rate, name)
        if form:
            self._write_header(0 if is_file else source.count or _UNKNOWN_SIZE // (2 * channels))

    def atomic(self) -> AbstractContextManager[None]:
        """A signal waits until the block ends, unless writing may block, as it does on a pipe."""
        return uninterrupted() if self._is_file else nullcontext()

    def write(self, samples: Samples) -> None:
        if len(samples):
            coding = self._form.coding if self._form else "PCM_16"
            self._stream.writelines(plain_bytes(self._audio._replace(blocks=[samples]), coding))
            self._stream.flush()
            self._count += len(samples)
            if self._is_file and self._form:
                self._stream.seek(0)
                self._write_header(self._count)
                self._stream.seek(0, os.SEEK_END)

    def _write_header(self, count: int) -> None:
        """It keeps its length, so past 4 GiB it states a placeholder's size and is not RF64."""
        assert self._form
        audio = self._audio._replace(shape=(count, self._audio.shape[1]))
        self._stream.write(wav_header(audio, self._form._replace(container="WAV"), may_grow=False))
        self._stream.flush()
