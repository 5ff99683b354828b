"""LDA, SAT, PLP, pitch, neural and MFA models on real speech, with real Kaldi as the judge."""

import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from support import environment, load_ark, refusal, run, shell

import fetools
from fetools.compensation.any_model.kaldi_front_end import KaldiFrontEnd
from fetools.compensation.any_model.model import AnyModel
from fetools.compensation.clean_model.folder import ModelFolder

SPEAKERS = "fcaw", "mdms2"
FROM_SPEECH = "apply-pmc", "--noise-from-speech=true"
LDA = "splice-feats $(< tri2b/splice_opts) ark:- ark:- | transform-feats tri2b/final.mat ark:-"


@pytest.fixture(autouse=True)
def models(kaldi, test_data, in_own_folder, monkeypatch):
    shutil.copytree(test_data / "data/an4-models", ".", dirs_exist_ok=True)
    monkeypatch.setenv("PATH", environment()["PATH"])


@pytest.fixture
def corpus(test_data):
    """Writes a folder with eight recordings of each speaker, in that speaker's (noise, SNR)."""

    def write(*noises):
        for speaker, (name, snr) in zip(SPEAKERS, noises * 2, strict=False):
            Path("corpus", speaker).mkdir(parents=True)
            noise = fetools.read_audio(test_data / f"data/noise/{name}.wav")
            noise = fetools.resample(noise.samples[:, 0], noise.rate, 16000)
            for path in sorted(test_data.glob(f"data/an4/*/an4test_clstk/{speaker}/*"))[:8]:
                speech = fetools.read_audio(path).samples[:, 0]
                noisy = fetools.add_noise(speech * (1000 / speech.std()), noise, snr, key=path.stem)
                fetools.write_audio(f"corpus/{speaker}/{path.stem}.wav", noisy, 16000)
        fetools.write_audio("noise.wav", noise[:48000] * (316 / noise.std()), 16000)
        shell("""convert-audio corpus data/
          awk '{ s[$2] = s[$2] " " $1 } END { for (k in s) print k s[k] }' data/utt2spk >spk2utt""")

    return write


def normalised(
    features="compute-mfcc-feats --config=mfcc.conf --dither=0 scp:data/wav.scp ark:raw",
):
    return f"""{features}; compute-cmvn-stats --spk2utt=ark:spk2utt ark:raw ark:cmvn
      apply-cmvn --utt2spk=ark:data/utt2spk ark:cmvn ark:raw ark:-"""


def errors(model):
    output = shell(f"""{normalised()} | {LDA} ark:- | gmm-decode-faster --max-active=500 \\
      --acoustic-scale=0.06667 {model} tri2b/graph/HCLG.fst ark:- ark,t:-""").stdout.decode()
    numbers, said = (fetools.read_transcripts(name) for name in ("lang/words.txt", "test.text"))
    truth = {
        frozenset(key.split("-")): [numbers[word][0] for word in words]
        for key, words in said.items()
    }
    rows = map(str.split, output.splitlines())
    return sum(
        fetools.count_errors(truth[frozenset(key.split("-"))], words) for key, *words in rows
    )


def verdict(model, audio="corpus"):
    return re.search(r"verdict: +(.*);", run("fetools", "info", model, audio).stdout.decode())[1]


def first_speakers_features(box):
    own = [each for each in fetools.read_utterances("scp:data/wav.scp") if SPEAKERS[0] in each.key]
    features = box.features([box.statics(each.samples, each.key) for each in own])
    return dict(zip((each.key for each in own), features, strict=True))


@pytest.mark.parametrize("kind", ["lda", "plp", "pitch"])
def test_the_black_box_gives_the_features_that_kaldis_recipe_would(kind, corpus):
    corpus(("pink", 20))
    Path("quiet.conf").write_text("--dither=0\n--use-energy=false\n")
    compute = (
        f"compute-{'plp' if kind == 'plp' else 'mfcc'}-feats --config=quiet.conf scp:data/wav.scp"
    )
    pitch = (
        "compute-kaldi-pitch-feats scp:data/wav.scp ark:- | process-kaldi-pitch-feats ark:- ark:-"
    )
    if kind == "pitch":
        compute += f" ark:- | paste-feats --length-tolerance=2 ark:- 'ark:{pitch} |'"
    ending = LDA if kind == "lda" else "add-deltas ark:-"
    shell(f"{normalised(f'{compute} ark:raw')} | {ending} ark:theirs")
    theirs = load_ark("theirs")
    dim = next(iter(theirs.values())).shape[1]
    folder = ModelFolder("tri2b/final.mdl" if kind == "lda" else "tri/final.mdl")
    summary = AnyModel(fetools.read_model("tri2b/final.mdl"), None, True, None).summary
    summary = summary if kind == "lda" else fetools.Gaussians(np.zeros((1, dim)), np.ones((1, dim)))
    box = KaldiFrontEnd(kind if kind == "plp" else "mfcc", ["quiet.conf"], folder, dim, summary)
    box.prepare(16000)
    for key, ours in first_speakers_features(box).items():
        np.testing.assert_allclose(ours, theirs[key], atol=0.5 if kind == "pitch" else 0.01)


