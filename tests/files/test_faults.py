"""Each fault ends with one clear line and a non-zero status, and leaves older outputs whole."""

import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import environment, load_ark, messages, refusal, run, shell, write_corpus


@pytest.fixture(autouse=True)
def older_outputs(tmp_path, monkeypatch):
    """Works in a folder with wav.scp and out/{ark,scp}, and checks that out/ stays as it was."""
    monkeypatch.chdir(tmp_path)
    write_corpus(tmp_path, 6, seconds=3)
    Path("out").mkdir()
    for name in ("ark", "scp"):
        Path("out", name).write_text("older")
    yield
    assert {path.name: path.read_text() for path in Path("out").iterdir()} == {
        "ark": "older",
        "scp": "older",
    }


OUTPUT = "ark,scp:out/ark,out/scp"


def test_a_file_that_cannot_grow():
    assert "cannot write to 'out/ark'" in refusal(
        "sh", "-c", f"ulimit -f 8; exec compute-mfcc scp:wav.scp {OUTPUT}"
    )


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")
@pytest.mark.parametrize("words", ["ark:- > /dev/full", "ark,scp:out/ark,/dev/full"])
def test_a_full_disk(words):
    assert "No space left" in refusal("sh", "-c", f"compute-mfcc scp:wav.scp {words}")


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("compute-fbank scp:wav.scp ark,t:- | head -c 1", "the pipe was closed"),
        ("compute-mfcc scp:wav.scp ark:- >&-", "standard output is closed"),
        ("compute-mfcc scp:wav.scp 'ark:| exit 3'", "command 'exit 3' failed with status 3"),
        ("compute-mfcc --write-utt2dur='ark:| cat; exit 4' scp:wav.scp ark:out/ark", "status 4"),
        ("compute-mfcc 'scp:cat wav.scp; exit 5 |' ark:out/ark", "status 5"),
        ("convert-feats 'ark:echo a [ 1 ]; exit 6 |' ark:out/ark", "status 6"),
        ("convert-feats 'ark:echo a [ 1; exit 7 |' ark:out/ark", "status 7"),
        ("compute-mfcc scp:wav.scp ark:nowhere/ark", "cannot write to 'nowhere/ark'"),
        ("compute-mfcc scp:wav.scp ark:out", "Is a directory"),
    ],
)
def test_pipes_and_places(script, cause):
    assert cause in refusal("bash", "-o", "pipefail", "-c", script)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_late_unreadable_file_stops_the_run(jobs):
    with open("wav.scp", "a") as scp:
        scp.write("late missing.wav\n")
    assert "key late" in refusal("compute-mfcc", f"--num-jobs={jobs}", "scp:wav.scp", OUTPUT)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_interruption(number, status, jobs):
    with open("wav.scp", "a") as scp:
        scp.write("slow touch started; exec sleep 600 |\n")
    process = subprocess.Popen(
        ["compute-mfcc", "--print-args=false", f"--num-jobs={jobs}", "scp:wav.scp", OUTPUT],
        env=environment(),
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(Path("started").exists)
    os.killpg(process.pid, number)  # as a terminal or a scheduler does
    assert process.communicate(timeout=60)[1] == b"ERROR (compute-mfcc) interrupted\n"
    assert process.returncode == status


def test_a_killed_worker():
    with open("wav.scp", "a") as scp:
        scp.write("fatal kill -9 $PPID |\n")
    assert "a worker was killed" in refusal("compute-mfcc", "--num-jobs=2", "scp:wav.scp", OUTPUT)


@pytest.mark.parametrize(
    "script",
    [
        "compute-mfcc --overwrite scp:wav.scp ark:wav.scp",
        "remove-noise --overwrite scp,p:wav.scp ark:utt4.wav",
        "remove-noise --overwrite --num-jobs=2 scp:wav.scp ark:link",
        "compute-mfcc --config=conf scp:wav.scp ark:conf",
        "add-noise --snr=0 scp:wav.scp utt0.wav scp:wav.scp",
        "add-noise --overwrite --snr=0 utt1.wav utt0.wav utt0.wav",
        "convert-feats ark:feats ark:./feats",
        "convert-feats ark:- ark:feats < feats",
        "convert-feats htk:folder htk:folder",
    ],
)
def test_an_input_that_is_also_the_output(script):
    shell("echo --dither=0 > conf; ln -s utt4.wav link; echo 'a [ 1 ]' > feats")
    run("convert-feats", "ark:feats", "htk:folder")

    def snapshot():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = snapshot()
    assert "both an input and an output" in refusal("sh", "-c", script)
    assert snapshot() == before


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
def test_audio_that_is_not_numbers(value):
    soundfile.write("utt3.wav", np.append(np.zeros(999), value), 8000, "FLOAT")
    assert "utt3.wav: the audio holds NaN" in refusal("compute-mfdwc", "scp:wav.scp", OUTPUT)


@pytest.mark.parametrize("key", ["../x", "/tmp/x", "a/../../x"])
def test_a_key_cannot_leave_the_folder(key):
    Path("odd.scp").write_text(f"fine utt0.wav\n{key} utt1.wav\n")
    assert key in refusal("compute-mfcc", "scp:odd.scp", "htk:out/htk")


def test_a_key_is_never_run():
    keys = ["$(touch${IFS}ran)", "`touch${IFS}ran`", "|touch${IFS}ran", "a;b|", "..", "'", "%s"]
    Path("odd.scp").write_text("".join(f"{key} utt0.wav\n" for key in keys))
    shell("compute-mfcc scp:odd.scp htk:folder; convert-feats htk:folder 'ark:| cat > copy'")
    assert list(load_ark("copy")) == keys and not Path("ran").exists()


def test_nothing_written_is_a_failure_with_status_1():
    result = run("compute-mfcc", "--min-duration=99", "scp:wav.scp", OUTPUT, status=1)
    assert len(messages(result, "WARNING")) == 6 and "Done 0 out of 6" in result.stderr


def test_a_replaced_output_keeps_its_link_and_mode():
    shell("touch real; chmod 640 real; ln -s real link; compute-mfcc scp:wav.scp ark:link")
    assert Path("link").is_symlink() and len(load_ark("real")) == 6
    assert Path("real").stat().st_mode & 0o777 == 0o640
