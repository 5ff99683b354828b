from dataclasses import dataclass

from fetools.commands.common.command import Command
from fetools.options import Options, option
from fetools.recipe_steps import copy_steps


@dataclass(frozen=True, kw_only=True)
class CopyStepsOptions(Options):
    overwrite: bool = option(False, "Replace files of the same names that differ from the steps")


@Command
def run(folder: str, *, options: CopyStepsOptions) -> None:
    """Put the steps for Kaldi recipes into a folder, ready to run.

    They are make_features.sh, remove_noise.sh, decode_pmc.sh, align_pmc.sh, train_subbands.sh and
    decode_subbands.sh, with the files that they share. Each prints its usage with --help.

    Example:
      fetools copy-steps local
    """
    copy_steps(folder, overwrite=options.overwrite)
