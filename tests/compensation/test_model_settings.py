"""Configs and model folders, as HTK and Kaldi themselves read them."""

import shutil

import numpy as np
import pytest
from support import DATA, load_ark, refusal, run, speech_like, write_wav

import fetools
import htk_io

CODING = "SOURCERATE = 1250\nTARGETRATE = 100000\nNUMCHANS = 26\nENORMALISE = F\n"
LOADING = "TARGETKIND = MFCC_0_D\nDELTAWINDOW = 3\n"
NOISE = np.rint(np.random.default_rng(0).normal(0, 300, 16000))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_wav("noise.wav", NOISE)
    for name, text in {"code": CODING, "load": LOADING, "both": CODING + LOADING}.items():
        (tmp_path / name).write_text(text)
    write_model(CODING + LOADING, "MFCC_0_D")
    return tmp_path


def write_model(config, kind, mean=0):
    features = fetools.HtkCoder(htk_io.parse_config(config.encode()), 8000)(speech_like(2))
    hmm = fetools.Hmm(np.array([0]), np.array([[0, 1, 0], [0, 0.5, 0.5], [0, 0, 0]]))
    hmms = fetools.HmmSet(fetools.fit_mixture(features - mean), {"word": hmm})
    fetools.write_model("mmf", fetools.ModelFile.from_hmms(hmms, kind))


def compensated(*options, noise="noise.wav", **keywords):
    return run("apply-pmc", *options, "mmf", noise, "-", **keywords).stdout


def test_configs_merge_as_under_htks_own_programs():
    expected = compensated("--feature-config=both")
    assert compensated("--feature-config=code") != expected
    assert compensated("--feature-config=code", "--feature-config=load") == expected
    assert compensated("--feature-config=code,load") == expected
    assert compensated("--feature-config=load", env={"HCONFIG": "code"}) == expected
    line = refusal("apply-pmc", "--feature-config=load", "mmf", "noise.wav", "out")
    assert "load cannot code audio" in line


@pytest.mark.parametrize(
    ("settings", "data"),
    [
        ("NOHEAD", NOISE.astype("<i2").tobytes()),
        ("ALIEN HEADERSIZE = 3 BYTEORDER = SUN", b"abc" + NOISE.astype(">i2").tobytes()),
    ],
    ids=["NOHEAD", "ALIEN"],
)
def test_audio_is_read_as_the_config_says(settings, data, folder):
    (folder / "noise.raw").write_bytes(data)
    (folder / "raw").write_text(f"SOURCERATE = 1250 SOURCEFORMAT = {settings}")
    option, expected = "--feature-config=both,raw", compensated("--feature-config=both")
    assert compensated(option, noise="noise.raw") == compensated(option) == expected
    run("compute-pmc-likes", option, "mmf", "htk:echo noise.raw |", "ark:likes")
    assert load_ark("likes")["noise"].shape == (198, 1)


@pytest.mark.parametrize(("setting", "energy_mean"), [("CMEANDIR = cmn", 15), ("", 0)])
def test_the_energy_loses_its_mean_by_side_but_not_by_file(setting, energy_mean, folder):
    plain = f"{CODING}TARGETKIND = MFCC_E\n"
    (folder / "plain").write_text(plain)
    (folder / "z").write_text(f"{CODING}TARGETKIND = MFCC_E_Z\n{setting}")
    write_model(plain, "MFCC_E")
    expected = fetools.compensate_model("mmf", "noise.wav", "plain").mixtures().gaussians.means
    subtracted, mean = np.append(np.ones(12), energy_mean), np.append(np.ones(12), 15)
    write_model(plain, "MFCC_E_Z", subtracted)
    ours = fetools.compensate_model("mmf", "noise.wav", "z", train_mean=mean, test_mean=mean)
    np.testing.assert_allclose(ours.mixtures().gaussians.means + subtracted, expected, atol=1e-3)


@pytest.mark.parametrize(
    ("mark", "model", "cause"),
    [
        ("final.fmpe", "exp/final.mdl", "fMPE"),
        ("final.mat", "link.mdl", "final.mat"),
        ("final.alimdl", "exp/final.mdl", None),
        ("final.alimdl", "exp/final.alimdl", None),
    ],
)
def test_the_files_beside_a_kaldi_model(mark, model, cause, folder):
    (folder / "exp").mkdir()
    for name in ("final.mdl", mark):
        shutil.copy(DATA / "kaldi/model/final.mdl", folder / "exp" / name)
    (folder / "link.mdl").symlink_to("exp/final.mdl")
    words = [
        "--feature-type=mfcc",
        "--sample-frequency=8000",
        "--noise-from-speech=true",
        model,
        "noise.wav",
        "out",
    ]
    if cause:
        assert cause in refusal("apply-pmc", *words)
    said = run("apply-pmc", f"--read-model-folder={not cause}", *words).stderr
    assert ("from examples" in said) == ((mark, model) == ("final.alimdl", "exp/final.mdl"))
    assert len(fetools.read_model("out").mixtures()) == 19
