"""Drawing one utterance from several tables."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from fetools.errors import FetoolsError, log
from fetools.io.array_tables import MatrixTable
from fetools.io.outputs import Outputs
from fetools.io.overlap import protecting_inputs
from fetools.io.pictures import FeaturePanel, PictureFormat, plot_features
from fetools.options import Options, option
from fetools.paths import FileName

_MAX_PANELS = 16


@dataclass(frozen=True, kw_only=True)
class PlotOptions(Options):
    """The options of `plot-feats`.

    >>> fetools.PlotOptions(key="one0", labels="clean,noisy").normalise
    True
    """

    key: str = option("", "Utterance to draw (default: the first table's first)")
    labels: str = option("", "A name for each table, with commas between (default: its specifier)")
    normalise: bool = option(
        True, "Scale each feature by its mean and deviation in the first table"
    )
    frame_shift: float | None = option(
        None, "For the time axis, in ms (default: an HTK file's, else 10)", low=1e-3, high=1e6
    )
    format: PictureFormat | None = option(None, "Kind of picture (default: by the file's name)")


@protecting_inputs()
def plot_tables(
    rspecifiers: Sequence[str], picture_out: FileName, options: PlotOptions = PlotOptions()
) -> None:
    """Draw one utterance's features from each table, one above another, as `plot-feats` does.

    >>> fetools.plot_tables(["ark:feats.ark"], "picture.svg", fetools.PlotOptions(key="two0"))
    """
    rspecifiers = [rspecifiers] if isinstance(rspecifiers, str) else rspecifiers
    labels = options.labels.split(",") if options.labels else rspecifiers
    if len(labels) != len(rspecifiers):
        raise FetoolsError(f"{len(labels)} --labels for {len(rspecifiers)} tables")
    if len(labels) > _MAX_PANELS:
        raise FetoolsError(f"{len(labels)} tables, where a picture holds {_MAX_PANELS} at most")
    kind = options.format or _format_of(picture_out)
    key, panels = options.key, []
    with Outputs() as outputs:
        output = outputs.open(picture_out)
        for label, rspecifier in zip(labels, rspecifiers, strict=True):
            table = MatrixTable(rspecifier)
            entry = next((entry for entry in table.entries() if key in ("", entry.key)), None)
            features = table.load(entry) if entry else None
            if entry is None or features is None or not features.size:
                raise FetoolsError(f"{table.name} has no frames for {key or 'its first key'}")
            key = entry.key
            shift = options.frame_shift / 1000 if options.frame_shift else table.frame_shift
            panels.append(FeaturePanel(_printable(label), features, shift))
        with warnings.catch_warnings(record=True) as complaints:
            picture = plot_features(
                panels, title=_printable(key), format=kind, normalise=options.normalise
            )
        if complaints:
            log.warning(f"{picture_out}: {complaints[0].message}")
        output.write([picture])


def _format_of(path: FileName) -> PictureFormat:
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in (".png", ".svg"):
        raise FetoolsError(f"{path}: name a .png or .svg file, or give --format")
    return "png" if suffix == ".png" else "svg"


def _printable(text: str) -> str:
    return os.fsencode(text).decode(errors="replace")
