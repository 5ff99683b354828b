"""The job of apply-pmc: from a model of clean speech to one for speech in noise."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace

from fetools.compensation.clean_model.cmvn import Mean
from fetools.compensation.clean_model.model import CleanModel, CleanModelOptions, Features
from fetools.compensation.model_audio import Noise
from fetools.compensation.model_compensator import ModelCompensator
from fetools.compensation.options import CompensationOptions, NoiseOptions
from fetools.errors import FetoolsError
from fetools.files.outputs import OutputOptions
from fetools.model_files.model_file import ModelFile
from fetools.options import option
from fetools.paths import FileName
from fetools.running.speakers import Speakers


@dataclass(frozen=True, kw_only=True)
class ModelOutputOptions(OutputOptions):
    binary: bool | None = option(None, "Write binary, or else text (default: as the input is)")
    utt2spk: str = option(
        "", "Table of speakers, for {speaker} in the output's name (default: sub-folders)"
    )


def apply_pmc(
    model_in: str,
    noise: str,
    model_out: str,
    source: CleanModelOptions,
    options: CompensationOptions,
    noise_options: NoiseOptions,
    output: ModelOutputOptions,
) -> None:
    """Write the compensated model, or one for each speaker if `model_out` has {speaker}."""
    by_speaker = "{speaker}" in model_out
    if (output.utt2spk and not by_speaker) or (by_speaker and not noise_options.noise_from_speech):
        raise FetoolsError(
            "--utt2spk, --noise-from-speech=true and {speaker} in the output's name go together"
        )
    if by_speaker and source.test_cmvn:
        raise FetoolsError("each speaker's own mean is found; drop --test-cmvn")
    clean = CleanModel(source.read(model_in), source, source.train_cmvn, source.read_model_folder)
    compensator = ModelCompensator(clean, noise, options, noise_options, source.test_cmvn)
    with compensator.job(output.overwrite, output.utt2spk) as job:
        if by_speaker:
            if not (speakers := job.speakers(output.utt2spk)):
                raise FetoolsError(
                    "{speaker} needs --utt2spk, or a folder with one for each speaker"
                )
            for speaker, model in compensator.models_from_speech(job, speakers):
                file = job.outputs.open_file(_speaker_path(model_out, speaker))
                job.outputs.finish(file, [model.encode(output.binary)])
        else:
            file = job.outputs.open(model_out)
            file.write([compensator.one_model(job).encode(output.binary)])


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
    clean = CleanModel(model, features, train_mean, read_model_folder)
    compensator = ModelCompensator(clean, noise, options, noise_options, test_mean)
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
) -> Iterator[tuple[str, ModelFile]]:
    """Yield (speaker, model), compensated for that speaker's noise, level, channel and mean.

    The arguments are those of `compensate_model`, with the noise always found in the speech.

    >>> _ = Path("utt2spk").write_text("speech anna")
    >>> list(dict(fetools.compensate_for_speakers("final.mdl", "speech.wav", "utt2spk", spec)))
    ['anna']
    """
    clean, speakers = CleanModel(model, features, train_mean, read_model_folder), Speakers(utt2spk)
    noise_options = replace(noise_options, noise_from_speech=True)
    compensator = ModelCompensator(clean, noisy_speech, options, noise_options)
    with compensator.job() as job:
        yield from compensator.models_from_speech(job, speakers)


def _speaker_path(pattern: str, speaker: str) -> str:
    if pattern.startswith("|") or pattern.endswith("|"):
        raise FetoolsError("each speaker's model needs a file, not a command")
    if "/" in speaker or os.sep in speaker or speaker in (".", ".."):
        raise FetoolsError(f"the speaker {speaker} cannot name a file")
    return pattern.replace("{speaker}", speaker)
