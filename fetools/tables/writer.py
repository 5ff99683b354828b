"""Writing tables: to an archive with or without its index, or to a file for each key."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import TypeAlias

import numpy as np

from fetools.arrays import Floats, Samples, float_matrix, numbers
from fetools.audio.samples import Audio, AudioStream
from fetools.audio.wav import MAX_RIFF_BYTES
from fetools.audio.writing import as_stream, encode_audio, quantised
from fetools.errors import FetoolsError, about, as_fatal, skipping
from fetools.files.outputs import MAX_NAME_BYTES, Chunk, Outputs
from fetools.files.recordings import Content, check_replaceable
from fetools.tables import compression, npy, objects
from fetools.tables.listed_folders import ListedFolder
from fetools.tables.lists import read_script
from fetools.tables.specifiers import Form, parse_wspecifier

# A `bytes` value is an object that is already encoded.
Value: TypeAlias = Samples | AudioStream | float | list[str] | bytes
TableValue: TypeAlias = Samples | Audio | Iterator[Floats]

_SPOOL_BYTES = 1 << 20
_KEY = re.compile(r"[^\x00-\x20\x7f]+")


class TableWriter:
    """Writes keyed values to a wspecifier. `compression_method` is Kaldi's, or 0 for none."""

    def __init__(
        self,
        outputs: Outputs,
        wspecifier: str,
        *,
        compression_method: int = 0,
        holds_audio: bool = False,
    ) -> None:
        self.specifier = specifier = parse_wspecifier(wspecifier)
        audio = Content.UNTAGGED if specifier.form == "htk" else Content.AUDIO
        self._content = content = audio if holds_audio else Content.OTHER
        self._outputs = outputs
        self._compression_method = compression_method
        self._is_plain_archive = specifier.form == "ark" and self.takes_blocks
        if specifier.form == "htk":
            from fetools.tables.htk import HtkFolder

            self._files: ListedFolder = HtkFolder(outputs, specifier.name, "htk", content)
        elif specifier.form in ("wav", "npy"):
            self._files = ListedFolder(outputs, specifier.name, specifier.form, content)
        elif specifier.form == "scp":
            self._targets = {key: target for _, key, target in read_script(specifier.name)}
            for target in self._targets.values():
                outputs.overlap.add_output(target)
        else:
            if specifier.index is not None and re.search(r"[\r\n]", specifier.name):
                raise FetoolsError(f"an scp cannot name the archive {specifier.name!r}")
            if specifier.index is not None and re.fullmatch(r"-?|\|.*", specifier.name):
                raise FetoolsError(f"{wspecifier}: an scp can only index an archive that is a file")
            self._archive = outputs.open(specifier.name, content)
            self._index = None if specifier.index is None else outputs.open(specifier.index)
            if specifier.index:
                outputs.publish_last(specifier.index)

    @property
    def has_file_per_key(self) -> bool:
        return self.specifier.form != "ark"

    def check_key(self, key: str) -> None:
        check_key(key, self.specifier.form)

    def check_target(self, key: str) -> None:
        """Refuse a key whose file may not be replaced."""
        if self.specifier.form == "scp":
            check_replaceable(self._targets.get(key, ""), self._content, self._outputs.overwrite)
        elif self.specifier.form != "ark":
            self._files.check_target(key)

    def write(
        self, key: str, value: Value, *, frame_shift: float = 0.01, htk_kind: str = "USER"
    ) -> None:
        """Add an entry. Only HTK files store `frame_shift`, in seconds, and `htk_kind`."""
        self.check_key(key)
        with about(f"key {key}"):
            if self._is_plain_archive and type(value) is np.ndarray and value.ndim == 2:
                floats = objects.finite_floats(value)
                self._write_archived(key, objects.binary_floats(floats, objects.BINARY_MARK))
            elif self.specifier.form == "htk":
                self._write_htk(key, value, frame_shift, htk_kind)
            elif self.specifier.form == "wav":
                if not isinstance(value, AudioStream):
                    raise FetoolsError("wav: holds only audio; use ark: or scp:")
                self._files.write(key, _with_fatal_errors(self._encode(value)))
            elif self.specifier.form == "npy":
                if isinstance(value, AudioStream | list | bytes):
                    raise FetoolsError("npy: holds only numbers; use ark: or scp:")
                self._files.write(key, list(npy.encode_npy(np.atleast_1d(value))))
            else:
                self._write_encoded(key, self._encode(value))

    @property
    def takes_blocks(self) -> bool:
        """Whether a matrix can be written block by block, without holding all of it in memory."""
        is_plain = self.specifier.binary and not self._compression_method
        return is_plain and self.specifier.form in ("ark", "scp")

    def write_blocks(self, key: str, blocks: Iterator[Floats]) -> int:
        """Add a matrix that comes in blocks of rows, and return how many rows it had.

        The header must give the size, so the rows are buffered in a temporary file.
        """
        import tempfile

        self.check_key(key)
        rows = columns = 0
        with about(f"key {key}"), tempfile.SpooledTemporaryFile(_SPOOL_BYTES) as spool:
            for block in _checked_blocks(blocks):
                spool.write(objects.finite_floats(block).tobytes())
                rows, columns = rows + len(block), block.shape[1]
            spool.seek(0)
            head = objects.BINARY_MARK + objects.binary_header((rows, columns))
            self._write_encoded(key, chain([head], iter(lambda: spool.read(_SPOOL_BYTES), b"")))
        return rows

    def _write_encoded(self, key: str, chunks: Iterator[Chunk]) -> None:
        # The first chunk validates the value. A later error would leave half an entry, so is fatal.
        chunks = chain([next(chunks)], _with_fatal_errors(chunks))
        (self._write_listed if self.specifier.form == "scp" else self._write_archived)(key, chunks)

    def _write_archived(self, key: str, chunks: Iterable[Chunk]) -> None:
        head = os.fsencode(key) + b" "
        offset = self._archive.position + len(head)
        flush = self.specifier.flush
        self._archive.write(chain([head], chunks), flush=flush or self._archive.is_live)
        if self._index:
            line = os.fsencode(f"{key} {self.specifier.name}:{offset}\n")
            self._index.write([line], flush=flush)

    def _write_listed(self, key: str, chunks: Iterator[Chunk]) -> None:
        if key in self._targets:
            self._outputs.finish(self._outputs.open(self._targets[key], self._content), chunks)
        elif not self.specifier.permissive:
            raise FetoolsError(f"{self.specifier.name} lists no file to write it to")

    def _write_htk(self, key: str, value: Value, frame_shift: float, kind: str) -> None:
        from fetools.tables.htk import encode_htk

        if isinstance(value, AudioStream):
            if value.shape[1] > 1:
                raise FetoolsError("an HTK waveform has one channel; pick it with --channel")
            samples = np.concatenate(list(quantised(value)))
            self._files.write(key, [encode_htk(samples, 1 / value.rate, "WAVEFORM")])
        elif isinstance(value, np.ndarray):
            self._files.write(key, [encode_htk(value, frame_shift, kind)])
        else:
            raise FetoolsError("HTK files cannot hold this kind of table; use ark: or scp:")

    def _encode(self, value: Value) -> Iterator[Chunk]:
        binary = self.specifier.binary
        mark = objects.BINARY_MARK if binary else b""
        if isinstance(value, bytes):
            yield value
        elif isinstance(value, AudioStream):
            if 2 * value.shape[0] * value.shape[1] >= MAX_RIFF_BYTES:
                raise FetoolsError("Kaldi reads no audio of over 4 GiB; write it to a file")
            yield from encode_audio(value)
        elif isinstance(value, list):
            yield objects.encode_words(value)
        elif not isinstance(value, np.ndarray):
            yield mark + objects.encode_number(value, binary)
        elif value.dtype.kind in "iu" and value.ndim == 1:
            yield mark + objects.encode_ints(value, binary)
        elif binary and self._compression_method and value.ndim == 2 and value.size:
            yield compression.compress(objects.finite_floats(value), self._compression_method)
        else:
            chunks = objects.encode_floats(value, binary)
            yield mark + next(chunks)
            yield from chunks


