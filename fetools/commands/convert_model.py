from dataclasses import dataclass

from fetools.commands.common.command import Command
from fetools.files.outputs import OutputOptions, Outputs
from fetools.model_files.options import ModelOptions
from fetools.options import option
from fetools.running.inputs import Inputs


@dataclass(frozen=True, kw_only=True)
class ConvertOptions(ModelOptions, OutputOptions):
    binary: bool = option(True, "Write binary, or else text")


@Command
def run(model_in: str, model_out: str, *, options: ConvertOptions) -> None:
    """Convert a Kaldi GMM model or an HTK model set between text and binary.

    The files of one HTK set, named with commas between, are joined into one.

    Examples:
      convert-model --binary=false final.mdl final.txt
      convert-model hmm9/macros,hmm9/hmmdefs models.mmf
    """
    model = options.read(model_in)
    with Outputs(options.overwrite) as outputs:
        Inputs(outputs.overlap, model.files)
        outputs.open(model_out).write([model.encode(options.binary)])
