"""With no --feature-config, a model's config is found, or the model is refused."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from support import DATA, refusal, run, speech_like, write_wav

import fetools
from fetools.compensation.state_alignments import StateAlignments

WORDS = np.concatenate([np.pad(speech_like(seed=seed), 2000) for seed in range(6)])
TALK = WORDS + np.random.default_rng(1).normal(0, 10, len(WORDS))
CONFIG = "--sample-frequency=8000\n--use-energy=false\n"
FROM_SPEECH = "apply-pmc", "--noise-from-speech=true"


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def write_model(change=lambda features: features, **options):
    features = fetools.Mfcc(8000, delta_order=2, subtract_mean=True, **options)(TALK)
    mixture = fetools.fit_mixture(change(features), 8)
    fetools.write_model("exp/tri/final.mdl", fetools.ModelFile.from_mixture(mixture))


@pytest.fixture(autouse=True)
def files(in_own_folder):
    write("right.conf", CONFIG)
    Path("exp/tri").mkdir(parents=True)
    write_wav("noisy.wav", TALK + np.random.default_rng(2).normal(0, 300, len(TALK)))
    write_model(use_energy=False)


def compensated(*options, model="exp/tri/final.mdl"):
    return run(*FROM_SPEECH, *options, model, "noisy.wav", "-").stdout


def refused(*options, model="exp/tri/final.mdl"):
    return refusal(*FROM_SPEECH, *options, model, "noisy.wav", "out")


def write_log(archive):
    write("exp/tri/log/acc.1.1.log", "# Running on node7\n# x scp:data/t/split2/1/feats.scp ark:-")
    write("data/t/feats.scp", f"a feats/raw_{archive}_t.1.ark:2\n")


@pytest.mark.parametrize("place", ["exp/tri", "exp", "conf", "data/t/conf"])
def test_a_kaldi_config_is_found(place):
    write_log("mfcc")
    write("conf/mfcc.conf", "--num-mel-bins=30")  # the recipe's, which a nearer one beats
    write(f"{place}/mfcc.conf", CONFIG)
    assert compensated() == compensated("--feature-type=mfcc", "--feature-config=right.conf")


@pytest.mark.parametrize("archive", ["plp", "mfcc_pitch"])
def test_the_logs_show_other_features(archive):
    write_log(archive)
    assert archive.split("_")[-1] in refused("--feature-type=mfcc", "--feature-config=right.conf")
    assert archive.split("_")[-1] in fetools.describe("exp/tri")["method"]


def test_a_recipes_model_needs_its_config():
    write_model()
    options = "--feature-type=mfcc", "--sample-frequency=8000"
    assert compensated(*options)
    write("exp/tri/cmvn_opts", "")
    assert "--feature-config" in refused(*options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"use_energy": False}, "level varies too much"),
        ({"cepstral_lifter": 0}, "vary too little"),
        ({"change": lambda features: features / features.std(axis=0)}, "vary too little"),
    ],
)
def test_defaults_that_do_not_fit_the_model_are_refused(options, cause):
    write_model(**options)
    assert cause in refused("--feature-type=mfcc", "--sample-frequency=8000")


def test_a_config_nearby_that_does_not_fit_is_refused():
    write_model()
    write("conf/mfcc.conf", CONFIG)
    assert "level varies too little" in refused()


def test_an_htk_config_is_found_if_there_is_just_one():
    shutil.copytree(DATA / "htk/models/plain_mfcc_0_d_a", "htk")
    config, model = Path("htk/config").read_text() + "\n", {"model": "htk/hmmdefs"}
    assert "sample rate" in refused(**model)
    write_wav("wide.wav", fetools.resample(TALK, 8000, 44100), 44100)
    words = "--sample-frequency=8000", "htk/hmmdefs", "wide.wav", "out"
    assert "SOURCERATE = 1250 and RESAMPLE = T" in refusal(*FROM_SPEECH, *words)
    write("htk/config", config + "SOURCERATE = 1250")
    assert compensated(**model) == compensated("--feature-config=htk/config", **model)
    write("htk/other.cfg", config + "NUMCHANS = 31")
    assert "could each have made" in refused(**model)
    assert "no config lies near" in refused("--read-model-folder=false", **model)


def test_a_phone_of_one_state_may_follow_itself():
    Path("mdl").write_text(
        "<TransitionModel> <Topology> <TopologyEntry> <ForPhones> 1 2 </ForPhones> <State> 0 "
        "<PdfClass> 0 <Transition> 0 0.5 <Transition> 1 0.5 </State> <State> 1 </State> "
        "</TopologyEntry> </Topology> <Triples> 2 1 0 0 2 0 1 </Triples> <LogProbs> [ 0 0 0 0 0 ] "
        "</LogProbs> </TransitionModel> <DIMENSION> 1 <NUMPDFS> 2 "
        + "<DiagGMM> <WEIGHTS> [ 1 ] <MEANS_INVVARS> [\n 0 ] <INV_VARS> [\n 1 ] </DiagGMM> "
        * 2
    )
    Path("ali").write_text("a 2 2 1 4 4 3\n")
    states = StateAlignments("ark:ali", fetools.read_model("mdl")).find("a")
    assert states.tolist() == [0, 0, 0, 1, 1, 1]


def test_info_knows_the_folders_of_vosk_and_nnet1():
    text = (DATA / "kaldi/model/final.txt.mdl").read_text()
    write(
        "vosk/am/final.mdl",
        text.partition("<DIMENSION>")[0] + "<Nnet3> \ninput-node name=input dim=40\n",
    )
    write("nnet1/final.mdl", text.partition("<DIMENSION>")[0])
    for folder in ("vosk", "nnet1"):
        facts = fetools.describe(folder)
        assert "neural model" in facts["kind"] and "remove-noise" in facts["in noise"]
