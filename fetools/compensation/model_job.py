"""The job of apply-pmc: from a model of clean speech to one for speech in noise."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace

from fetools.compensation.clean_model.cmvn import Mean
from fetools.compensation.clean_model.model import CleanModel, CleanModelOptions, Features
from fetools.compensation.compensator import Compensator
from fetools.compensation.exact_compensator import ExactCompensator
from fetools.compensation.model_audio import Noise
from fetools.compensation.options import (
    CompensationOptions,
    NoiseOptions,
    TaskOptions,
    refuse_exact_options,
)
from fetools.errors import FetoolsError, NotLinear
from fetools.files.outputs import OutputOptions
from fetools.model_files.model_file import ModelFile, as_model
from fetools.options import option
from fetools.paths import FileName
from fetools.running.speakers import Speakers


@dataclass(frozen=True, kw_only=True)
class ModelOutputOptions(OutputOptions):
    binary: bool | None = option(None, "Write binary, or else text (default: as the input is)")
    utt2spk: str = option(
        "",
        "Table of speakers, for --noise-from-speech (default: sub-folders, or one beside the scp)",
    )


def apply_pmc(
    model_in: str,
    noise: str,
    model_out: str,
    source: CleanModelOptions,
    options: CompensationOptions,
    noise_options: NoiseOptions,
    task: TaskOptions,
    output: ModelOutputOptions,
) -> None:
    """Write the compensated model, or one for each speaker if `model_out` has {speaker}."""
    by_speaker = "{speaker}" in model_out
    if (output.utt2spk or by_speaker) and not noise_options.noise_from_speech:
        raise FetoolsError(
            "--utt2spk and {speaker} in the output's name need --noise-from-speech=true"
        )
    if by_speaker and source.test_cmvn:
        raise FetoolsError("each speaker's own mean is found; drop --test-cmvn")
    means = source.train_cmvn, source.test_cmvn
    model = source.read(model_in)
    compensator = _compensator(
        model, noise, source, options, noise_options, task, *means, source.read_model_folder
    )
    with compensator.job(output.overwrite, output.utt2spk) as job:
        if by_speaker:
            if not (speakers := job.likely_speakers(output.utt2spk)):
                raise FetoolsError(
                    "{speaker} needs --utt2spk, or a folder with one for each speaker"
                )
            for speaker, model in compensator.models_by_speaker(job, speakers):
                file = job.outputs.open_file(_speaker_path(model_out, speaker))
                job.outputs.finish(file, [model.encode(output.binary)])
        else:
            file = job.outputs.open(model_out)
            file.write([compensator.one_model(job, output.utt2spk).encode(output.binary)])


def compensate_model(
    model: ModelFile | FileName,
    noise: Noise,
    features: Features = None,
    options: CompensationOptions | None = None,
    *,
    train_mean: Mean = None,
    test_mean: Mean = None,
    noise_options: NoiseOptions = NoiseOptions(),
    read_model_folder: bool = True,
    task: TaskOptions = TaskOptions(),
) -> ModelFile:
    """Return a copy of a clean model, compensated for a noise. This is `apply-pmc`.

    `noise` is a file, a wav-rspecifier, or one or more `Audio`: a few seconds, as loud as in the
    test speech. `features` is the training front end: a `FeatureSpec`, a front end's options, or an
    HTK set's HCopy config. If means were subtracted, give the means of the training data and of the
    noisy test data, each as a vector (static dim,) or in any form that `--train-cmvn` takes. With
    `NoiseOptions(noise_from_speech=True)`, `noise` is the noisy speech, and neither mean is needed.

    >>> spec = fetools.FeatureSpec.from_config("mfcc", "mfcc.conf")
    >>> means = {"train_mean": "train.cmvn", "test_mean": "test.cmvn"}
    >>> noisy = fetools.compensate_model("final.mdl", "noise.wav", spec, **means)
    >>> fetools.write_model("noisy.mdl", noisy)
    >>> len(noisy.mixtures())
    19
    """
    means = train_mean, test_mean
    compensator = _compensator(
        model, noise, features, options, noise_options, task, *means, read_model_folder
    )
    with compensator.job() as job:
        return compensator.one_model(job)


def compensate_for_speakers(
    model: ModelFile | FileName,
    noisy_speech: Noise,
    utt2spk: str,
    features: Features = None,
    options: CompensationOptions | None = None,
    *,
    train_mean: Mean = None,
    noise_options: NoiseOptions = NoiseOptions(),
    read_model_folder: bool = True,
    task: TaskOptions = TaskOptions(),
) -> Iterator[tuple[str, ModelFile]]:
    """Yield (speaker, model), compensated for that speaker's noise, level, channel and mean.

    The arguments are those of `compensate_model`, with the noise always found in the speech.

    >>> _ = Path("utt2spk").write_text("speech anna")
    >>> list(dict(fetools.compensate_for_speakers("final.mdl", "speech.wav", "utt2spk", spec)))
    ['anna']
    """
    speakers, noise_options = Speakers(utt2spk), replace(noise_options, noise_from_speech=True)
    compensator = _compensator(
        model,
        noisy_speech,
        features,
        options,
        noise_options,
        task,
        train_mean,
        None,
        read_model_folder,
    )
    with compensator.job() as job:
        yield from compensator.models_by_speaker(job, speakers)


def _compensator(
    model: ModelFile | FileName,
    noise: Noise,
    features: Features,
    options: CompensationOptions | None,
    noise_options: NoiseOptions,
    task: TaskOptions,
    train_mean: Mean,
    test_mean: Mean,
    read_folder: bool,
) -> Compensator:
    """The exact method if the features allow it, and otherwise compensation from examples."""
    model, reason = as_model(model), "--for-cleaned-audio is given"
    if not task.for_cleaned_audio:
        try:
            clean = CleanModel(model, features, train_mean, read_folder)
            return ExactCompensator(clean, noise, options, noise_options, test_mean)
        except NotLinear as error:
            reason = str(error)
    from fetools.compensation.any_model.compensator import ExampleCompensator
    from fetools.compensation.any_model.model import AnyModel

    gain = options.gain if options and not noise_options.noise_from_speech else None
    others = replace(options, gain=None) if options and gain else options
    refuse_exact_options(
        reason, others, NoiseOptions(noise_gaussians=noise_options.noise_gaussians)
    )
    any_model = AnyModel(model, features, read_folder, noise_options.sample_frequency)
    return ExampleCompensator(any_model, noise, noise_options, task, gain, train_mean)


def _speaker_path(pattern: str, speaker: str) -> str:
    if pattern.startswith("|") or pattern.endswith("|"):
        raise FetoolsError("each speaker's model needs a file, not a command")
    if "/" in speaker or os.sep in speaker or speaker in (".", ".."):
        raise FetoolsError(f"the speaker {speaker} cannot name a file")
    return pattern.replace("{speaker}", speaker)
