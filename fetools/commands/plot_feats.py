from fetools.commands.common.command import Command
from fetools.inspection.plot_job import PlotOptions, plot_tables


@Command
def run(feats_rspecifier: list[str], picture_out: str, *, options: PlotOptions) -> None:
    """Draw one utterance from several feature tables, one above another, as PNG or SVG.

    Tables from one front end share a scale, so that noise shows. One that has lost frames is drawn
    against their numbers, unless --vad gives their times.

    Example:
      plot-feats --labels=clean,noisy ark:clean.ark ark:noisy.ark picture.png
    """
    plot_tables(feats_rspecifier, picture_out, options)
