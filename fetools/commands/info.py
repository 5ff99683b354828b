import os
import re

from fetools.commands.common.command import Command
from fetools.files.outputs import write_whole
from fetools.inspection.description import describe


@Command
def run(file_or_rspecifier: list[str]) -> None:
    """Tell what a file, folder or table is, and for a model which commands serve it in noise.

    Audio, features, Kaldi's and HTK's models, priors, WPDAM models, configs and labels are
    recognised by their content. The SNR of audio is estimated as remove-noise does it.

    Examples:
      fetools info interview.wav
      fetools info scp:data/test/feats.scp exp/tri1/final.mdl
    """
    for index, source in enumerate(file_or_rspecifier):
        facts = describe(source)
        width = max(map(len, facts)) + 1
        lines = [source, *(f"  {name + ':':{width}} {value}" for name, value in facts.items())]
        printable = (re.sub(r"[\x00-\x1f\x7f]", "?", line) + "\n" for line in lines)
        write_whole("-", [b"\n" if index else b"", *map(os.fsencode, printable)])
