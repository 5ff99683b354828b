"""Rates that are not stated, one bad utterance among many, and work that must not be repeated."""

import os
import select
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import (
    DATA,
    environment,
    load_ark,
    messages,
    refusal,
    run,
    shell,
    speech_like,
    write_wav,
)

import fetools
import htk_io

MODEL = DATA / "kaldi/model/final.mdl"


@pytest.fixture(autouse=True)
def corpus(in_corpus_folder):
    write_wav("wide.wav", speech_like(rate=16000), 16000)
    write_wav("hiss.wav", np.random.default_rng(0).normal(0, 300, 32000))


def listing(*more, first=()):
    Path("list").write_text("".join(f"{x}\n" for x in [*first, Path("wav.scp").read_text(), *more]))


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("is_first", [True, False])
def test_mixed_rates_with_none_stated_are_an_error(is_first, jobs):
    listing(first=["w wide.wav"]) if is_first else listing("w wide.wav")
    line = refusal("compute-mfcc", f"--num-jobs={jobs}", "scp,p:list", "ark:out")
    assert "8000 Hz" in line and "16000 Hz" in line and "--sample-frequency" in line


def test_resampling_with_no_rate_aims_at_kaldis():
    run("compute-mfcc", "--allow-upsample", "scp:wav.scp", "ark:implied")
    run("compute-mfcc", "--allow-upsample", "--sample-frequency=16000", "scp:wav.scp", "ark:stated")
    assert Path("implied").read_bytes() == Path("stated").read_bytes()


def test_a_config_with_no_rate_means_16_khz_as_in_kaldi():
    Path("conf").write_text("--use-energy=false\n")
    assert "states no rate" in refusal("compute-mfcc", "--config=conf", "scp:wav.scp", "ark:out")
    for words in (
        ["--config=conf", "wide.wav"],
        ["scp:wav.scp"],
        ["--config=conf", "--sample-frequency=8000", "scp:wav.scp"],
    ):
        assert not messages(run("compute-mfcc", *words, "ark:out"), "WARNING")


@pytest.mark.parametrize(
    "words", [["apply-pmc"], ["apply-pmc", "--noise-from-speech"], ["compute-pmc-likes"]]
)
def test_compensation_never_assumes_a_rate(words):
    rest = "--feature-type=mfcc", MODEL, "hiss.wav", "ark:out" if "likes" in words[0] else "out"
    assert "does not record the sample rate" in refusal(*words, "--read-model-folder=false", *rest)
    assert "contradicts" in refusal(*words, "--sample-frequency=16000", *rest)


@pytest.mark.parametrize(
    ("rate", "period"), [(48000, 208), (44100, 226), (44100, 227), (22050, 453.5)]
)
def test_a_rounded_sourcerate_is_the_files_rate(rate, period):
    write_wav("a.wav", speech_like(1, rate), rate)
    Path("cfg").write_text(f"SOURCERATE = {period}\nTARGETKIND = MFCC_0\nTARGETRATE = 100000\n")
    result = shell("""hcopy -C cfg a.wav a.mfc; echo a yes > text
                      train-hmm --num-gaussians=1 --num-iters=1 a.mfc text mmf
                      compute-pmc-likes --feature-config=cfg mmf a.wav ark:likes""")
    assert not messages(result, "WARNING")
    assert len(load_ark("likes")["a"]) == len(htk_io.read_parameters("a.mfc").data)


BAD_UTTERANCES = {
    "missing": ("z gone.wav", ["ark:out"]),
    "no audio": ("z wav.scp", ["ark:out"]),
    "a key that names no file": ("a/z utt0.wav", ["htk:out"]),
    "a key too long for a file": ("z" * 300 + " utt0.wav", ["npy:out"]),
    "a key too long to read back": ("z" * 4097 + " utt0.wav", ["ark:out"]),
    "a file's key twice": ("utt0 utt1.wav", ["htk:out"]),
}


@pytest.mark.parametrize("case", BAD_UTTERANCES)
def test_one_bad_utterance_is_skipped_under_p_and_else_found_early(case):
    line, target = BAD_UTTERANCES[case]
    listing(line, first=["first touch started; cat utt0.wav |"])
    error = refusal("compute-mfcc", "scp:list", *target)
    assert "line" in error and Path("started").exists() == (case == "no audio")
    assert "scp,p:" in error or "key" in case
    assert "Done 4 out of 5" in run("compute-mfcc", "scp,p:list", *target).stderr


@pytest.mark.parametrize("jobs", [1, 2])
def test_faults_in_the_work_itself_are_skipped_too(jobs):
    write_wav("two.wav", np.c_[speech_like(), speech_like()])
    listing("z two.wav")
    Path("segments").write_text("a utt0 0 0.4\nb z 0 0.4\nc utt1 0 0.4\n")
    words = "compute-mfcc", f"--num-jobs={jobs}", "--segments=segments"
    assert "scp,p: would skip it" in refusal(*words, "scp:list", "ark:out")
    run(*words, "scp,p:list", "ark:out")
    assert list(load_ark("out")) == ["a", "c"]


