"""fetools info, on every sort of file, and the command lines that it suggests."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import DATA, ROOT, refusal, run, shell, speech_like, write_wav

import fetools
import htk_io

pytestmark = pytest.mark.usefixtures("in_corpus_folder")


def info(source, **options):
    lines = run("fetools", "info", source, **options).stdout.decode().splitlines()
    return {name.strip(): value.strip() for name, _, value in (x.partition(":") for x in lines[1:])}


@pytest.mark.parametrize("snr", [0, 15])
def test_audio(snr):
    speech = np.concatenate([np.pad(speech_like(0.5, 16000, n), 3000) for n in range(4)])
    noise = np.random.default_rng(0).normal(0, 1, len(speech))
    samples = fetools.add_noise(speech, noise, snr) / 32768
    soundfile.write("a.bin", np.c_[samples, samples], 16000, "PCM_24", format="FLAC")
    facts = info("a.bin")
    assert facts["format"] == "FLAC, PCM_24" and facts["sample rate"] == "16000 Hz"
    assert (facts["channels"], facts["length"]) == ("2", "3.50 s")
    assert abs(float(facts["estimated SNR"].split()[0]) - snr) <= 2


def test_lists_of_audio():
    write_wav("utt2.wav", speech_like(1, 16000), 16000)
    shell("remove-noise scp:wav.scp ark:audio.ark")
    for source in ("scp:wav.scp", "wav.scp", ".", "audio.ark", "ark:cat audio.ark |", "ark:-"):
        facts = info(source, stdin=Path("audio.ark").read_bytes())
        assert facts["sample rate"] == "8000 Hz (2), 16000 Hz (1)", source
        assert facts["length"].startswith("2.07 s in all")
    Path("utt0.wav").unlink()
    assert info("wav.scp")["unreadable"] == "1"


def test_features():
    options = "--htk-compat --frame-shift=20 --delta-order=1 scp:wav.scp"
    shell(f"for to in htk:htk npy:npy ark,scp:a.ark,a.scp; do compute-mfcc {options} $to; done")
    for source in ("htk:htk", "htk", "htk/htk.scp", "npy:npy", "a.ark", "a.scp", "scp:a.scp"):
        facts = info(source)
        assert (facts["size"], facts["frames"]) == ("26", "83 in all; each 24 to 31, median 28")
        assert facts["kind"] == ("MFCC_E_D" if "htk" in source else "not recorded")
    facts = info("htk/utt0.htk")
    assert (facts["kind"], facts["frames"], facts["period"]) == ("MFCC_E_D", "24", "20 ms")
    assert info("npy/utt0.npy")["frames"] == "24"


def test_the_lines_for_a_kaldi_model_run():
    Path("my model").mkdir()
    shutil.copy(DATA / "kaldi/model/final.mdl", "my model")
    Path("conf").mkdir()
    Path("conf/mfcc.conf").write_text("--sample-frequency=8000\n")
    Path("utt2spk").write_text("utt0 a\nutt1 a\nutt2 a\n")
    facts = info("my model")
    assert (facts["toolkit"], facts["pdfs"], facts["feature size"]) == ("Kaldi", "19", "39")
    shell("\n".join(facts[name] for name in ("in noise", "or compensate", "or by speaker")))
    assert all(map(Path.exists, map(Path, ["cleaned/wav.scp", "noisy.mdl", "likes.ark"])))
    Path("my model/final.mat").touch()
    assert "from examples, since the final.mat" in info("my model")["method"]


@pytest.mark.parametrize(
    ("kind", "is_exact"),
    [("MFCC_0_D", True), ("FBANK", True), ("PLP_0", False), ("MFCC_E_D_N", False), ("MFCC", False)],
)
def test_the_line_for_an_htk_model_runs_by_the_method_that_is_named(kind, is_exact):
    Path("hcopy.cfg").write_text(
        f"SOURCERATE=1250\nTARGETRATE=100000\nTARGETKIND={kind}\nUSEPOWER=T\n"
    )
    Path("text").write_text("utt0 a\n")
    shell("sed s/_N// hcopy.cfg > coding.cfg; hcopy -C coding.cfg utt0.wav utt0.htk")
    features = htk_io.read_parameters("utt0.htk").data
    fetools.write_table("ark:feats", {"utt0": np.delete(features, [12] * ("_N" in kind), axis=1)})
    run("train-hmm", f"--htk-kind={kind}", "--num-gaussians=1", "ark:feats", "text", "mmf")
    facts = info("mmf")
    assert (facts["toolkit"], facts["models"]) == ("HTK", "2") and "remove-noise" in facts[
        "in noise"
    ]
    assert facts["method"].startswith("exact") == is_exact
    said = shell(facts["or compensate"]).stderr
    assert ("by the exact method" if is_exact else "from examples") in said


def test_real_systems(test_data):
    models = test_data / "data/an4-models"
    offers = [
        name for name in ("tri", "tri2b", "tri3b", "tdnn") if "or compensate" in info(models / name)
    ]
    assert offers == ["tri", "tri2b", "tri3b"] and info(models / "tdnn")["kind"] == "a neural model"
    assert info(test_data / "data/formats/htk-prosodylab-eng/hmmdefs")["models"] == "70"


def test_our_own_formats_and_text():
    assert info(ROOT / "tests/noise_removal/version-1.prior")["content"] == "speech prior"
    assert "--recipe=paper" in info(ROOT / "tests/frontends/wpdam/paper-version-1.mdl")["settings"]
    assert info(DATA / "kaldi/model/train.cmvn") == {"content": "CMVN statistics", "size": "13"}
    assert info(ROOT / "egs/htk/hcopy.cfg")["TARGETKIND"] == "MFCC_0_D_A"
    for text, content in {
        "# mine\n--dither=0\n": "Kaldi config",
        '#!MLF!#\n"*/a.lab"\nyes\n.\n': "HTK master label file",
        "a r 0 1.5\nb r 1.5 2\n": "2 segments of 1 recordings",
        "a touch ran |\n": "text, such as transcripts or a list of names",
    }.items():
        Path("file").write_text(text)
        assert info("file")["content"] == content
    assert not Path("ran").exists()


def test_what_is_nothing_that_we_read_is_refused():
    Path("empty").touch()
    Path("junk").write_bytes(bytes(range(1, 256)))
    Path("gone.scp").write_text("a gone.wav\n")
    for name, cause in {
        "empty": "empty",
        "junk": "not a known",
        "gone.scp": "gone.wav",
        "no": "not found",
    }.items():
        assert cause in refusal("fetools", "info", name)
