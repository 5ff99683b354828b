from fetools.cli.common.command import Command
from fetools.pipelines.plotting import PlotOptions, plot_tables


@Command
def run(feats_rspecifier: list[str], picture_out: str, *, options: PlotOptions) -> None:
    """Draw one utterance from several feature tables, one above another, as PNG or SVG.

    Example:
      plot-feats --labels=clean,noisy ark:clean.ark ark:noisy.ark picture.png
    """
    plot_tables(feats_rspecifier, picture_out, options)
