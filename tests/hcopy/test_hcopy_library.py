"""HtkCoder against HCopy's own outputs, and the files that hcopy must never overwrite."""

import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import DATA, assert_close_by_column, refusal, speech_like, write_wav

import fetools
import htk_io

CASES = DATA / "htk/hcopy/cases"


def is_plain_coding(case):
    """One mono WAV file under one config, to features."""
    words = (CASES / case / "cmd").read_text().split()
    is_stored_oddly = case.startswith(("wave_", "store_", "source_filter"))
    return (
        len(words) == 4 and words[0] == "-C" and words[2].endswith(".wav") and not is_stored_oddly
    )


@pytest.mark.parametrize("case", sorted(filter(is_plain_coding, os.listdir(CASES))))
def test_the_coder_gives_what_hcopy_wrote(case, monkeypatch):
    monkeypatch.chdir(CASES / case)
    _, config, source, _ = Path("cmd").read_text().split()
    audio, expected = fetools.read_audio(source), htk_io.read_parameters("expected")
    coder = pickle.loads(pickle.dumps(fetools.HtkCoder(fetools.read_options(config), audio.rate)))
    tolerance = 1e-3 if case.startswith("lp") or expected.compressed else 1e-4
    assert_close_by_column(coder(audio.samples, name=source), expected.data, tolerance)
    assert (coder.kind, coder.period) == (expected.kind, expected.period)


def test_a_side_mean_needs_a_name_that_its_mask_fits(monkeypatch):
    monkeypatch.chdir(CASES / "side_mean")
    coder, samples = fetools.HtkCoder(htk_io.read_config("config"), 8000), speech_like()
    np.testing.assert_array_equal(coder(samples, "x/a8k.wav"), coder(samples, name="x/a8k.wav"))
    with pytest.raises(fetools.FetoolsError, match="finds no side in the name ''"):
        coder(samples)


MFCC = "TARGETKIND = MFCC_0_Z TARGETRATE = 100000\n"


@pytest.mark.parametrize("is_later_job", [False, True])
@pytest.mark.parametrize(
    ("config", "flags", "victim"),
    [
        ('#include "included"', [], "included"),
        (MFCC, [], "environment"),
        (MFCC + 'CMEANDIR = means CMEANMASK = "%.wav"', [], "means/a"),
        ("TARGETKIND = WPDAM MODEL = wpdam.mdl", [], "wpdam.mdl"),
        (MFCC + "HPARMOFILTER = 'cat > $'", [], "config"),
        (MFCC, ["-I", "labels.mlf"], "labels/a.lab"),
    ],
)
def test_no_file_that_a_run_reads_is_overwritten(
    config, flags, victim, is_later_job, hcopy, monkeypatch
):
    write_wav("a.wav", speech_like())
    shutil.copyfile(DATA / "released/inputs/wpdam-paper.mdl", "wpdam.mdl")
    for name, text in {
        "config": config,
        "included": MFCC,
        "environment": "SAVEWITHCRC = F\n",
        "means/a": f"<MEAN> 13 {'0 ' * 13}",
        "labels/a.lab": "0 1000000 word\n",
        "labels.mlf": '#!MLF!#\n"*a.lab" -> labels\n',
    }.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    monkeypatch.setenv("HCONFIG", "environment")
    before, first_job = Path(victim).read_bytes(), ["a.wav", "out"] if is_later_job else []
    status, (message,) = hcopy("-C", "config", *flags, *first_job, "a.wav", victim)
    assert status and "both an input and an output" in message
    assert Path(victim).read_bytes() == before


def test_running_out_of_memory_is_one_line(tmp_path):
    with open(tmp_path / "huge.raw", "wb") as file:
        file.truncate(1 << 32)
    (tmp_path / "config").write_text("SOURCEFORMAT = NOHEAD SOURCERATE = 625")
    words = "hcopy", "-C", "config", "huge.raw", "out"
    assert "out of memory" in refusal(*words, cwd=tmp_path, memory_mib=600)