def test_an_lda_model_gains_and_is_then_left_alone_in_that_noise(corpus):
    corpus(("pink", 10))
    as_is = errors("tri2b/final.mdl")
    result = run(*FROM_SPEECH, "tri2b/final.mdl", "corpus", "tri2b/noisy.mdl")
    assert "from examples" in result.stderr and errors("tri2b/noisy.mdl") < 0.55 * as_is
    assert verdict("tri2b/final.mdl") == "cleaning helps this model"
    assert verdict("tri2b/noisy.mdl") == "cleaning harms this model"
    assert "none has changed" in run(*FROM_SPEECH, "tri2b/noisy.mdl", "corpus", "again.mdl").stderr
    result = run("compute-pmc-likes", "tri2b/noisy.mdl", "corpus", "ark:likes")
    assert result.stderr.count("left as it is") == 2


def test_a_noise_sample_serves_if_the_level_of_the_speech_is_known(corpus):
    corpus(("pink", 10))
    words = "tri2b/final.mdl", "noise.wav", "noisy.mdl"
    assert "how loud its speech was" in refusal("apply-pmc", *words)
    assert "sounds like speech" in refusal("apply-pmc", words[0], "corpus", words[2])
    run("apply-pmc", "--noisy-speech=corpus", *words)
    assert errors("noisy.mdl") < 0.55 * errors("tri2b/final.mdl")


def test_speakers_in_different_noises_get_a_model_each(corpus):
    corpus(("white", 5), ("volvo", 15))
    assert "{speaker}" in refusal(*FROM_SPEECH, "tri2b/final.mdl", "corpus", "noisy.mdl")
    run(*FROM_SPEECH, "tri2b/final.mdl", "corpus", "{speaker}.mdl")
    clean, loud, faint = (
        fetools.read_model(f"{name}.mdl").mixtures().gaussians.means
        for name in ("tri2b/final", *SPEAKERS)
    )
    assert np.std(loud - clean) > 1.5 * np.std(faint - clean) > 0


def test_another_front_end_and_a_missing_program_are_named(corpus):
    corpus(("pink", 10))
    Path("other.conf").write_text("--cepstral-lifter=0\n")
    words = "--feature-config=other.conf", "tri2b/final.mdl", "corpus", "noisy.mdl"
    assert "was not trained on this front end" in refusal(
        *FROM_SPEECH, "--feature-type=mfcc", *words
    )
    Path("other.conf").write_text("")
    path = {"PATH": ":".join(environment()["PATH"].split(":")[:2]) + ":/usr/bin"}
    assert "compute-plp-feats" in refusal(*FROM_SPEECH, "--feature-type=plp", *words, env=path)


def test_a_neural_model_gets_cleaned_audio_unless_it_was_trained_in_the_noise(corpus):
    corpus(("pink", 10))
    assert verdict("tdnn/final.mdl") == "cleaning helps this model"
    shell(f"""{normalised()} > inputs
      nnet3-compute --use-gpu=no --use-priors=true tdnn/final.mdl ark:inputs ark:as_is
      echo output-node name=output input=r4 | nnet3-am-copy --raw --nnet-config=- tdnn/final.mdl - |
        nnet3-compute --use-gpu=no - ark:inputs ark:hidden""")
    # Training in this noise would have stored these means.
    means = " ".join(map(str, np.concatenate(list(load_ark("hidden").values())).mean(axis=0)))
    text = run("nnet3-am-copy", "--binary=false", "tdnn/final.mdl", "-").stdout.decode()
    stored = r"(<ComponentName> r4 .*?<ValueAvg> +\[)[^]]*"
    Path("tdnn/noisy.mdl").write_text(re.sub(stored, rf"\1 {means} ", text, count=1))
    assert verdict("tdnn/noisy.mdl") == "cleaning harms this model"
    Path("quiet.conf").write_text(Path("mfcc.conf").read_text() + "\n--dither=0\n")
    config = "--feature-type=mfcc", "--feature-config=quiet.conf"
    run("compute-pmc-likes", *config, "tdnn/noisy.mdl", "scp:data/wav.scp", "ark:ours")
    ours = load_ark("ours")
    for key, theirs in load_ark("as_is").items():
        np.testing.assert_allclose(ours[key], theirs, atol=0.02)


def test_an_mfa_model_keeps_all_its_files_and_fits_the_noise(corpus):
    corpus(("pink", 5))
    assert b"Montreal Forced Aligner" in run("fetools", "info", "mfa/an4_mfa.zip").stdout
    assert "ends in .zip" in refusal("apply-pmc", "mfa/an4_mfa.zip", "corpus", "noisy")
    run("apply-pmc", "mfa/an4_mfa.zip", "corpus", "noisy.zip")
    zipfile.ZipFile("mfa/an4_mfa.zip").extractall("old")
    zipfile.ZipFile("noisy.zip").extractall("new")
    (old,), new = Path("old").iterdir(), Path("new/noisy")
    changed = {p.name for p in old.iterdir() if p.read_bytes() != (new / p.name).read_bytes()}
    assert changed == {"final.mdl", "final.alimdl"}
    run("apply-pmc", old, "corpus", "unpacked")
    assert Path("unpacked/final.mdl").read_bytes() == (new / "final.mdl").read_bytes()

    def fit(folder):
        shell(f"""{normalised()} | splice-feats --left-context=3 --right-context=3 ark:- ark:- |
          transform-feats {folder}/lda.mat ark:- ark:- |
          gmm-compute-likes {folder}/final.alimdl ark:- ark:likes""")
        return np.concatenate(list(load_ark("likes").values())).max(axis=1).mean()

    assert fit(new) > fit(old) + 2
