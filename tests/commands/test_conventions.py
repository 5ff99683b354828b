"""Kaldi's command line, seeding and jobs, the umbrella, noise mixing and pictures."""

import fcntl
import os
import pty
import struct
import subprocess
import termios
import wave
from xml.etree import ElementTree

import numpy as np
import pytest
from support import (
    environment,
    load_ark,
    messages,
    refusal,
    run,
    shell,
    speech_like,
    write_corpus,
    write_wav,
)

import fetools
from fetools.commands import COMMANDS


@pytest.fixture(autouse=True)
def corpus(in_corpus_folder):
    write_wav("noise.wav", np.random.default_rng(0).normal(40, 900, 32000), 16000)


def width(*options):
    run("compute-mfcc", *options, "utt0.wav", "ark:out")
    return load_ark("out")["utt0"].shape[1]


@pytest.mark.parametrize(
    "options",
    [
        ["--NUM_CEPS=5"],
        ["--num-ceps= +5 "],
        ["--num-ceps=9", "--num-ceps=5", "--"],
        ["--num-ceps=5", "--use-energy", "--raw-energy=F", "--dither=1e-2"],
    ],
)
def test_spellings(options):
    assert width(*options) == 5


def test_the_command_line_beats_configs_wherever_they_stand(tmp_path):
    (tmp_path / "a").write_text(
        "--sample-frequency=8000\n--num-ceps=4 # four\n--delta-order=1\n--help\n--config=missing\n"
    )
    (tmp_path / "b").write_text("--num-ceps=6\n--sample-frequency=8000")
    assert width("--config=a", "--config=b") == 12
    assert width("--num-ceps=5", "--config=a") == 10


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--num-ceps", "needs a value"),
        ("--num-ceps=5.0", "expected an integer"),
        ("--num-ceps=0x5", "expected an integer"),
        ("--num-ceps=24", "more than --num-mel-bins"),
        ("--num-cep=5", "did you mean --num-ceps?"),
        ("--use-energy=yes", "true or false"),
        ("--use-energy=", "true or false"),
        ("--dither=nan", "expected a number"),
        ("--window-type=Hamming", "expected one of povey"),
        ("--high-freq=5000", "no band within 0 to 4000"),
        ("--num-mel-bins=200", "a filter with no FFT bin"),
        ("--utt2spk=ark:x", "only with --vtln-map"),
        ("--config=missing", "file not found"),
    ],
)
def test_a_bad_option_has_status_255(option, cause):
    result = run("compute-mfcc", option, "utt0.wav", "ark:-", status=255)
    assert cause in messages(result, "ERROR")[0] and not result.stdout


@pytest.mark.parametrize(
    "line", ["--num-ceps = 5", "num-ceps=5", "--num-ceps=5 --dither=0", '--window-type="povey"']
)
def test_a_bad_config_line_is_named(line, tmp_path):
    (tmp_path / "conf").write_text(f"\n{line}\n")
    assert "conf, line 2" in refusal("compute-mfcc", "--config=conf", "utt0.wav", "ark:-")


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["--help"], 0),
        (["--nonsense", "--help=false"], 0),
        ([], 1),
        (["a"], 1),
        (["a", "b", "--dither=0"], 1),
    ],
)
def test_usage_goes_to_standard_error(words, status):
    result = run("compute-mfdwc", *words, status=status)
    assert (
        "Usage: compute-mfdwc" in result.stderr
        and "--wavelet" in result.stderr
        and not result.stdout
    )


def test_a_wavelet_that_does_not_fold_is_refused_and_sizes_can_be_chosen():
    assert "bior4.4" in refusal("compute-mfdwc", "--wavelet=db4", "utt0.wav", "ark:-")
    for options, size in [(["--num-mel-bins=24", "--wavelet=rbio2.2"], 12), (["--num-ceps=9"], 9)]:
        run("compute-mfdwc", *options, "utt0.wav", "ark:out")
        assert load_ark("out")["utt0"].shape[1] == size


def test_the_echo_comes_first_and_the_tally_last():
    lines = run("compute-mfcc", "scp,p:echo x y | cat wav.scp - |", "ark:-").stderr.splitlines()
    assert lines[0] == "compute-mfcc 'scp,p:echo x y | cat wav.scp - |' ark:-"
    assert lines[-1] == "LOG (compute-mfcc) Done 3 out of 4 utterances. Skipped 1."


@pytest.mark.parametrize("command", [["compute-mfcc"], ["add-noise", "--snr=5"]])
def test_neither_order_nor_jobs_change_the_bytes(command, tmp_path):
    write_corpus(tmp_path, 60, seconds=0.2)
    noise = ["noise.wav"] * (command[0] == "add-noise")

    def output(source, *options):
        return run(*command, *options, source, *noise, "ark:-").stdout

    whole = output("scp:wav.scp")
    assert output("scp:wav.scp", "--num-jobs=3") == whole
    assert whole.endswith(output("scp:tail -n 7 wav.scp |"))


