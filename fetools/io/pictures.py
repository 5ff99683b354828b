"""Pictures of features."""

import io
from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from fetools.arrays import Floats, finite_matrix, thinned
from fetools.errors import FetoolsError

PictureFormat = Literal["png", "svg"]

_MAX_COLUMNS = 4000  # more frames than pixels would only cost memory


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
) -> bytes:
    """Draw panels one above another, on one time axis and one colour scale.

    With `normalise`, each feature is shown in standard deviations from its mean in the first
    panel of that size, so that large features do not hide small ones. The result is a file's bytes.

    >>> fetools.plot_features([fetools.FeaturePanel("clean", fetools.Fbank(8000)(speech))])[:4]
    b'\\x89PNG'
    """
    try:
        import matplotlib
        from matplotlib.figure import Figure
        from matplotlib.ticker import MaxNLocator
    except ImportError:
        raise FetoolsError("pictures need matplotlib: pip install matplotlib") from None

    if not (panels and all(finite_matrix(panel.features).size for panel in panels)):
        raise FetoolsError("a picture needs at least one panel, and each panel some frames")
    if format not in get_args(PictureFormat):
        raise FetoolsError(f"a picture is png or svg, not {format}")
    scaled = (_scaled(panel, panels) if normalise else panel.features for panel in panels)
    images = [thinned(features, _MAX_COLUMNS) for features in scaled]
    low, high = np.percentile(np.concatenate([image.ravel() for image in images]), [0.5, 99.5])
    style = {"cmap": "magma", "vmin": low, "vmax": high}
    if normalise:
        style = {"cmap": "RdBu_r", "vmin": -3, "vmax": 3}
    # Labels are the user's text, never mathematics; and the same input gives the same bytes.
    with matplotlib.rc_context({"text.parse_math": False, "svg.hashsalt": "fetools"}):
        figure = Figure(figsize=(9, 0.8 + 2 * len(panels)), dpi=120, layout="constrained")
        is_one_size = len({image.shape[1] for image in images}) == 1
        axes = figure.subplots(len(panels), sharex=True, sharey=is_one_size, squeeze=False)[:, 0]
        for axis, panel, image in zip(axes, panels, images, strict=True):
            extent = (0, len(panel.features) * panel.frame_shift, -0.5, image.shape[1] - 0.5)
            drawn = axis.imshow(
                image.T,
                origin="lower",
                aspect="auto",
                interpolation="nearest",
                extent=extent,
                **style,
            )
            axis.set_title(panel.label, loc="left", fontsize="medium")
            axis.set_ylabel("Feature")
            axis.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes[-1].set_xlabel("Time (s)")
        axes[-1].set_xlim(0, max(len(panel.features) * panel.frame_shift for panel in panels))
        figure.colorbar(
            drawn, ax=axes, label="Standard deviations" if normalise else "Value", aspect=30
        )
        figure.suptitle(title)
        picture = io.BytesIO()
        figure.savefig(picture, format=format, metadata={"Date": None} if format == "svg" else None)
    return picture.getvalue()


def _scaled(panel: FeaturePanel, panels: Sequence[FeaturePanel]) -> Floats:
    first = next(p.features for p in panels if p.features.shape[1] == panel.features.shape[1])
    return np.asarray((panel.features - first.mean(axis=0)) / np.maximum(first.std(axis=0), 1e-6))
