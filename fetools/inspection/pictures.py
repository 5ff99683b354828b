"""Pictures of features."""

import io
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from fetools.arrays import Bools, Floats, finite_matrix, subsampled
from fetools.errors import FetoolsError

PictureFormat = Literal["png", "svg"]
Scales = Literal["auto", "shared", "separate"]

_MAX_COLUMNS = 4000  # more frames than pixels would only cost memory
_EDGE_SECONDS = 0.06  # durations may differ this much between front ends' frame lengths
# Noise scales the RMS of at least this fraction of the columns by less than the usual factor, and
# no column's by more than the largest factor. Matrices within these limits share a scale.
_ALIKE_FRACTION, _USUAL_FACTOR, _LARGEST_FACTOR = 0.8, 3.0, 12.0


class FeaturePanel(NamedTuple):
    """Features (frames, dim) to draw, and the seconds between their frames.

    >>> fetools.FeaturePanel("clean", fetools.Fbank(8000)(speech)).frame_shift
    0.01
    """

    label: str
    features: Floats
    frame_shift: float = 0.01


def plot_features(
    panels: Sequence[FeaturePanel],
    *,
    title: str = "",
    format: PictureFormat = "png",
    normalise: bool = True,
    scales: Scales = "auto",
    times_are_known: bool = True,
    kept_frames: Bools | None = None,
) -> bytes:
    """Draw panels one above another, and return the bytes of the image file.

    Panels that appear to come from one front end share a colour scale. With `normalise`, each
    feature is shown in standard deviations from its mean in the first such panel, so that large
    features do not hide small ones. A panel shorter than the longest has lost frames, so its axis
    shows frame numbers. So does the longest panel's, unless `times_are_known` or another panel is
    as long. `kept_frames` marks the frames that were kept, so that they are drawn at their times.

    >>> fetools.plot_features([fetools.FeaturePanel("clean", fetools.Fbank(8000)(speech))])[:4]
    b'\\x89PNG'
    """
    try:
        import matplotlib
        from matplotlib.figure import Figure
    except ImportError:
        raise FetoolsError("pictures need matplotlib: pip install matplotlib") from None

    if not (panels and all(finite_matrix(panel.features).size for panel in panels)):
        raise FetoolsError("a picture needs at least one panel, and each panel some frames")
    if format not in get_args(PictureFormat):
        raise FetoolsError(f"a picture is png or svg, not {format}")
    images, styles = _scaled([panel.features for panel in panels], scales, normalise)
    if kept_frames is not None:
        images = _with_gaps(images, kept_frames)
    lengths = [len(image) * panel.frame_shift for image, panel in zip(images, panels, strict=True)]
    is_complete = [length > max(lengths) - _EDGE_SECONDS for length in lengths]
    times_are_known |= kept_frames is not None
    time_label = "Time (s)" if times_are_known else "Time (s), if no frame was dropped"
    # Labels are plain text, never mathtext. The fixed salt makes SVG output reproducible.
    with matplotlib.rc_context({"text.parse_math": False, "svg.hashsalt": "fetools"}):
        figure = Figure(figsize=(9, 0.6 + 2.2 * len(panels)), dpi=120, layout="constrained")
        for n, axis in enumerate(figure.subplots(len(panels), squeeze=False)[:, 0]):
            if is_complete[n] and (times_are_known or sum(is_complete) > 1):
                drawn = _draw(axis, images[n], lengths[n], styles[n])
                axis.set(xlabel=time_label, xlim=(0, max(lengths)))
            else:
                drawn = _draw(axis, images[n], len(images[n]), styles[n])
                axis.set(xlabel="Frame" if is_complete[n] else "Frame (some were dropped)")
            axis.set_title(panels[n].label, loc="left", fontsize="medium")
            unit = "Standard deviations" if normalise else "Value"
            figure.colorbar(drawn, ax=axis, label=unit, pad=0.01)
        figure.suptitle(title)
        picture = io.BytesIO()
        figure.savefig(picture, format=format, metadata={"Date": None} if format == "svg" else None)
    return picture.getvalue()


def scale_groups(matrices: Sequence[Floats], scales: Scales) -> list[int]:
    """For each matrix, the index of the first matrix that it shares a colour scale with."""

    def are_alike(first: Floats, other: Floats) -> bool:
        if scales == "separate" or first.shape[1] != other.shape[1]:
            return first is other
        powers = [np.square(m, dtype=np.float64).mean(axis=0) + 1e-12 for m in (first, other)]
        factors = np.sqrt(np.maximum(*powers) / np.minimum(*powers))
        is_near = (factors < _USUAL_FACTOR).mean() >= _ALIKE_FRACTION
        return scales == "shared" or bool(is_near and factors.max() < _LARGEST_FACTOR)

    groups: list[int] = []
    for index, matrix in enumerate(matrices):
        groups.append(next((n for n in groups if are_alike(matrices[n], matrix)), index))
    return groups


def _scaled(
    matrices: list[Floats], scales: Scales, normalise: bool
) -> tuple[list[Floats], list[dict[str, Any]]]:
    """The images to draw, and the colour settings for each."""
    groups = scale_groups(matrices, scales)
    if normalise:
        images = [
            (matrix - matrices[n].mean(axis=0)) / np.maximum(matrices[n].std(axis=0), 1e-6)
            for matrix, n in zip(matrices, groups, strict=True)
        ]
        return images, [{"cmap": "RdBu_r", "vmin": -3, "vmax": 3}] * len(images)
    styles = []
    for group in groups:
        members = [m for m, other in zip(matrices, groups, strict=True) if other == group]
        values = np.concatenate([subsampled(member, _MAX_COLUMNS) for member in members])
        low, high = np.percentile(values, [0.5, 99.5])
        styles.append({"cmap": "magma", "vmin": low, "vmax": high})
    return matrices, styles


def _with_gaps(images: list[Floats], is_kept: Bools) -> list[Floats]:
    """Insert rows of NaN, which are drawn blank, where frames were dropped."""
    is_kept = np.asarray(is_kept, bool)
    if not any(len(image) in (is_kept.sum(), len(is_kept)) for image in images):
        raise FetoolsError(f"no table has the {is_kept.sum()} frames that were kept")

    def spread(image: Floats) -> Floats:
        whole = np.full((len(is_kept), image.shape[1]), np.nan)
        whole[is_kept] = image
        return whole

    return [spread(image) if len(image) == is_kept.sum() else image for image in images]


def _draw(axis: Any, image: Floats, end: float, style: dict[str, Any]) -> Any:
    from matplotlib.ticker import MaxNLocator

    axis.set(ylabel="Feature", facecolor="0.6")
    axis.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    values, extent = subsampled(image, _MAX_COLUMNS).T, (0, end, -0.5, image.shape[1] - 0.5)
    return axis.imshow(
        values, origin="lower", aspect="auto", interpolation="nearest", extent=extent, **style
    )
