"""Copying features from one kind of table to another."""

from dataclasses import dataclass

from fetools.dsp.deltas import add_deltas
from fetools.errors import FetoolsError
from fetools.files.outputs import OutputOptions
from fetools.frontends.base import DeltaOptions
from fetools.frontends.writer import FeatureWriter, StorageOptions
from fetools.htk_errors import htk_errors
from fetools.options import option
from fetools.running.job import Job, Tally
from fetools.tables.arrays import ArrayTable
from htk_io import ParameterKind


@dataclass(frozen=True, kw_only=True)
class ConvertOptions(DeltaOptions, OutputOptions):
    """The options of `convert-feats`.

    >>> fetools.ConvertOptions(htk_kind="MFCC_0", frame_shift=12.5).delta_order
    0
    """

    frame_shift: float | None = option(
        None,
        "Frame period for HTK headers, in ms (default: an HTK source's, else 10)",
        low=1e-4,
        high=1e5,
    )
    htk_kind: str = option(
        "",
        "Kind for HTK headers, such as MFCC_0; moves no column (default: the source's, else USER)",
    )

    @htk_errors()
    def _check(self) -> None:
        ParameterKind.parse(self.htk_kind or "USER")


def convert_features(
    feats_rspecifier: str,
    feats_wspecifier: str,
    options: ConvertOptions = ConvertOptions(),
    *,
    storage: StorageOptions = StorageOptions(),
) -> Tally:
    """Copy matrices or vectors between any two tables, as `convert-feats` does.

    >>> fetools.convert_features("ark:feats.ark", "ark,t:feats.txt").done
    8
    """
    table = ArrayTable(feats_rspecifier)
    with Job(options.overwrite, [table]) as job:
        writer = FeatureWriter(job, feats_wspecifier, storage)
        for key, array in job.read(table):
            with job.utterance(key):
                source = table.htk_file
                kind = str(source.kind) if source and not options.delta_order else "USER"
                if options.delta_order and array.size:
                    if array.ndim != 2:
                        raise FetoolsError("--delta-order needs a matrix, not a vector")
                    array = add_deltas(array, options.delta_order, options.delta_window)
                shift = options.frame_shift / 1000 if options.frame_shift else table.frame_shift
                writer.write(key, array, shift, options.htk_kind or kind)
    return job.tally
