"""Describing models, with the commands that make each one usable in noise."""

import os
from contextlib import suppress
from dataclasses import fields
from shlex import quote
from tempfile import TemporaryDirectory

import htk_io
from fetools.compensation.clean_model.folder import ModelFolder
from fetools.compensation.clean_model.model import CleanModel
from fetools.errors import FetoolsError, NotLinear, without_notes
from fetools.files.streams import open_input
from fetools.frontends.wpdam.model import WpdamModel
from fetools.inspection.summaries import Facts
from fetools.model_files.kaldi import KaldiModel, is_nnet3, outline_kaldi_model
from fetools.model_files.mfa import MfaModel
from fetools.model_files.model_file import ModelFile, read_model
from fetools.model_files.nnet3 import read_nnet3
from fetools.noise_removal.prior import SpeechPrior
from fetools.options import flag, format_value

_REMOVAL = {"in noise": "remove-noise scp:wav.scp wav:cleaned"}
_STEPS = {"or in a recipe": "decode_pmc.sh or align_pmc.sh, from fetools copy-steps local"}


def of_kaldi_model(name: str) -> Facts:
    """The steps read these facts, so that they cannot disagree with the commands."""
    with open_input(name) as stream:
        transitions, other_kind = outline_kaldi_model(stream)
    facts = {"content": "acoustic model", "toolkit": "Kaldi"}
    facts["kind"] = other_kind or ("GMM-HMM" if transitions else "one GMM, with no HMMs")
    if transitions:
        facts["phones"] = str(sum(len(entry.phones) for entry in transitions.topology))
        facts["pdfs"] = str(transitions.num_pdfs)
    if other_kind and not is_nnet3(name):
        reason = "it needs nnet3, or Gaussians with diagonal covariances"
        return facts | _REMOVAL | {"not compensation": reason}
    if os.path.isfile(name):
        inputs = read_nnet3(name).input_dim if other_kind else 0
        facts |= _of_folder(ModelFolder(os.path.abspath(name), inputs))
    if other_kind:
        return facts | _REMOVAL | {"method": "cleaning, where it helps"} | _STEPS
    model = read_model(name)
    assert isinstance(model.content, KaldiModel)
    gaussians = model.content.gaussians()
    facts |= {"Gaussians": str(len(gaussians)), "feature size": str(gaussians.dim), **_REMOVAL}
    front_end, config = (facts.get(each) for each in ("front end", "config"))
    options = (
        f"--feature-type={front_end or 'mfcc'} --feature-config={quote(config or 'conf/mfcc.conf')}"
    )
    facts["method"] = _method(model)
    facts["or compensate"] = (
        f"apply-pmc {options} --noise-from-speech=true {_arg(name)} scp:wav.scp noisy.mdl"
    )
    facts["or by speaker"] = (
        f"compute-pmc-likes {options} --utt2spk=ark:utt2spk {_arg(name)} scp:wav.scp ark:likes.ark"
    )
    note = "Kaldi does not record the front end, so name the type and the config of its features"
    return facts | _STEPS | ({} if config else {"note": note})


def of_mfa_model(name: str) -> Facts:
    mfa = MfaModel(name)
    with TemporaryDirectory() as folder:
        states = mfa.as_kaldi_model(folder).mixtures()
    parts = {
        "pitch": mfa.features.get("use_pitch"),
        "LDA": "lda.mat" in mfa.files,
        "fMLLR": "final.alimdl" in mfa.files,
    }
    return {
        "content": "acoustic model",
        "toolkit": f"Montreal Forced Aligner {mfa.version}",
        "kind": "GMM-HMM",
        "features": ", ".join(["MFCC", *(part for part, is_used in parts.items() if is_used)]),
        "feature size": str(states.gaussians.dim),
        "pdfs": str(len(states)),
        "Gaussians": str(len(states.gaussians)),
        "in noise": "remove-noise corpus cleaned/",
        "and compensate": "apply-pmc --noise-from-speech=true --for-cleaned-audio=true "
        f"{_arg(name)} corpus noisy.zip",
    }


def _of_folder(folder: ModelFolder) -> Facts:
    kind, config = folder.trained_type, None
    with suppress(FetoolsError):  # raised if there are several configs: the user must choose
        kind, config = folder.kaldi_config("")
    facts = {
        "training data": folder.training_data and os.path.relpath(folder.training_data),
        "front end": kind,
        "config": config and os.path.relpath(config),
        "means": "subtracted" if folder.normalises("means") else "kept",
        "transform": folder.file("final.mat") and "LDA",
        "adaptation": folder.alignment_model and "fMLLR",
        "frame subsampling": folder.frame_subsampling > 1 and folder.frame_subsampling,
    }
    return {name: str(value) for name, value in facts.items() if value}


def with_macros(name: str) -> str:
    """HTK's hmmdefs needs the file of macros beside it, if there is one."""
    macros = os.path.join(os.path.dirname(name), "macros")
    has_macros = os.path.basename(name) == "hmmdefs" and os.path.isfile(macros)
    return f"{macros},{name}" if has_macros and "," not in name else name


def of_htk_model(name: str) -> Facts:
    model = read_model(name := with_macros(name))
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
    try:
        model.without_input_transform().mixtures()
    except FetoolsError as error:
        return facts | {"not compensation": str(error).removeprefix(f"{model.name}: ")}
    facts["method"] = _method(model)
    front_end, note = "--feature-config=hcopy.cfg", "hcopy.cfg is the config that made its features"
    if not kind or kind.base == "USER":
        front_end = "--feature-type=mfcc --feature-config=mfcc.conf"
        note = "name the type and the config of the front end that made its features"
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


def _method(model: ModelFile) -> str:
    """How it would be compensated, as far as the model and the files near it show."""
    try:
        with without_notes():
            CleanModel(model, None, None, True).rate(None)
    except NotLinear as error:
        return f"from examples, since {str(error).removeprefix(f'{model.name}: ')}"
    except FetoolsError:
        return "exact if its config gives a linear map of log bands, or else from examples"
    return "exact"


def _arg(name: str) -> str:
    return quote(f"./{name}" if name.startswith("-") else name)
