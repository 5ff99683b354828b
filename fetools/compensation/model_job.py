"""The job of apply-pmc: from a model of clean speech to one for speech in noise."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from tempfile import TemporaryDirectory

from fetools.compensation.choosing import compensator_for, example_compensator
from fetools.compensation.clean_model.cmvn import Mean
from fetools.compensation.clean_model.model import CleanModelOptions, Features
from fetools.compensation.model_audio import Noise
from fetools.compensation.options import (
    CompensationOptions,
    NoiseOptions,
    TaskOptions,
)
from fetools.errors import FetoolsError, without_notes
from fetools.files.outputs import OutputOptions
from fetools.model_files.mfa import MfaModel, is_mfa_model
from fetools.model_files.model_file import ModelFile
from fetools.options import option
from fetools.paths import FileName, PlainPath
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
    by_speaker, mfa = (
        "{speaker}" in model_out,
        MfaModel(model_in) if is_mfa_model(model_in) else None,
    )
    if mfa:
        mfa.check_target(model_out)
        if source.feature_type or source.feature_config or not source.read_model_folder:
            raise FetoolsError(
                f"{model_in} records its own front end, so drop the options for that"
            )
        task = replace(task, task=task.task or "align")
        if noise_options.noise_from_speech is None and os.path.isdir(noise):
            noise_options = replace(noise_options, noise_from_speech=True)
    if (output.utt2spk or by_speaker) and not noise_options.noise_from_speech:
        raise FetoolsError(
            "--utt2spk and {speaker} in the output's name need --noise-from-speech=true"
        )
    if by_speaker and source.test_cmvn:
        raise FetoolsError("with {speaker}, each speaker's mean is measured, so drop --test-cmvn")
    means = source.train_cmvn, source.test_cmvn
    with ExitStack() as stack:
        if mfa:
            model = mfa.as_kaldi_model(stack.enter_context(TemporaryDirectory()))
            with without_notes():  # which would name the temporary folder
                compensator = example_compensator(
                    model,
                    noise,
                    source,
                    options,
                    noise_options,
                    task,
                    source.train_cmvn,
                    True,
                    "the model is MFA's",
                )
        else:
            compensator = compensator_for(
                source.read(model_in),
                noise,
                source,
                options,
                noise_options,
                task,
                *means,
                source.read_model_folder,
            )
        job = stack.enter_context(
            compensator.job(output.overwrite, output.utt2spk, *mfa.inputs if mfa else ())
        )

        def write(target: str, model: ModelFile) -> None:
            if mfa:
                mfa.write(job.outputs, target, model)
            else:
                job.outputs.finish(job.outputs.open(target), [model.encode(output.binary)])

        if mfa and not by_speaker:
            write(model_out, compensator.one_model(job, output.utt2spk))
        elif not by_speaker:
            file = job.outputs.open(model_out)  # first, so that a bad name is refused at once
            file.write([compensator.one_model(job, output.utt2spk).encode(output.binary)])
        elif speakers := job.likely_speakers(output.utt2spk):
            for speaker, model in compensator.models_by_speaker(job, speakers):
                write(PlainPath(_speaker_path(model_out, speaker)), model)
        else:
            raise FetoolsError("{speaker} needs --utt2spk, or a folder with one for each speaker")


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
    compensator = compensator_for(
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
    compensator = compensator_for(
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


def _speaker_path(pattern: str, speaker: str) -> str:
    if pattern.startswith("|") or pattern.endswith("|"):
        raise FetoolsError("each speaker's model needs a file, not a command")
    if "/" in speaker or os.sep in speaker or speaker in (".", ".."):
        raise FetoolsError(f"the speaker {speaker} cannot name a file")
    return pattern.replace("{speaker}", speaker)