def test_a_progress_bar_shows_on_a_terminal():
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    words = ["compute-mfcc", "scp:wav.scp", "ark:out"]
    subprocess.run(words, stderr=theirs, env=environment(), check=True)
    assert b"utt/s" in os.read(ours, 9999)


def test_a_feature_command_loads_nothing_heavy():
    imports = run(
        "compute-mfcc", "utt0.wav", "ark:out", env={"PYTHONPROFILEIMPORTTIME": "1"}
    ).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"scipy", "pydantic", "rich", "tqdm", "soundfile", "kaldiio", "htk_io"}


@pytest.mark.skipif(not os.path.exists("/proc/self/task"), reason="this system has no /proc")
def test_a_job_starts_no_threads():
    unlimited = ["env", "-u", "OPENBLAS_NUM_THREADS", "-u", "OMP_NUM_THREADS"]
    run(*unlimited, "compute-mfcc", "ls /proc/$PPID/task > threads; cat utt0.wav |", "ark:out")
    with open("threads") as threads:
        assert len(threads.readlines()) == 1


def test_the_umbrella():
    listing = run("fetools").stdout.decode()
    assert all(f"\n  {name} " in listing for name in COMMANDS)
    version, kernel = run("fetools", "--version").stdout.decode().splitlines()
    assert version == f"fetools {fetools.__version__}" and kernel.startswith("Kernel: ")
    assert "did you mean apply-pmc" in refusal("fetools", "aply-pmc")
    shell("fetools compute-mfcc utt0.wav ark:a; compute-mfcc utt0.wav ark:- | cmp - a")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("fetools apply", "apply-pmc"), ("fetools compute-mfdwc --wav", "--wavelet")],
)
def test_shell_completion(typed, offered):
    env = {
        "_FETOOLS_COMPLETE": "complete_bash",
        "COMP_WORDS": typed,
        "COMP_CWORD": str(typed.count(" ")),
    }
    assert run("fetools", env=env).stdout.decode().split() == [offered]


def samples_of(path):
    with wave.open(path) as file:
        return np.frombuffer(file.readframes(-1), "<i2").astype(float)


@pytest.mark.parametrize("seconds", [0.5, 5])
@pytest.mark.parametrize("snr", [20, -5])
def test_noise_is_added_at_the_stated_snr(snr, seconds):
    clean = speech_like(seconds) // 2
    write_wav("clean.wav", clean)
    run("add-noise", f"--snr={snr}", "clean.wav", "noise.wav", "noisy.wav")
    assert 10 * np.log10(
        clean.var() / np.mean((samples_of("noisy.wav") - clean) ** 2)
    ) == pytest.approx(snr, abs=0.01)


def test_noise_is_resampled_not_replayed():
    write_wav("tone.wav", 9000 * np.sin(2 * np.pi * 1000 * np.arange(44100) / 44100), 44100)
    run("add-noise", "--snr=0", "utt0.wav", "tone.wav", "noisy.wav")
    assert (
        np.abs(np.fft.rfft(samples_of("noisy.wav") - samples_of("utt0.wav"), 8000)).argmax() == 1000
    )


def test_clipping_is_warned_of_and_an_snr_is_required():
    result = run("add-noise", "--avoid-clipping=false", "--snr=-30", "utt0.wav", "noise.wav", "-")
    assert "key utt0" in messages(result, "WARNING")[0] and "clipped" in result.stderr
    assert "--snr" in refusal("add-noise", "utt0.wav", "noise.wav", "-")
    assert "holds one utterance" in refusal(
        "add-noise", "--snr=0", "scp:wav.scp", "noise.wav", "one.wav"
    )


def test_kaldi_reads_noisy_audio_from_a_pipe_entry_and_from_an_archive(kaldi):
    shell("""
        echo 'utt0 add-noise --snr=5 utt0.wav noise.wav - |' | wav-copy scp:- ark:piped
        add-noise --snr=5 'scp:head -n 1 wav.scp |' noise.wav ark:- | wav-copy ark:- ark:archived
        cmp piped archived
    """)


def test_pictures():
    shell("compute-fbank scp:wav.scp ark:a; compute-mfcc scp:wav.scp htk:b")
    run("plot-feats", "--key=utt1", "--labels=$x^$ <clean>,noisy", "ark:a", "htk:b", "picture.svg")
    with open("picture.svg") as file:
        text = file.read()
    assert len(ElementTree.fromstring(text).findall(".//{*}image")) >= 2
    assert all(label in text for label in ("$x^$", "utt1", "Time (s)"))
    assert run("plot-feats", "--format=png", "ark:a", "-").stdout.startswith(b"\x89PNG")
    assert "no frames for ghost" in refusal("plot-feats", "--key=ghost", "ark:a", "picture.png")
    assert ".png or .svg" in refusal("plot-feats", "ark:a", "picture.jpg")
