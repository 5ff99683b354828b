from fetools.commands.common.command import Command
from fetools.compensation.clean_model.model import CleanModelOptions
from fetools.compensation.model_job import ModelOutputOptions, apply_pmc
from fetools.compensation.options import CompensationOptions, NoiseOptions, TaskOptions


@Command.featuring("feature_config", "noise_from_speech", "for_cleaned_audio", "task")
def run(
    model_in: str,
    noise: str,
    model_out: str,
    *,
    model: CleanModelOptions,
    options: CompensationOptions,
    noise_options: NoiseOptions,
    task: TaskOptions,
    storage: ModelOutputOptions,
) -> None:
    """Turn a GMM-HMM model of clean speech into one of speech in a noise, with no retraining.

    The model is Kaldi's, HTK's or the Montreal Forced Aligner's, on any features. <noise> is an
    audio file or a wav-rspecifier: a few seconds, as loud as in the test speech. With
    --noise-from-speech=true it is the test speech itself, and {speaker} in the output's name then
    gives a model for each speaker.

    Examples:
      apply-pmc --noise-from-speech=true exp/tri2b/final.mdl scp:data/test/wav.scp noisy.mdl
      apply-pmc --noise-from-speech=true --for-cleaned-audio=true english.zip corpus noisy.zip
      apply-pmc --feature-config=hcopy.cfg macros,hmmdefs noise.wav noisy.mmf
      apply-pmc --feature-config=hcopy.cfg --noise-from-speech=true hmmdefs htk:test.scp noisy.mmf
    """
    apply_pmc(model_in, noise, model_out, model, options, noise_options, task, storage)
