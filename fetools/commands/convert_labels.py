from fetools.commands.common.command import Command
from fetools.labels.job import LabelOptions, convert_labels


@Command.featuring("audio", "phones", "segments", "tier", "format")
def run(labels_in: str, labels_out: str, *, options: LabelOptions) -> None:
    """Convert labels between Praat's TextGrids, HTK's MLFs and label files, and Kaldi's CTMs.

    Either side may be a folder. In a TextGrid, words and phones get a tier each, and a gap becomes
    an empty interval. The transcripts of a corpus (.lab or .txt) can become an MLF or Kaldi's text.

    Examples:
      convert-labels --audio=corpus aligned.mlf textgrids/
      convert-labels --segments=data/test/segments --phones=phones.ctm words.ctm textgrids/
      convert-labels corpus words.mlf
    """
    convert_labels(labels_in, labels_out, options)
