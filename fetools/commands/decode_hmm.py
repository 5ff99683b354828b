from fetools.commands.common.command import Command
from fetools.model_files.options import ModelOptions
from fetools.recognizer.decoding_job import DecodeOptions, decode_table


@Command.featuring("grammar", "reference", "word_penalty", "loglikes")
def run(
    mmf: str,
    feats_rspecifier: str,
    text_wspecifier: str,
    *,
    options: DecodeOptions,
    files: ModelOptions,
) -> None:
    """Recognise words with whole-word models, and write each key's words without silence.

    Example:
      decode-hmm --reference=data/test/text words.mmf ark:test.ark ark,t:heard.txt
    """
    decode_table(files.read(mmf, logical_names=True), feats_rspecifier, text_wspecifier, options)
