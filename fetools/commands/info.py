import os
import re

from fetools.commands.common.command import Command
from fetools.compensation.clean_model.feature_spec import FeatureOptions
from fetools.files.outputs import write_whole
from fetools.inspection.description import describe, judge


@Command
def run(file_or_rspecifier: list[str], *, features: FeatureOptions) -> None:
    """Tell what a file, folder or table is, and for a model which commands serve it in noise.

    Audio, features, Kaldi's and HTK's models, priors, WPDAM models, configs and labels are
    recognised by their content. The SNR of audio is estimated as remove-noise does it.
    Given a model and then audio, it also tells whether cleaning helps, and what to run.

    Examples:
      fetools info interview.wav
      fetools info scp:data/test/feats.scp exp/tri1/final.mdl
      fetools info exp/tri2b data/test
    """
    described = []
    for source in file_or_rspecifier:
        described.append(describe(source))
        _print(source, described[-1], is_first=len(described) == 1)
    contents = [facts["content"].partition(",")[0] for facts in described]
    if contents == ["acoustic model", "audio"] and "not compensation" not in described[0]:
        snr = {name: value for name, value in described[1].items() if name == "estimated SNR"}
        _print(
            "The model on this audio",
            snr | judge(file_or_rspecifier[0], file_or_rspecifier[1], features),
            is_first=False,
        )


def _print(title: str, facts: dict[str, str], *, is_first: bool) -> None:
    width = max(map(len, facts)) + 1
    lines = [title, *(f"  {name + ':':{width}} {value}" for name, value in facts.items())]
    printable = (re.sub(r"[\x00-\x1f\x7f]", "?", line) + "\n" for line in lines)
    write_whole("-", [b"" if is_first else b"\n", *map(os.fsencode, printable)])