def test_an_unknown_word_costs_one_alignment():
    Path("text").write_text("utt0 a\nutt1 a\nutt2 a\n")
    shell("compute-mfcc scp:wav.scp ark:feats; train-hmm --num-gaussians=1 ark:feats text mmf")
    Path("text").write_text("utt0 a\nutt1 oov\nutt2 a\n")
    words = "decode-hmm", "--force-align", "--reference=text", "mmf"
    assert "ark,p: would skip it" in refusal(*words, "ark:feats", "ark,t:-")
    assert run(*words, "ark,p:feats", "ark,t:-").stdout == b"utt0 a \nutt2 a \n"


def test_a_failure_of_the_output_is_never_skipped():
    assert "No space" in refusal("compute-mfcc", "scp,p:wav.scp", "ark:/dev/full")


def test_silent_noise_is_drawn_again_or_left_out():
    write_wav("fades.wav", np.pad(np.random.default_rng(0).normal(0, 300, 500), (0, 400000)))
    write_wav("zero.wav", np.zeros(8000))
    Path("noises").write_text("".join(f"{name} {name}.wav\n" for name in ("zero", "fades", "hiss")))
    for noise in ("fades.wav", "scp:noises"):
        result = run("add-noise", "--snr=20", "--num-jobs=2", "scp:wav.scp", noise, "wav:noisy")
        for name in ("utt0.wav", "utt1.wav", "utt2.wav"):
            clean, noisy = (fetools.read_audio(path).samples for path in (name, f"noisy/{name}"))
            assert clean.std() / (noisy - clean).std() == pytest.approx(10, rel=0.01)
    assert "zero.wav: it is silent" in messages(result, "WARNING")[0]
    assert "zero.wav: it is silent" in refusal("add-noise", "--snr=0", "utt0.wav", "zero.wav", "-")


def test_a_mixture_can_be_scaled_down_to_fit():
    loud = speech_like() * (32000 / abs(speech_like()).max())
    write_wav("loud.wav", loud)
    words = "--snr=-5", "loud.wav", "hiss.wav", "out.wav"
    assert "clipped" in run("add-noise", "--avoid-clipping=false", *words).stderr
    assert not messages(run("add-noise", *words), "WARNING")
    mixture = fetools.read_audio("out.wav").samples[:, 0].astype(float)
    speech = loud * (mixture @ loud) / (loud @ loud)
    assert abs(mixture).max() >= 32767
    assert 20 * np.log10(speech.std() / (mixture - speech).std()) == pytest.approx(-5, abs=0.5)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_recording_is_read_once_in_any_order_of_its_segments(jobs):
    for seed, name in enumerate("abc"):
        write_wav(f"{name}.wav", np.tile(speech_like(2, seed=seed), 50))
    Path("list").write_text("".join(f"{n} echo >> reads; cat {n}.wav |\n" for n in "abc"))
    lines = [f"{n}{t:02} {n} {t} {t + 4.5}\n" for t in range(0, 95, 5) for n in "abc"]
    for name, ordered in (("mixed", lines), ("grouped", sorted(lines))):
        Path(name).write_text("".join(ordered))
        run(
            "compute-mfcc",
            f"--num-jobs={jobs}",
            f"--segments={name}",
            "scp:list",
            f"ark:{name}.ark",
        )
    assert Path("reads").read_text() == "\n" * 6
    mixed, grouped = load_ark("mixed.ark"), load_ark("grouped.ark")
    assert list(mixed) == [line.split()[0] for line in lines]
    assert all(np.array_equal(mixed[key], grouped[key]) for key in grouped)
    expected = fetools.Mfcc(8000)(fetools.read_audio("b.wav").samples[40000:76000], "b05")
    assert np.array_equal(mixed["b05"], expected)


def test_a_matrix_is_not_read_again_for_each_range():
    matrices = {name: np.random.default_rng(n).normal(size=(50, 3)) for n, name in enumerate("ab")}
    fetools.write_table("npy:.", matrices)
    ranges = [(name, start) for start in range(0, 50, 5) for name in "ab"]
    Path("list").write_text(
        "".join(f"{n}{t} echo >> reads; cat {n}.npy |[{t}:{t + 4},1:2]\n" for n, t in ranges)
    )
    for (name, start), (_, piece) in zip(ranges, fetools.read_table("scp:list"), strict=True):
        assert np.array_equal(piece, matrices[name][start : start + 5, 1:].astype("f4"))
    assert len(Path("reads").read_text()) <= 4


def test_an_utterance_is_passed_on_before_the_next_has_come():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(
        ["compute-mfcc", "ark:-", "ark:-"], env=environment(), **pipes
    ) as process:
        process.stdin.write(b"key " + Path("utt0.wav").read_bytes())
        process.stdin.flush()
        assert select.select([process.stdout], [], [], 120)[0]
        assert os.read(process.stdout.fileno(), 4) == b"key "
        process.communicate()
