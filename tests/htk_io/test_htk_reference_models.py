"""Model sets that real HTK wrote."""

import re

import numpy as np
import pytest
from support import DATA

import htk_io

SCORED = """binary_mfcc_0_d_a_z defunct_mixture full_covariance input_transform mixtures_mfcc_e_d_a
    multi_stream one_file_per_model plain_mfcc_0_d_a regression_tree shared_parts tee_model
    tied_mixtures tied_states two_files"""
SETS = [*SCORED.split(), "escaped_names", "hand_written", "proto_and_vfloors"]
NUMBER = re.compile(rb" -?\d\.\d{6}e[-+]\d\d")


def load(folder):
    flags = (folder / "load").read_text().split()
    files = [folder / name for name in flags[1::2]]
    models = htk_io.read_mmf(*files) if flags[0] == "-H" else htk_io.ModelSet()
    names = htk_io.read_hmm_list(folder / "hmmlist")
    directory = files[0] if flags[0] == "-d" else None
    return models, htk_io.select_hmms(models, names, directory=directory)


def canonical(models):
    """The set as text, in one order and with rows normalised as HHEd leaves them."""
    models.hmms = dict(sorted(models.hmms.items()))
    models.macros = {key: models.macros[key] for key in sorted(models.macros) if key[0] not in "br"}
    for hmm in models.hmms.values():
        hmm.transitions[:-1] /= hmm.transitions[:-1].sum(axis=1, keepdims=True)
    for state in models.states():
        for stream in state.streams:
            stream.pool = None  # Runs of weights split differently once they lose digits.
    text = htk_io.format_mmf(models, binary=False)
    return NUMBER.sub(b"", text), np.array(NUMBER.findall(text), float)


@pytest.mark.parametrize("name", SETS)
def test_all_forms_of_a_set_are_the_same(name):
    folder = DATA / "htk/models" / name
    forms = [htk_io.read_mmf(folder / saved) for saved in ("resaved.txt", "resaved.bin")]
    assert [form.binary for form in forms] == [False, True]
    forms += [htk_io.parse_mmf(htk_io.format_mmf(load(folder)[0], binary=b)) for b in (False, True)]
    words, numbers = canonical(load(folder)[0])
    for form in forms:
        other_words, other_numbers = canonical(form)
        assert other_words == words
        np.testing.assert_allclose(other_numbers, numbers, rtol=1e-5, atol=2e-7)


@pytest.mark.parametrize("name", SETS)
def test_gconst_is_what_htk_wrote(name):
    theirs = (DATA / "htk/models" / name / "resaved.txt").read_bytes()
    ours = htk_io.format_mmf(htk_io.parse_mmf(theirs))
    values = [sorted(map(float, re.findall(rb"<GCONST> (\S+)", text))) for text in (ours, theirs)]
    np.testing.assert_allclose(*values, atol=1e-4)


def stream_score(mixture, frames):
    scores = []
    for weight, gaussian in zip(mixture.weights, mixture.gaussians, strict=True):
        if gaussian and weight:
            offsets = frames - gaussian.mean
            full = gaussian.form == "INVCOVAR"
            scaled = offsets @ gaussian.covariance if full else offsets / gaussian.covariance
            scores.append(np.log(weight) - (gaussian.gconst + (scaled * offsets).sum(axis=1)) / 2)
    return np.logaddexp.reduce(scores)


def best_path(hmm, streams):
    emissions = []
    for state in hmm.states:
        scores = [stream_score(*pair) for pair in zip(state.streams, streams, strict=True)]
        weights = np.ones(len(scores)) if state.stream_weights is None else state.stream_weights
        emissions.append(weights @ scores)
    with np.errstate(divide="ignore"):
        moves = np.log(hmm.transitions)
    first, *others = np.transpose(emissions)
    best = moves[0, 1:-1] + first
    for emission in others:
        best = (best[:, None] + moves[1:-1, 1:-1]).max(axis=0) + emission
    return (best + moves[1:-1, -1]).max()


@pytest.mark.parametrize("name", SCORED.split())
def test_models_score_as_in_hvite(name):
    folder = DATA / "htk/models" / name
    models, hmms = load(folder)
    frames = htk_io.read_parameters(folder / "features.htk").data.astype(float)
    if models.options.input_transform:
        frames = frames @ models.options.input_transform.transform.matrix().T
    streams = (
        [frames[:, :4], frames[:, 5:9], frames[:, [4, 9]]] if name == "multi_stream" else [frames]
    )
    for line in (folder / "loglik").read_text().splitlines():
        model, score = line.split()
        assert best_path(hmms[model], streams) == pytest.approx(float(score), rel=1e-5)


def test_a_published_set_in_two_files(test_data):
    folder = test_data / "data/formats/htk-prosodylab-eng"
    models = htk_io.read_mmf(folder / "macros", folder / "hmmdefs")
    assert len(htk_io.select_hmms(models, htk_io.read_hmm_list(folder / "hmmlist"))) == 70
    assert (str(models.options.kind), models.options.vector_size) == ("MFCC_D_A_0", 39)


def test_windows_line_endings_and_a_missing_model(awkward):
    folder = awkward / "htk"
    clean, crlf = (htk_io.read_mmf(folder / name) for name in ("clean.mmf", "crlf.mmf"))
    assert htk_io.format_mmf(crlf) == htk_io.format_mmf(clean)
    assert htk_io.read_hmm_list(folder / "crlf.list") == htk_io.read_hmm_list(folder / "clean.list")
    with pytest.raises(htk_io.HtkError, match=r"clean\.mmf: .*'three' is not defined"):
        htk_io.select_hmms(clean, htk_io.read_hmm_list(folder / "missing-model.list"), "clean.mmf")