def check_key(key: str, form: Form) -> None:
    """Refuse a key that a table of this form cannot hold."""
    if not (isinstance(key, str) and _KEY.fullmatch(key)):
        raise FetoolsError(f"{key!r} cannot be a key: it is empty or holds white space")
    limit = objects.MAX_TOKEN_BYTES if form in ("ark", "scp") else MAX_NAME_BYTES - len(".htk")
    if len(key) > limit // 4 and len(os.fsencode(key)) > limit:
        raise FetoolsError(f"the key {key[:40]}... is too long: {form}: takes {limit} bytes")
    forbidden = {"ark": "", "scp": "", "htk": "/="}.get(form, "/")
    if forbidden and any(char in key for char in forbidden + os.sep):
        chars = " or ".join(forbidden)
        raise FetoolsError(f"key {key}: a key that holds {chars} cannot name a file")


def _with_fatal_errors(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    with as_fatal():
        yield from chunks


def _checked_blocks(blocks: Iterator[Floats]) -> Iterator[Floats]:
    """Yield the non-empty blocks, and raise an error if their widths differ."""
    width = 0
    for block in filter(len, map(float_matrix, blocks)):
        if (width := width or block.shape[1]) != block.shape[1]:
            raise FetoolsError(f"a block of {block.shape[1]} columns follows one of {width}")
        yield block


def gathered(blocks: Iterator[Floats]) -> Floats:
    """Join blocks into one float32 matrix, which grows in place to avoid a second copy."""
    data, columns = bytearray(), 0
    for block in _checked_blocks(blocks):
        data += objects.finite_floats(block).data
        columns = block.shape[1]
    return np.frombuffer(data, "<f4").reshape(-1, columns) if columns else np.empty((0, 0))


def write_table(
    wspecifier: str,
    entries: Mapping[str, TableValue] | Iterable[tuple[str, TableValue]],
    *,
    frame_shift: float = 0.01,
    compression_method: int = 0,
    overwrite: bool = False,
) -> None:
    """Write matrices, vectors or `Audio` by key. Files appear only once they are complete.

    A matrix may come as an iterator of blocks of its rows, such as `FrontEnd.blocks` gives.
    `frame_shift` is for HTK's headers, and `compression_method` is Kaldi's, from 1 to 7.
    Audio that fetools did not write is replaced only with `overwrite`.

    >>> fetools.write_table("ark,scp:out.ark,out.scp", {"utt1": fetools.Mfcc(8000).blocks(speech)})
    >>> [(key, matrix.shape) for key, matrix in fetools.read_table("scp:out.scp")]
    [('utt1', (98, 13))]
    """
    if compression_method not in range(8):
        raise FetoolsError(f"Kaldi's compression methods are 1 to 7, not {compression_method}")
    rest = iter(entries.items() if isinstance(entries, Mapping) else entries)
    first = list(islice(rest, 1))
    holds_audio = any(isinstance(value, Audio) for _, value in first)
    with Outputs(overwrite) as outputs:
        writer = TableWriter(
            outputs, wspecifier, compression_method=compression_method, holds_audio=holds_audio
        )
        for key, value in chain(first, rest):
            with skipping(f"key {key}"):
                if isinstance(value, Iterator) and writer.takes_blocks:
                    writer.write_blocks(key, value)
                elif isinstance(value, Iterator):
                    writer.write(key, gathered(value), frame_shift=frame_shift)
                elif isinstance(value, Audio):
                    writer.write(key, as_stream(value.samples, value.rate, f"key {key}"))
                else:
                    writer.write(key, numbers(value, "an entry"), frame_shift=frame_shift)
