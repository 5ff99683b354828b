from dataclasses import dataclass

from fetools.cli.common.command import Command
from fetools.compensation.options import CompensationOptions
from fetools.io.outputs import Outputs
from fetools.options import Options, option
from fetools.pipelines.clean_model import CleanModelOptions
from fetools.pipelines.pmc import NoiseOptions, compensate_model


@dataclass(frozen=True, kw_only=True)
class ModelOutputOptions(Options):
    binary: bool | None = option(None, "Write binary, or else text (default: as the input is)")


@Command
def run(
    model_in: str,
    noise: str,
    model_out: str,
    *,
    model: CleanModelOptions,
    options: CompensationOptions,
    noise_options: NoiseOptions,
    storage: ModelOutputOptions,
) -> None:
    """Turn a GMM-HMM model of clean speech into one of speech in a noise, with no retraining.

    The model is Kaldi's or HTK's. <noise> is an audio file or a wav-rspecifier: a few seconds, as
    loud as in the test speech.

    Examples:
      apply-pmc --feature-type=mfdwc final.mdl noise.wav noisy.mdl
      apply-pmc --feature-config=hcopy.cfg macros,hmmdefs noise.wav noisy.mmf
    """
    with Outputs() as outputs:
        output = outputs.open(model_out)  # first, so that no file of a list of noises can be it
        noisy = compensate_model(
            model.read(model_in),
            noise,
            model,
            options,
            train_mean=model.train_cmvn,
            test_mean=model.test_cmvn,
            noise_options=noise_options,
            read_model_folder=model.read_model_folder,
        )
        output.write([noisy.encode(storage.binary)])
