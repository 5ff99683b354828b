"""Choosing between exact compensation and compensation from examples."""

from dataclasses import replace

from fetools.compensation.clean_model.cmvn import Mean
from fetools.compensation.clean_model.model import CleanModel, Features
from fetools.compensation.compensator import Compensator
from fetools.compensation.exact_compensator import ExactCompensator
from fetools.compensation.model_audio import Noise
from fetools.compensation.options import (
    CompensationOptions,
    NoiseOptions,
    TaskOptions,
    refuse_exact_options,
)
from fetools.errors import NotLinear
from fetools.model_files.model_file import ModelFile, as_model
from fetools.paths import FileName


def compensator_for(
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
    return example_compensator(
        model, noise, features, options, noise_options, task, train_mean, read_folder, reason
    )


def example_compensator(
    model: ModelFile,
    noise: Noise,
    features: Features,
    options: CompensationOptions | None,
    noise_options: NoiseOptions,
    task: TaskOptions,
    train_mean: Mean,
    read_folder: bool,
    reason: str,
) -> Compensator:
    from fetools.compensation.any_model.compensator import ExampleCompensator
    from fetools.compensation.any_model.model import AnyModel

    gain = options.gain if options and not noise_options.noise_from_speech else None
    others = replace(options, gain=None) if options and gain else options
    refuse_exact_options(
        reason, others, NoiseOptions(noise_gaussians=noise_options.noise_gaussians)
    )
    any_model = AnyModel(model, features, read_folder, noise_options.sample_frequency)
    return ExampleCompensator(any_model, noise, noise_options, task, gain, train_mean)
