"""Finding a model's front end, as a black box."""

import htk_io
from fetools.compensation.any_model.front_end import BlackBox
from fetools.compensation.any_model.htk_front_end import HtkFrontEnd
from fetools.compensation.any_model.kaldi_front_end import KaldiFrontEnd
from fetools.compensation.clean_model.feature_spec import Source, front_end_of
from fetools.compensation.clean_model.folder import ModelFolder
from fetools.compensation.clean_model.model import Features, config_for, training_rate
from fetools.errors import FetoolsError, about
from fetools.htk_errors import htk_errors
from fetools.model_files.model_file import ModelFile, listed_files
from fetools.models.gaussians import Gaussians


def black_box_for(
    model: ModelFile,
    features: Features,
    folder: ModelFolder | None,
    summary: Gaussians,
    rate: float | None,
) -> BlackBox:
    """`summary` is the one Gaussian that covers the model's. `rate` is what the user stated."""
    given = config_for(features, model.name, model.htk_kind, folder)
    front_end: BlackBox
    if isinstance(given, htk_io.Config):
        front_end = HtkFrontEnd(given, "the config", model, summary.dim)
    elif isinstance(given, tuple) and given[0] == "htk":
        with htk_errors():
            config = htk_io.read_config(*_paths(given[1]), environment=True)
        front_end = HtkFrontEnd(config, given[1] or "HCONFIG", model, summary.dim)
    else:
        front_end = kaldi_front_end(given, folder, summary.dim, summary)
    rate = training_rate(model.name, front_end.audio, rate)
    with about(model.name):
        front_end.prepare(rate)
    return front_end


def kaldi_front_end(
    given: Source, folder: ModelFolder | None, dim: int, summary: Gaussians | None
) -> KaldiFrontEnd:
    if isinstance(given, htk_io.Config) or (isinstance(given, tuple) and given[0] == "htk"):
        raise FetoolsError("a neural model is served only on the features of Kaldi or of fetools")
    name, settings = (
        (given[0], _paths(given[1])) if isinstance(given, tuple) else (front_end_of(given), given)
    )
    return KaldiFrontEnd(name, settings, folder, dim, summary)


def _paths(config: str) -> list[str]:
    return listed_files(config) if config else []
