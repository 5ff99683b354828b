"""Noise-robust front ends and model compensation for Kaldi and HTK.

The names here are the public interface, and later releases keep them working. The modules beneath
are private. The examples in their docstrings run in the folder that docs/library.md describes.
"""

from importlib import import_module

from fetools.registry import FRONT_ENDS

__version__ = "0.1.0"

# By subject, then by module. Each is imported when it is first used, so that commands start
# quickly. `make docs` copies them into __init__.pyi and the manual.
_PUBLIC = {
    "Errors": {"errors": "FetoolsError"},
    "Audio": {
        "audio.reading": "read_audio",
        "audio.samples": "Audio",
        "audio.writing": "write_audio",
        "tables.corpus": "read_utterances Utterance AudioOptions",
    },
    "Tables and configs": {
        "tables.arrays": "read_table",
        "tables.writer": "write_table",
        "tables.lists": "read_transcripts",
        "configs": "read_options",
    },
    "Signals": {
        "dsp.resample": "resample",
        "noise.mixing": "add_noise",
        "dsp.deltas": "add_deltas",
        "dsp.seeding": "generator_for",
        "dsp.signal": "Signal",
    },
    "Removing noise": {
        "noise_removal.remover": "remove_noise NoiseRemover NoiseRemovalOptions Cleaning",
        "noise_removal.online": "OnlineCleaning",
        "noise_removal.prior": "SpeechPrior",
        "noise_removal.training": "train_speech_prior SpeechPriorOptions",
    },
    "Front ends": {
        "frontends.base": "FrontEnd LinearFrontEnd",
        "frontends.online": "OnlineFeatures",
        **{
            f"frontends.{name}": f"{entry.class_name} {entry.class_name}Options"
            for name, entry in FRONT_ENDS.items()
        },
        "hcopy.coding": "HtkCoder",
    },
    "WPDAM's model": {
        "frontends.wpdam.model": "WpdamModel",
        "frontends.wpdam.options": "WpdamSettings WpdamTrainerOptions",
        "frontends.wpdam.examples": "WpdamExample",
        "frontends.wpdam.training": "train_wpdam",
    },
    "Sub-band fusion": {
        "fusion.weights": "subband_weights SubbandWeightOptions entropy_weights "
        "best_score_per_frame weigh_by_fit",
        "fusion.scores": "fuse_scores",
        "fusion.nbest": "fuse_nbest",
    },
    "Models": {
        "model_files.model_file": "ModelFile read_model write_model",
        "models.gaussians": "Gaussians Mixtures",
        "models.fitting": "fit_mixture",
        "models.hmms": "Hmm HmmSet",
    },
    "Compensating a model file": {
        "compensation.model_job": "compensate_model compensate_for_speakers",
        "compensation.clean_model.feature_spec": "FeatureSpec",
        "compensation.options": "CompensationOptions NoiseOptions TaskOptions",
    },
    "Compensating arrays": {
        "dsp.linear_map": "LinearMap",
        "compensation.combination": "compensate",
        "compensation.adaptive": "AdaptiveModel AdaptiveOptions Adaptation",
        "compensation.environment": "estimate_environment Environment EnvironmentEstimator",
        "compensation.gain": "gain_from_model gain_from_powers",
        "compensation.discrimination": "discriminative_test",
    },
    "Recognition": {
        "recognizer.trainer": "train_hmms TrainerOptions",
        "recognizer.decoder": "Decoder DecoderOptions BestPath",
        "recognizer.scoring": "count_errors",
    },
    "Pictures": {"inspection.pictures": "plot_features FeaturePanel"},
    "Whole jobs": {
        "running.job": "Tally",
        "running.audio_job": "LoopOptions",
        "frontends.writer": "StorageOptions",
        "noise_removal.job": "remove_noise_from_corpus",
        "noise_removal.training_job": "train_speech_prior_on_corpus",
        "frontends.job": "compute_features KaldiProgramOptions",
        "frontends.wpdam.job": "compute_wpdam_features",
        "frontends.wpdam.training_job": "train_wpdam_on_corpus WpdamSources",
        "frontends.subband.job": "compute_subband_features",
        "fusion.weights_job": "compute_subband_weights StreamScoreOptions StreamFrameOptions",
        "fusion.scores_job": "fuse_score_files FuseOptions",
        "compensation.likelihood_job": "compute_pmc_likelihoods",
        "hcopy.job": "copy_htk_files",
        "hcopy.options": "CopyOptions",
        "frontends.conversion_job": "convert_features ConvertOptions",
        "running.rewriting": "convert_audio",
        "labels.job": "convert_labels LabelOptions",
        "noise.job": "add_noise_to_corpus MixOptions",
        "recognizer.training_job": "train_hmms_on_table MmfOptions",
        "recognizer.decoding_job": "compute_likelihoods decode_table DecodeOptions",
        "inspection.plot_job": "plot_tables PlotOptions",
        "inspection.description": "describe",
        "recipe_steps": "copy_steps",
    },
}
_MODULES = {
    name: module
    for subject in _PUBLIC.values()
    for module, names in subject.items()
    for name in names.split()
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'fetools' has no attribute {name!r}")
    from fetools.options import document

    globals()[name] = value = getattr(import_module(f"fetools.{_MODULES[name]}"), name)
    document(value)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
