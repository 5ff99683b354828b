"""compute-hdmfcc beside real Kaldi, and on the digit task."""

import re

import numpy as np
import pytest
from support import ROOT, assert_close_by_column, load_ark, refusal, run, shell

ALL_OFF = (
    "--envelope=none --noise-floor=0 --flatten=false --peak-isolation=false --peak-locking=false"
)


def compute(wav_scp, *options):
    target = wav_scp.with_name("feats.ark")
    run("compute-hdmfcc", *options, f"scp:{wav_scp}", f"ark:{target}")
    return load_ark(target)["utt1"]


@pytest.mark.parametrize(
    ("options", "width"),
    [
        ("", 12),
        ("--static-energy=true", 13),
        ("--delta-order=2", 38),
        ("--delta-order=2 --static-energy=true", 39),
        ("--delta-order=2 --recipe=paper", 39),
    ],
)
def test_static_energy_is_there_only_if_asked_for(wav_scp, options, width):
    assert compute(wav_scp, *options.split()).shape == (55, width)


@pytest.mark.parametrize(
    ("option", "kept"), [("--htk-compat=false", "1-38"), ("--htk-compat=true", "0-11,13-38")]
)
def test_the_documented_pipe_gives_the_same_38_values(kaldi, wav_scp, option, kept):
    shell(
        f"compute-hdmfcc {option} --static-energy=true scp:wav.scp ark:- | add-deltas ark:- ark:- |"
        f"select-feats {kept} ark:- ark:piped.ark",
        cwd=wav_scp.parent,
    )
    piped = load_ark(wav_scp.with_name("piped.ark"))["utt1"]
    np.testing.assert_allclose(compute(wav_scp, option, "--delta-order=2"), piped, atol=1e-4)


@pytest.mark.parametrize("extra", ["", "--use-energy=false --htk-compat=true --snip-edges=false"])
def test_with_every_step_off_it_is_kaldis_mfcc(kaldi, wav_scp, extra):
    """But for the FFT's size, which moves the sums over a filter a little."""
    shared = f"--dither=0 --sample-frequency=8000 --window-type=hamming --low-freq=64 {extra}"
    shell(f"compute-mfcc-feats {shared} scp:wav.scp ark:kaldi.ark", cwd=wav_scp.parent)
    theirs = load_ark(wav_scp.with_name("kaldi.ark"))["utt1"].copy()
    if extra:  # twice as many bins raise C0
        theirs[:, -1] += np.log(2) * np.sqrt(2 * 23)
    ours = compute(wav_scp, "--static-energy=true", *shared.split(), *ALL_OFF.split())
    assert_close_by_column(ours, theirs, 0.05)


def test_a_band_beyond_the_audio_is_refused(wav_scp):
    line = refusal("compute-hdmfcc", "--high-freq=7600", f"scp:{wav_scp}", "ark:/dev/null")
    assert "--high-freq" in line and "4000 Hz" in line


def test_the_defaults_beat_the_fair_baseline_in_noise(digits, test_data, tmp_path):
    (tmp_path / "data").symlink_to(digits)
    options = ["--stage=1", "--nj=1", "--back-end=builtin", "--systems=baseline hdmfcc"]
    sources = [test_data / "data/fsdd", test_data / "data/noise"]
    table = run(ROOT / "egs/fsdd/run.sh", *options, "--out", tmp_path, *sources).stdout.decode()
    rows = re.findall(r"\| (\w+) +\| +([\d.]+) \| +([\d.]+) \|", table)
    clean, noisy = ({row[0]: float(row[column]) for row in rows} for column in (1, 2))
    assert clean["hdmfcc"] >= 97
    assert noisy["hdmfcc"] >= noisy["baseline"] + 6
