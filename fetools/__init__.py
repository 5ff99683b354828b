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
        "io.decoders": "read_audio",
        "io.audio": "Audio write_audio",
        "io.corpus": "read_utterances Utterance AudioOptions",
    },
    "Tables and configs": {
        "io.array_tables": "read_table",
        "io.table_writer": "write_table",
        "io.lists": "read_transcripts",
        "pipelines.option_reading": "read_options",
    },
    "Signals": {
        "dsp.resample": "resample",
        "dsp.mixing": "add_noise",
        "dsp.deltas": "add_deltas",
        "dsp.seeding": "generator_for",
        "dsp.signal": "Signal",
    },
    "Removing noise": {
        "enhancement.remover": "remove_noise NoiseRemover NoiseRemovalOptions Cleaning",
        "enhancement.prior": "SpeechPrior",
        "enhancement.training": "train_speech_prior SpeechPriorOptions",
    },
    "Front ends": {
        "frontends.base": "FrontEnd LinearFrontEnd",
        "frontends.online": "OnlineFeatures",
        **{
            f"frontends.{name}": f"{entry.class_name} {entry.class_name}Options"
            for name, entry in FRONT_ENDS.items()
        },
        "frontends.htk": "HtkCoder",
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
        "io.model_files": "ModelFile read_model write_model",
        "models.gaussians": "Gaussians Mixtures",
        "models.fitting": "fit_mixture",
        "models.hmms": "Hmm HmmSet",
    },
    "Compensating a model file": {
        "pipelines.pmc": "compensate_model compensate_for_speakers NoiseOptions",
        "pipelines.feature_spec": "FeatureSpec",
        "compensation.options": "CompensationOptions",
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
    "Pictures": {"io.pictures": "plot_features FeaturePanel"},
    "Whole jobs": {
        "pipelines.batch": "Tally",
        "pipelines.loop": "LoopOptions",
        "pipelines.feature_writer": "StorageOptions",
        "pipelines.noise_removal": "remove_noise_from_corpus",
        "pipelines.prior_training": "train_speech_prior_on_corpus",
        "pipelines.features": "compute_features KaldiProgramOptions",
        "pipelines.wpdam_features": "compute_wpdam_features",
        "pipelines.wpdam_training": "train_wpdam_on_corpus WpdamSources",
        "pipelines.subband_features": "compute_subband_features",
        "pipelines.subband_weights": "compute_subband_weights StreamScoreOptions "
        "StreamFrameOptions",
        "pipelines.score_fusion": "fuse_score_files FuseOptions",
        "pipelines.pmc_likelihoods": "compute_pmc_likelihoods",
        "pipelines.hcopy.copier": "copy_htk_files",
        "pipelines.hcopy.options": "CopyOptions",
        "pipelines.conversion": "convert_features ConvertOptions",
        "pipelines.noisy_audio": "add_noise_to_corpus MixOptions",
        "pipelines.hmm_training": "train_hmms_on_table MmfOptions",
        "pipelines.decoding": "compute_likelihoods decode_table DecodeOptions",
        "pipelines.plotting": "plot_tables PlotOptions",
        "pipelines.info.recognition": "describe",
        "pipelines.recipe_steps": "copy_steps",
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
