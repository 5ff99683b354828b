"""Only what fetools wrote is replaced, unless the user says so."""

import os
import resource
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import DATA, environment, refusal, run, shell, speech_like

import fetools
import htk_io

MODEL = DATA / "kaldi/model/final.mdl"


@pytest.fixture(autouse=True)
def files(in_corpus_folder):
    shutil.copytree(".", "day2", ignore=shutil.ignore_patterns("day2", "*.scp"))
    Path("wav.cfg").write_text("TARGETFORMAT = WAV\n")
    Path("words.lab").write_text("hello\n")
    Path("sources.scp").write_text("utt0.wav\nutt1.wav\n")
    Path("piped.scp").write_text("utt0 cat day2/utt0.wav |\n")
    Path("theirs.ark").write_bytes(b"a " + Path("utt0.wav").read_bytes())
    soundfile.write("theirs.htk", speech_like(), 8000, format="HTK")
    soundfile.write("unnamed", speech_like(), 8000, format="FLAC")


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        "remove-noise {} utt0.wav utt1.wav",
        "remove-noise {} utt0.wav ark:words.lab",
        "remove-noise {} utt0.wav ark:theirs.ark",
        "remove-noise {} utt0.wav day2",
        "remove-noise {} 'scp:echo new day2/utt0.wav |' wav:.",
        "remove-noise {} utt0.wav ark,scp:new.ark,wav.scp",
        "remove-noise {} utt0.wav 'scp:echo utt0 utt1.wav |'",
        "remove-noise {} scp:piped.scp wav:day2",
        "add-noise {} --snr=0 utt0.wav utt1.wav utt2.wav",
        "add-noise {} --snr=0 --write-noise-sample=utt2.wav utt0.wav utt1.wav new.wav",
        "compute-mfcc {} utt0.wav ark,scp:new.ark,wav.scp",
        f"convert-model {{}} {MODEL} wav.scp",
        "hcopy {} -C wav.cfg -S sources.scp",
        "hcopy {} utt1.wav theirs.htk",
        "env HWAVEOFILTER='cat > $' hcopy {} utt0.wav utt1.wav",
        "env HWAVEOFILTER='cat > $; test -f $' hcopy {} utt0.wav utt1.wav",
    ],
)
def test_the_users_audio_and_lists_are_replaced_only_on_request(line):
    before = snapshot()
    assert "--overwrite=true" in refusal("sh", "-c", line.format(""))
    assert snapshot() == before
    shell(line.format("--overwrite=true"))
    assert any(snapshot()[path] != content for path, content in before.items())


@pytest.mark.parametrize("target", ["utt1.wav", "unnamed", "theirs.htk", "theirs.ark"])
@pytest.mark.parametrize(
    "line", [f"convert-model --overwrite {MODEL} {{}}", "compute-mfcc --overwrite utt0.wav ark:{}"]
)
def test_nothing_but_audio_ever_replaces_audio(line, target):
    before = snapshot()
    assert "holds audio" in refusal("sh", "-c", line.format(target))
    assert snapshot() == before


@pytest.mark.parametrize(
    "line",
    [
        "remove-noise --mix={} utt0.wav new.wav",
        "remove-noise --mix={} scp:wav.scp new/",
        "remove-noise --mix={} scp:wav.scp ark,scp:new.ark,new.scp",
        "add-noise --snr={} --write-noise-sample=sample.wav scp:wav.scp utt0.wav wav:new",
        "hcopy -O WAV -s {}e6 utt0.wav new.wav",
        "hcopy utt0.wav new.htk",
        "remove-noise scp:wav.scp htk:new",
    ],
)
def test_a_command_can_be_run_again(line):
    shell(line.format(0.5))
    first = snapshot()
    shell(line.format(0.2))
    assert first.keys() == snapshot().keys() and (first == snapshot()) == ("{}" not in line)


def test_a_folders_list_gains_each_runs_files_even_after_a_move():
    shell("remove-noise utt1.wav new/; mv new moved; remove-noise utt0.wav moved/")
    assert Path("moved/wav.scp").read_text() == "utt0 moved/utt0.wav\nutt1 moved/utt1.wav\n"


def test_the_library_keeps_recordings_too():
    with pytest.raises(fetools.FetoolsError, match="fetools wrote it"):
        fetools.write_audio("utt0.wav", speech_like(), 8000)
    with pytest.raises(fetools.FetoolsError, match="fetools wrote it"):
        fetools.write_table("wav:day2", {"utt0": fetools.read_audio("utt1.wav")})
    fetools.write_audio("utt0.wav", speech_like()[:99], 8000, overwrite=True)
    assert soundfile.info("utt0.wav").frames == 99


def test_kaldi_reads_our_tagged_audio_in_silence(kaldi):
    shutil.copy("utt0.wav", "a | b.wav")
    shell("remove-noise --mix=1 'a | b.wav' new/; remove-noise --mix=1 scp:new/wav.scp ark:new.ark")
    words = "compute-mfcc-feats", "--dither=0", "--sample-frequency=8000"
    expected = run(*words, "scp:echo 'a_|_b' utt0.wav |", "ark:-").stdout
    for source in ("scp:new/wav.scp", "ark:new.ark"):
        result = run(*words, source, "ark:-")
        assert result.stdout == expected and "WARNING" not in result.stderr


@pytest.mark.external
def test_hcopy_reads_our_tagged_audio():
    if not shutil.which("HCopy", path=environment()["PATH"]):
        pytest.skip("HTK is not on PATH")
    shell("remove-noise utt0.wav new.wav; HCopy -F WAV new.wav new.htk")
    samples = soundfile.read("new.wav", dtype="int16", always_2d=True)[0]
    np.testing.assert_array_equal(htk_io.read_parameters("new.htk").data, samples)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["utt0.wav", "--mix=0.2"], "go before the arguments"),
        (["utt0.wav", "out.mp3"], "end its name in .wav"),
        (["--allow-downsample", "utt0.wav", "out.wav"], "need --sample-frequency"),
    ],
)
def test_a_misleading_request_writes_nothing(words, cause):
    before = snapshot()
    assert cause in refusal("remove-noise", *words) and snapshot() == before


def test_the_draft_of_a_killed_run_goes_with_the_next():
    os.mkdir("out")
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(["remove-noise", "-", "out/x.wav"], env=environment(), **pipes) as job:
        while not os.listdir("out"):
            assert job.poll() is None
        job.kill()
    run("remove-noise", "utt0.wav", "out/x.wav")
    assert os.listdir("out") == ["x.wav"]


def test_a_full_temporary_folder_is_named():
    soundfile.write("long.wav", np.tile(speech_like(), 1200), 8000)
    result = subprocess.run(
        ["compute-mfcc", "long.wav", "ark:out"],
        env=environment(),
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert result.returncode == 255 and b"TMPDIR" in result.stderr
