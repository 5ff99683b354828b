"""Writing features in Kaldi's or HTK's formats."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fetools.arrays import Floats
from fetools.errors import FetoolsError, log
from fetools.options import Options, option
from fetools.running.job import Job
from fetools.tables.writer import gathered

Features = Floats | Iterator[Floats]  # a matrix, or its rows in blocks


@dataclass(frozen=True, kw_only=True)
class StorageOptions(Options, title="Writing the features"):
    """The options of every job that writes features.

    >>> storage = fetools.StorageOptions(compress=True)
    >>> fetools.convert_features("ark:feats.ark", "ark:small.ark", storage=storage).done
    8
    """

    compress: bool = option(False, "Write Kaldi's compressed matrices, which lose digits")
    compression_method: int = option(
        1, "Kaldi's method of compression, for --compress", low=1, high=7
    )
    write_num_frames: str = option("", "Wspecifier for each utterance's number of frames")
    output_format: Literal["kaldi", "htk"] = option(
        "kaldi", "Format of each object in an ark: or scp: table"
    )


class FeatureWriter:
    """Writes a table of features in the format that the storage options choose."""

    def __init__(self, job: Job, wspecifier: str, options: StorageOptions) -> None:
        method = options.compression_method if options.compress else 0
        self._table = job.table_writer(wspecifier, compression_method=method)
        self._num_frames = job.optional_writer(options.write_num_frames)
        self._frame_shift = 0.0
        specifier = self._table.specifier
        self._embeds_htk = options.output_format == "htk" and specifier.form != "htk"
        if specifier.form == "npy" and (options.compress or self._embeds_htk):
            raise FetoolsError("npy: holds plain float32; drop --compress and --output-format")
        if self._embeds_htk and not specifier.binary:
            raise FetoolsError("--output-format=htk has no text form; drop the t")
        if options.compress and (self._embeds_htk or specifier.form == "htk"):
            raise FetoolsError("--compress is Kaldi's; for HTK's, use hcopy with SAVECOMPRESSED")

    def write(self, key: str, features: Features, frame_shift: float, kind: str = "USER") -> None:
        if frame_shift != self._frame_shift:
            self._frame_shift = frame_shift
            log.debug(f"Frames are {frame_shift:.10g} s apart")  # make_features.sh reads it
        if isinstance(features, np.ndarray):
            count = self._write_matrix(key, features, frame_shift, kind)
        elif self._embeds_htk or not self._table.takes_blocks:
            count = self._write_matrix(key, gathered(features), frame_shift, kind)
        else:
            count = self._table.write_blocks(key, features)
        if self._num_frames:
            self._num_frames.write(key, count)

    def _write_matrix(self, key: str, features: Floats, frame_shift: float, kind: str) -> int:
        if self._embeds_htk:
            from fetools.tables.htk import encode_htk

            self._table.write(key, encode_htk(features, frame_shift, kind))
        else:
            self._table.write(key, features, frame_shift=frame_shift, htk_kind=kind)
        return len(features)
