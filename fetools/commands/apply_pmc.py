from dataclasses import dataclass

from fetools.commands.common.command import Command
from fetools.compensation.clean_model.model import CleanModelOptions
from fetools.compensation.model_job import NoiseOptions, compensate_for_speakers, compensate_model
from fetools.compensation.options import CompensationOptions
from fetools.errors import FetoolsError
from fetools.files.outputs import OutputOptions, Outputs
from fetools.model_files.model_file import write_speakers_models
from fetools.options import option


@dataclass(frozen=True, kw_only=True)
class ModelOutputOptions(OutputOptions):
    binary: bool | None = option(None, "Write binary, or else text (default: as the input is)")
    utt2spk: str = option(
        "",
        "Table of speakers, for --noise-from-speech and {speaker} in the output's name",
    )


@Command.featuring("feature_type", "feature_config", "noise_from_speech", "train_cmvn", "test_cmvn")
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
    loud as in the test speech. With --noise-from-speech=true it is the test speech itself.

    Examples:
      apply-pmc --feature-type=mfdwc --sample-frequency=8000 final.mdl noise.wav noisy.mdl
      apply-pmc --feature-config=hcopy.cfg macros,hmmdefs noise.wav noisy.mmf
      apply-pmc --feature-config=hcopy.cfg --noise-from-speech=true hmmdefs htk:test.scp noisy.mmf
    """
    if bool(storage.utt2spk) != (
        "{speaker}" in model_out and bool(noise_options.noise_from_speech)
    ):
        raise FetoolsError(
            "--utt2spk, --noise-from-speech=true and {speaker} in the output's name go together"
        )
    if storage.utt2spk:
        if model.test_cmvn:
            raise FetoolsError("each speaker's own mean is found; drop --test-cmvn")
        models = compensate_for_speakers(
            model.read(model_in),
            noise,
            storage.utt2spk,
            model,
            options,
            train_mean=model.train_cmvn,
            noise_options=noise_options,
            read_model_folder=model.read_model_folder,
        )
        write_speakers_models(model_out, models, storage.binary, storage.overwrite)
        return
    with Outputs(storage.overwrite) as outputs:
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
