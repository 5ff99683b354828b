"""Describing models, with the commands that make each one usable in noise."""

import os
from contextlib import suppress
from dataclasses import fields
from shlex import quote

import htk_io
from fetools.compensation.clean_model.folder import ModelFolder
from fetools.compensation.clean_model.model import checked_mixtures
from fetools.errors import FetoolsError
from fetools.files.streams import open_input
from fetools.frontends.wpdam.model import WpdamModel
from fetools.inspection.summaries import Facts
from fetools.model_files.kaldi import KaldiModel, outline_kaldi_model
from fetools.model_files.model_file import ModelFile, read_model
from fetools.noise_removal.prior import SpeechPrior
from fetools.options import flag, format_value

_MFCC_AND_PITCH = 3 * (13 + 3)
_REMOVAL = {"in noise": "remove-noise scp:wav.scp wav:cleaned"}


def of_kaldi_model(name: str) -> Facts:
    with open_input(name) as stream:
        transitions, other_kind = outline_kaldi_model(stream)
    facts = {"content": "acoustic model", "toolkit": "Kaldi"}
    facts["kind"] = other_kind or ("GMM-HMM" if transitions else "one GMM, with no HMMs")
    if transitions:
        facts["phones"] = str(sum(len(entry.phones) for entry in transitions.topology))
        facts["pdfs"] = str(transitions.num_pdfs)
    if other_kind:
        reason = "it needs Gaussians with diagonal covariances"
        return facts | _REMOVAL | {"not compensation": reason}
    model = read_model(name)
    assert isinstance(model.content, KaldiModel)
    gaussians = model.content.gaussians()
    facts |= {"Gaussians": str(len(gaussians)), "feature size": str(gaussians.dim), **_REMOVAL}
    if obstacle := _obstacle(model):
        return facts | {"not compensation": obstacle}
    if gaussians.dim % 3:
        reason = "its size is not that of features with two derivatives, so it is likely after LDA"
        return facts | {"probably not compensation": reason}
    if gaussians.dim == _MFCC_AND_PITCH:
        reason = "its size is that of MFCC with pitch, which is no linear map of log bands"
        return facts | {"probably not compensation": reason}
    front_end = "--feature-type=mfcc --feature-config=conf/mfcc.conf"
    with suppress(FetoolsError):  # raised if there are several configs: the user must choose
        kind, config = ModelFolder(model.path).kaldi_config("") if model.path else ("", None)
        if config:
            front_end = f"--feature-type={kind} --feature-config={quote(os.path.relpath(config))}"
    return facts | {
        "or compensate": f"apply-pmc {front_end} --noise-from-speech=true {_arg(name)} "
        "scp:wav.scp noisy.mdl",
        "or by speaker": f"compute-pmc-likes {front_end} --utt2spk=ark:utt2spk {_arg(name)} "
        "scp:wav.scp ark:likes.ark",
        "or in a recipe": "decode_pmc.sh or align_pmc.sh, from fetools copy-steps local",
        "note": "Kaldi does not record the front end: name the type (mfcc, fbank or mfdwc) and "
        "the config that made the training features",
    }


def of_htk_model(name: str) -> Facts:
    macros = os.path.join(os.path.dirname(name), "macros")
    if os.path.basename(name) == "hmmdefs" and os.path.isfile(macros) and "," not in name:
        name = f"{macros},{name}"
    model = read_model(name)
    models, kind = model.content, model.htk_kind
    assert isinstance(models, htk_io.ModelSet)
    if not models.hmms:
        return {
            "content": f"HTK macros, {len(models.macros)} of them and no HMM",
            "note": "name them with the models, as macros,hmmdefs",
        }
    facts = {
        "content": "acoustic model",
        "toolkit": "HTK",
        "kind": "GMM-HMM" if models.gaussians() else "discrete HMM",
        "features": str(kind or "not recorded"),
        "feature size": str(sum(models.options.widths)),
        "models": str(len(models.hmms)),
        "states": str(len(models.states())),
        "Gaussians": str(len(models.gaussians())),
        "in noise": "remove-noise noisy.wav cleaned.wav, or hcopy with REMOVENOISE = T",
    }
    if obstacle := _obstacle(model):
        return facts | {"not compensation": obstacle}
    if kind and kind.base == "MFCC" and "E" not in kind and "0" not in kind:
        return facts | {"not compensation": "with neither _0 nor _E, the level is lost"}
    front_end, note = "--feature-config=hcopy.cfg", "hcopy.cfg is the config that made its features"
    if not kind or kind.base == "USER":
        front_end = "--feature-type=mfcc --feature-config=mfcc.conf"
        note = "only if its features are mfcc, fbank or mfdwc: name that type and its config"
    elif "E" in kind:
        note += ", and must have ENORMALISE = F"
    command = f"apply-pmc {front_end} --noise-from-speech=true {_arg(name)} scp:wav.scp noisy.mmf"
    return facts | {"or compensate": command, "note": note}


def of_prior(name: str) -> Facts:
    prior = SpeechPrior.read(name)
    return {
        "content": "speech prior",
        "sample rate": f"{prior.rate:g} Hz, and it serves any higher one",
        "Gaussians": str(len(prior.fine)),
        "use": f"remove-noise --prior={quote(name)} scp:wav.scp wav:cleaned",
    }


def of_wpdam_model(name: str) -> Facts:
    model = WpdamModel.read(name)
    names = [each.name for each in fields(model.settings)]
    settings = (f"{flag(each)}={format_value(getattr(model.settings, each))}" for each in names)
    return {
        "content": "WPDAM model",
        "feature size": f"{len(model.lda)}, by LDA from {model.lda.shape[1]}",
        "settings": " ".join(settings),
        "use": f"compute-wpdam --model={quote(name)} scp:wav.scp ark:feats.ark",
    }


def _obstacle(model: ModelFile) -> str:
    """Why the model cannot be compensated (the error without its advice), or an empty string."""
    try:
        checked_mixtures(model, ModelFolder(model.path) if model.path else None)
    except FetoolsError as error:
        return str(error).removeprefix(f"{model.name}: ").partition("; ")[0]
    return ""


def _arg(name: str) -> str:
    return quote(f"./{name}" if name.startswith("-") else name)
