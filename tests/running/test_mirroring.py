"""A folder is mirrored, and a run over it is never lost."""

import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from support import DATA, environment, load_ark, messages, refusal, run, shell, speech_like

import fetools
from fetools.tables.loose_files import keys_of, speakers_of

RECORDINGS = ["anna b/take 1.wav", "anna b/day 2/z.flac", "ben/take 1.wav", "ben/$(a) | 'b'.aiff"]
OTHERS = ["anna b/take 1.TextGrid", "ben/take 1.lab", "notes.csv"]
CLEAN = ["remove-noise", "corpus", "cleaned/"]


def save(path, seed=0, rate=8000, **options):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    samples = np.pad(speech_like(0.4, rate, seed), 2000) / 32768
    soundfile.write(
        path, samples + np.random.default_rng(seed).normal(0, 0.01, len(samples)), rate, **options
    )


def files_under(folder):
    paths = (path for path in Path(folder).rglob("[!.]*") if path.is_file())
    return {str(path.relative_to(folder)): path.stat().st_mtime_ns for path in paths}


def rewritten_by(*words):
    before = files_under("cleaned")
    run(*words)
    return {name for name, time in files_under("cleaned").items() if before.get(name) != time} - {
        "wav.scp"
    }


@pytest.fixture(autouse=True)
def corpus(in_own_folder):
    for seed, name in enumerate(RECORDINGS):
        save(f"corpus/{name}", seed, 8000 * (1 + seed % 2))
    for name in OTHERS:
        Path("corpus", name).write_bytes(name.encode("utf-16"))


@pytest.mark.parametrize(
    "line",
    ["remove-noise corpus cleaned", "add-noise --num-jobs=2 --snr=9 corpus corpus/ben cleaned/"],
)
def test_names_forms_and_transcripts_stay(line):
    Path("corpus/stale.mfc").write_text("features of the noisy audio")
    shell(line)
    assert set(files_under("cleaned")) == {*RECORDINGS, *OTHERS, "wav.scp", "utt2spk"}
    for name in OTHERS:
        assert Path("cleaned", name).read_bytes() == Path("corpus", name).read_bytes()
    for name in RECORDINGS:
        old, new = (soundfile.info(f"{folder}/{name}") for folder in ("corpus", "cleaned"))
        assert (new.format, new.samplerate, new.frames) == (old.format, old.samplerate, old.frames)


def test_kaldi_reads_the_lists(kaldi):
    run(*CLEAN, env={"LC_ALL": "C"})
    shell(
        "wav-to-duration scp:cleaned/wav.scp ark,t:durations; LC_ALL=C sort -c -k2 cleaned/utt2spk"
    )
    speakers = dict(map(str.split, Path("cleaned/utt2spk").read_text().splitlines()))
    assert list(speakers.values()) == ["anna_b", "anna_b", "ben", "ben"]
    assert Path("durations").read_text().split()[::2] == list(speakers)


NAMES = st.lists(
    st.text("a-+ _.", min_size=1, max_size=3).map("b{}".format), min_size=2, max_size=3
)


@given(st.lists(NAMES.map(lambda parts: "/".join(parts) + ".wav"), min_size=1, unique=True))
def test_keys_are_unique_and_sort_as_their_speakers_do(names):
    speakers = speakers_of(dict(zip(keys_of(names, True), names, strict=True)))
    lines = sorted(f"{key} {speaker}" for key, speaker in speakers.items())
    assert len(lines) == len(names) and lines == sorted(lines, key=lambda line: line.split()[1])
    assert all(len(line.split()) == 2 for line in lines)


def test_all_that_is_read_by_name_is_found_and_comes_back_without_loss():
    shutil.rmtree("corpus")
    save("corpus/a.wav")
    save("corpus/SA1.WAV", format="NIST")
    save("corpus/bare", format="WAV")
    for name in ("a.mp3", "b.ogg"):
        save(f"corpus/{name}")
    shutil.copy(DATA / "faults/phone-formats/memo.m4a", "corpus")
    shell("gzip < corpus/a.wav > corpus/c.wav.gz; remove-noise corpus cleaned/")
    expected = {"a.wav", "a.flac", "SA1.WAV", "bare", "b.wav", "c.wav", "memo.wav", "wav.scp"}
    assert set(files_under("cleaned")) == expected
    assert soundfile.info("cleaned/SA1.WAV").format == "NIST"


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_bad_file_is_named_and_the_others_are_cleaned(jobs):
    Path("corpus/anna b/empty.wav").touch()
    save("corpus/ben/low.wav", rate=4000)
    result = run("remove-noise", f"--num-jobs={jobs}", "corpus", "cleaned/", status=255)
    assert "empty.wav', 'corpus/ben/low.wav'" in messages(result, "ERROR")[0]
    assert set(files_under("cleaned")) == {*RECORDINGS, *OTHERS, "wav.scp", "utt2spk"}
    assert len(Path("cleaned/wav.scp").read_text().splitlines()) == len(RECORDINGS)


