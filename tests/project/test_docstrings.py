"""Every public name has a docstring with an example, and all examples hold."""

import ast
import doctest
import inspect
import pkgutil
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from support import DATA, speech_like, write_wav

import fetools
import htk_io

MODULES = [
    import_module(found.name)
    for package in (fetools, htk_io)
    for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    if not found.name.endswith("__main__")
]
EXAMPLES = [
    test for module in MODULES for test in doctest.DocTestFinder().find(module) if test.examples
]


@pytest.mark.parametrize("name", fetools.__all__)
def test_a_public_name_has_a_docstring_with_an_example(name):
    # From the source, since a dataclass or a named tuple makes up a __doc__ of its own.
    source = inspect.getsource(getattr(fetools, name))
    assert ">>> " in (ast.get_docstring(ast.parse(source).body[0]) or "")


def test_help_lists_a_groups_options():
    assert "num_ceps (13): Number of cepstra" in fetools.MfccOptions.__doc__


@pytest.fixture(scope="module")
def examples_folder(tmp_path_factory):
    """The files and variables that docs/library.md says the examples have."""
    folder = tmp_path_factory.mktemp("examples")
    shutil.copytree(DATA / "kaldi/wav", folder / "wav")
    shutil.copytree(DATA / "kaldi/model", folder, dirs_exist_ok=True)
    shutil.copyfile(folder / "train.cmvn", folder / "test.cmvn")
    (folder / "segments").write_text("one0-a one0 0 0.3\none0-b one0 0.3 0.6\n")
    (folder / "hcopy.cfg").write_text("TARGETKIND = MFCC_0_D_A\nTARGETRATE = 100000\n")
    speech, noise = speech_like(1), np.random.default_rng(0).normal(0, 100, 8000)
    write_wav(folder / "speech.wav", speech)
    write_wav(folder / "noise.wav", noise)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        utterances = list(fetools.read_utterances("scp:wav.scp"))
        words = fetools.read_transcripts("text")
        coder = fetools.HtkCoder(fetools.read_options("hcopy.cfg"), 8000)
        features = {each.key: coder(each.samples) for each in utterances}
        hmms = fetools.train_hmms(features, words, fetools.TrainerOptions(num_gaussians=1))
        fetools.write_table("ark:feats.ark", features)
        fetools.write_model("hmmdefs", fetools.ModelFile.from_hmms(hmms, "MFCC_0_D_A"))
        spec = fetools.FeatureSpec.from_config("mfcc", "mfcc.conf")
    return folder, {
        "fetools": fetools,
        "htk_io": htk_io,
        "np": np,
        "Path": Path,
        "speech": speech,
        "noise": noise,
        "spec": spec,
        "gmm": fetools.fit_mixture(fetools.Mfcc(8000, delta_order=2)(speech), 4),
        "features": features,
        "hmms": hmms,
        "wpdam_examples": [fetools.WpdamExample(*each[:3], words[each.key]) for each in utterances],
    }


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_example(example, examples_folder, tmp_path, monkeypatch):
    folder, variables = examples_folder
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "work"))
    # Ours see only what a user has, and not their module's private names.
    example.globs = dict(variables) if example.name.startswith("fetools") else example.globs
    report = []
    assert not doctest.DocTestRunner().run(example, out=report.append).failed, "".join(report)
