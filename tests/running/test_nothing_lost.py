"""Signals, jobs side by side, and names that could spoil an index."""

import os
import signal
import subprocess
import time
from pathlib import Path

import pytest
from support import environment, refusal, run

import fetools

pytestmark = pytest.mark.usefixtures("in_corpus_folder")


def waiting_job(*words):
    """A job that has drafted three utterances, and goes on when its standard input is closed."""
    Path("list").write_text(Path("wav.scp").read_text() + "z touch ready; cat; cat utt0.wav |\n")
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(words, env=environment(), **pipes)
    while not Path("ready").exists():
        assert process.poll() is None
        time.sleep(0.01)
    return process


@pytest.mark.parametrize("name", ["TERM", "HUP", "QUIT", "USR1", "USR2", "XCPU", "ALRM"])
def test_any_signal_to_end_leaves_nothing(name):
    number = getattr(signal, f"SIG{name}")
    with waiting_job("env", "--default-signal", "compute-mfcc", "scp:list", "htk:out") as process:
        process.send_signal(number)
        assert process.wait() == 128 + number
    assert not Path("out").exists()


def test_nohup_is_respected():
    with waiting_job("nohup", "compute-mfcc", "scp:list", "ark:out") as process:
        process.send_signal(signal.SIGHUP)
    assert process.returncode == 0


@pytest.mark.parametrize("target", ["htk:out", "ark:out/feats"])
def test_a_later_run_clears_away_what_a_killed_one_left(target):
    Path("out").mkdir()
    with waiting_job("compute-mfcc", "scp:list", target) as process:
        process.kill()
    assert list(Path("out").glob(".*"))
    run("compute-mfcc", "scp:wav.scp", target)
    assert not list(Path("out").glob(".*"))


@pytest.mark.parametrize("form", ["htk", "npy"])
def test_jobs_side_by_side_and_later_ones_share_a_folder(form):
    with waiting_job("compute-mfcc", "scp:list", f"{form}:out") as process:
        run("compute-mfcc", "scp:echo other utt1.wav |", f"{form}:out")
    assert process.returncode == 0
    assert sorted(dict(fetools.read_table(f"{form}:out"))) == ["other", "utt0", "utt1", "utt2", "z"]
    os.remove(f"out/z.{form}")
    run("compute-fbank", "scp:wav.scp", f"{form}:out")
    assert list(dict(fetools.read_table(f"{form}:out"))) == ["other", "utt0", "utt1", "utt2"]


@pytest.mark.parametrize("target", ["htk:out", "npy:out", "ark,scp:out.ark,out.scp"])
def test_an_index_comes_last_and_a_signal_waits_for_it(target, monkeypatch):
    published, replace = [], os.replace

    def interrupted(draft, path):
        signal.raise_signal(signal.SIGINT)
        replace(draft, path)
        published.append(path)

    monkeypatch.setattr(os, "replace", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        fetools.compute_features(fetools.Mfcc, "scp:wav.scp", target)
    signal.signal(signal.SIGINT, handler)
    assert published[-1].endswith(".scp") and len(published) == (2 if "ark" in target else 4)


@pytest.mark.parametrize("target", ["ark,scp:a\nb x |,out.scp", "htk:a\nb", "npy:a\rb"])
def test_a_line_break_never_enters_an_index(target):
    assert "cannot name" in refusal("compute-mfcc", "scp:wav.scp", target)
