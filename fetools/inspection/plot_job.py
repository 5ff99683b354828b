"""Drawing one utterance from several tables."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from fetools.arrays import Floats
from fetools.errors import FetoolsError, log
from fetools.files.outputs import OutputOptions, Outputs
from fetools.inspection.pictures import FeaturePanel, PictureFormat, Scales, plot_features
from fetools.options import option
from fetools.paths import FileName
from fetools.running.inputs import Inputs
from fetools.tables.arrays import ArrayTable, MatrixTable, VectorTable

_MAX_PANELS = 16


@dataclass(frozen=True, kw_only=True)
class PlotOptions(OutputOptions):
    """The options of `plot-feats`.

    >>> fetools.PlotOptions(key="one0", labels="clean,noisy").normalise
    True
    """

    key: str = option("", "Utterance to draw (default: the first table's first)")
    labels: str = option("", "A name for each table, with commas between (default: its specifier)")
    normalise: bool = option(
        True, "Standardise each feature, by the first of the tables that share a colour scale"
    )
    scales: Scales = option(
        "auto", "Whether tables share a colour scale; with auto, those with similar columns do"
    )
    vad: str = option(
        "",
        "Rspecifier of compute-wpdam's --write-vad, to draw the frames that it kept at their times",
    )
    frame_shift: float | None = option(
        None, "Step between frames, in ms (default: an HTK file's, else 10)", low=1e-3, high=1e6
    )
    format: PictureFormat | None = option(None, "Kind of picture (default: by the file's name)")


def plot_tables(
    rspecifiers: Sequence[str], picture_out: FileName, options: PlotOptions = PlotOptions()
) -> None:
    """Draw one utterance's features from each table, one above another, as `plot-feats` does.

    >>> fetools.plot_tables(["ark:feats.ark"], "picture.svg", fetools.PlotOptions(key="two0"))
    """
    rspecifiers = [rspecifiers] if isinstance(rspecifiers, str) else rspecifiers
    labels = options.labels.split(",") if options.labels else rspecifiers
    if len(labels) != len(rspecifiers):
        raise FetoolsError(f"there are {len(labels)} --labels for {len(rspecifiers)} tables")
    if len(labels) > _MAX_PANELS:
        raise FetoolsError(f"{len(labels)} tables, where a picture holds {_MAX_PANELS} at most")
    kind = options.format or _format_of(picture_out)
    key, panels, times_are_known = options.key, [], bool(options.frame_shift)
    with Outputs(options.overwrite) as outputs:
        tables = [MatrixTable(rspecifier) for rspecifier in rspecifiers]
        inputs = Inputs(outputs.overlap, [*tables, options.vad])
        output = outputs.open(picture_out)
        inputs.check_listed_files()
        for label, table in zip(labels, tables, strict=True):
            key, features = _find(table, key)
            # Only fetools' own front ends drop frames, and their HTK kind is USER.
            times_are_known |= bool(table.htk_file and table.htk_file.kind.base != "USER")
            shift = options.frame_shift / 1000 if options.frame_shift else table.frame_shift
            panels.append(FeaturePanel(_printable(label), features, shift))
        kept_frames = _find(VectorTable(options.vad), key)[1] > 0 if options.vad else None
        with warnings.catch_warnings(record=True) as caught:
            picture = plot_features(
                panels,
                title=_printable(key),
                format=kind,
                normalise=options.normalise,
                scales=options.scales,
                times_are_known=times_are_known,
                kept_frames=kept_frames,
            )
        if caught:
            log.warning(f"{picture_out}: {caught[0].message}")
        output.write([picture])


def _find(table: ArrayTable, key: str) -> tuple[str, Floats]:
    """The entry for `key`, or the first entry if `key` is empty. A single file matches any key."""
    for entry in table.entries():
        if key in ("", entry.key) or (table.specifier.form == "files" and table.size == 1):
            if (array := table.load(entry)) is not None and array.size:
                return key or entry.key, array
            break
    raise FetoolsError(f"{table.name} has no frames for {key or 'its first key'}")


def _format_of(path: FileName) -> PictureFormat:
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in (".png", ".svg"):
        raise FetoolsError(f"{path}: name a .png or .svg file, or give --format")
    return "png" if suffix == ".png" else "svg"


def _printable(text: str) -> str:
    return os.fsencode(text).decode(errors="replace")