def test_only_what_has_changed_is_done_again(monkeypatch):
    run(*CLEAN)
    with monkeypatch.context() as patch:
        patch.delattr(fetools.NoiseRemover, "analyse")
        assert fetools.remove_noise_from_corpus("corpus", "cleaned/").done == len(RECORDINGS)
    source = Path("corpus", RECORDINGS[0])
    status = source.stat()
    save(source, seed=9)
    os.utime(source, ns=(status.st_atime_ns, status.st_mtime_ns))
    Path("corpus", OTHERS[0]).write_text("mended")
    Path("cleaned", OTHERS[1]).write_text("edited in the copy")
    Path("cleaned", RECORDINGS[1]).unlink()
    assert rewritten_by(*CLEAN) == {*RECORDINGS[:2], OTHERS[0]}
    assert rewritten_by("remove-noise", "--mix=0.5", *CLEAN[1:]) == set(RECORDINGS)
    assert rewritten_by(*CLEAN) == set(RECORDINGS)


@pytest.mark.parametrize("name", [RECORDINGS[1], OTHERS[0], "utt2spk", "wav.scp"])
def test_a_users_own_file_in_the_way_stops_the_run_at_its_start(name):
    Path("cleaned", name).parent.mkdir(parents=True)
    Path("cleaned", name).write_text("a mine.wav\n")
    assert "--overwrite=true" in refusal(*CLEAN) and list(files_under("cleaned")) == [name]
    run("remove-noise", "--overwrite=true", *CLEAN[1:])


def test_the_output_may_lie_inside_the_input_but_not_be_it():
    for _ in range(2):
        run("remove-noise", "corpus", "corpus/cleaned/")
    assert len(files_under("corpus/cleaned")) == len(RECORDINGS + OTHERS) + 2
    assert "both an input" in refusal("remove-noise", "--overwrite=true", "corpus", "corpus/")


def test_a_moved_folder_keeps_its_list_when_more_is_added():
    save("more/carl/c.wav")
    shell("remove-noise corpus first/; mv first second; remove-noise more second/")
    assert "Done 5 out of 5" in run("convert-audio", "scp:second/wav.scp", "ark:all.ark").stderr
    assert Path("second/utt2spk").read_text().count("\n") == 5


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_an_ended_run_goes_on_where_it_stopped(ending):
    waiting = "touch reached; while [ -e wait ]; do sleep 0.02; done; cat 'corpus/ben/take 1.wav' |"
    Path("wav.scp").write_text(f"a corpus/{RECORDINGS[0]}\nb {waiting}\n")
    Path("wait").touch()
    words = ["remove-noise", "scp:wav.scp", "wav:cleaned"]
    with subprocess.Popen(words, env=environment(), stderr=subprocess.DEVNULL) as process:
        while not Path("reached").exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(ending)
    Path("wait").unlink()
    assert list(files_under("cleaned")) == ["a.wav"] and rewritten_by(*words) == {"b.wav"}
    assert Path("cleaned/wav.scp").read_text() == "a cleaned/a.wav\nb cleaned/b.wav\n"
    assert not list(Path("cleaned").glob("*.tmp"))


def test_version_1_of_the_journal_tells_whose_a_file_is():
    Path("cleaned").mkdir()
    Path("cleaned/notes.csv").write_text("abc")
    digest = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # FIPS 180-2
    Path("cleaned/.fetools-journal-1").write_text(f"- {digest}\nhalf a line from a kill")
    assert "notes.csv" in rewritten_by(*CLEAN)


def test_sub_folders_are_speakers_for_warp_factors():
    Path("warps").write_text("anna_b 0.9\nben 1.1\n")
    words = "compute-mfcc", "--allow-downsample", "--sample-frequency=8000"
    run(*words, "--vtln-map=ark:warps", "corpus", "ark:by-speaker")
    run(*words, "--vtln-warp=1.1", "corpus", "ark:all")
    ours, theirs = load_ark("by-speaker"), load_ark("all")
    assert [np.array_equal(ours[key], theirs[key]) for key in ours] == [False, False, True, True]
