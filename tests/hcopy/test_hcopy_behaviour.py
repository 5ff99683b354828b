"""What hcopy does beyond the reference cases: faults, filters, labels and HTK's own bugs."""

import os
import random
import wave
from pathlib import Path

import numpy as np
import pytest

from fetools.files.recordings import FETOOLS_TAG
from fetools.frontends.mfdwc import Mfdwc, MfdwcOptions
from htk_io import read_parameters

SAMPLES = np.random.default_rng(0).normal(0, 1000, 4000).astype(np.int16)
FRAMES = "TARGETRATE = 100000\nWINDOWSIZE = 250000\n"
MFCC = FRAMES + "TARGETKIND = MFCC\n"


def write_wav(path, samples=SAMPLES, rate=8000):
    with wave.open(str(path), "wb") as file:
        file.setparams((1 if samples.ndim == 1 else samples.shape[1], 2, rate, 0, "NONE", ""))
        file.writeframes(samples.tobytes())


@pytest.fixture
def code(hcopy):
    """Codes a.wav, or other arguments, without a message, and returns the result."""
    write_wav("a.wav")

    def run(config, *arguments):
        assert hcopy(*(arguments or ["a.wav"]), "out", config=config) == (0, [])
        return read_parameters("out")

    return run


def test_usage_version_and_trace(hcopy, code):
    assert hcopy() == (0, [])
    assert "USAGE: hcopy" in hcopy.stdout
    code("HCOPY: TRACE = 1", "a.wav", "+", "a.wav", "-A", "-D", "-V")
    lines = hcopy.stdout.splitlines()
    assert lines[0].endswith("a.wav + a.wav -A -D -V out")
    assert ("HCOPY: TRACE = 1" in lines, lines[-1]) == (True, "a.wav + a.wav -> out")


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("TARGETKIND = mfcc", "upper case"),
        ("TARGETKIND = MFDCW", "did you mean MFDWC"),
        ("TARGETKIND = FBANK_0", "only MFCC and PLP have a C0"),
        ("TARGETKIND = MFCC_D_T", "_T needs _A"),
        ("TARGETKIND = MFCC_D DELTAWINDOW = 0", "DELTAWINDOW"),
        ("TARGETKIND = MFCC_D DELTAWINDOW = 1001", "between 1 and 1000"),
        ("TARGETKIND = MFCC_V", "vector quantisation"),
        ("TARGETKIND = MFDWC_E", "MFDWC_E: _E and _0"),
        ("TARGETKIND = MFDWC NUMCEPS = 99", "NUMCEPS=99 is more than NUMMELBINS (NUMCHANS)"),
        ("TARGETRATE = 1e12 WINDOWSIZE = 1e12", "limit of 65536 samples"),
        ("WARPFREQ = 3 WARPLCUTOFF = 300 WARPUCUTOFF = 3000", "WARPFREQ = 3"),
        ("WARPFREQ = 0.8 WARPLCUTOFF = 300 WARPUCUTOFF = 3900", "folds"),
        ("CEPSCALE = 1e300", "NaN or infinity"),
        ("SAVEASVQ = T", "SAVEASVQ"),
        ("SOURCEFORMAT = ESIG", "ESIG is not supported"),
        ("SOURCEKIND = PLP", "SOURCEKIND is PLP"),
        ("TARGETFORMAT = WAV", "cannot be stored as WAV"),
        ("HWAVEFILTER = 'exit 3' SOURCEFORMAT = WAV", "status 3"),
        ("HPARMOFILTER = 'exit 4'", "status 4"),
    ],
)
def test_a_refusal_names_its_cause_and_keeps_the_older_output(setting, cause, hcopy, code):
    Path("out").write_text("older")
    status, (message,) = hcopy("a.wav", "out", config=MFCC + setting)
    assert status
    assert cause in message
    assert Path("out").read_text() == "older"
    assert sorted(os.listdir()) == ["a.wav", "config", "out"]


@pytest.mark.parametrize("target", ["a.wav", "link", "config", "script"])
def test_an_input_is_never_overwritten(target, hcopy, code):
    os.symlink("a.wav", "link")
    Path("script").write_text(f"a.wav[0,999] first\na.wav[0,999] {target}")
    Path("config").write_text(MFCC)
    before = Path(target).read_bytes()
    status, (message,) = hcopy("-C", "config", "-S", "script")
    assert status
    assert "both an input and an output" in message
    assert Path(target).read_bytes() == before


def test_a_full_disk(hcopy, code):
    status, (message,) = hcopy("a.wav", "/dev/full", config=MFCC)
    assert (status, "No space left" in message) == (246, True)


def test_a_job_may_read_an_earlier_target_and_each_keeps_its_rate(code):
    write_wav("123", rate=16000)
    assert code("", "a.wav", "first", "123", "second", "second").period == 625


@pytest.mark.parametrize("template", ["cat $", 'cat "$"', "cat '$'", "cat ./$ | cat", "cat<$"])
@pytest.mark.parametrize("name", ["$(touch ran)", "`touch ran`", "a;touch ran", "'\" *\n.wav"])
def test_a_name_in_a_filter_stays_a_name(template, name, code, monkeypatch):
    write_wav(name)
    monkeypatch.setenv("HWAVEFILTER", template)
    np.testing.assert_array_equal(
        code("SOURCEFORMAT = WAV HWAVEFILTER = false", name).data[:, 0], SAMPLES
    )
    assert not Path("ran").exists()


def test_an_odd_name_is_kept_from_a_nested_shell(hcopy):
    config = "SOURCEFORMAT = WAV HWAVEFILTER = \"sh -c 'cat $'\""
    status, (message,) = hcopy("a;touch ran", "out", config=config)
    assert (status, "cannot safely" in message, Path("ran").exists()) == (66, True, False)


def test_features_through_filters_both_ways(hcopy, code):
    assert hcopy("a.wav", "a z", config=MFCC + "HPARMOFILTER = 'gzip > $'") == (0, [])
    np.testing.assert_array_equal(code("HPARMFILTER = 'gunzip < $'", "a z").data, code(MFCC).data)


def test_waveforms_to_wav_and_back(hcopy, code):
    write_wav("b.wav", rate=44100)
    assert hcopy("b.wav", "b.htk") == hcopy("-O", "WAV", "b.htk", "c.wav") == (0, [])
    assert (
        Path("c.wav").read_bytes().replace(FETOOLS_TAG, b"")[8:] == Path("b.wav").read_bytes()[8:]
    )


def test_segments_count_samples_of_each_channel(code):
    write_wav("two.wav", np.column_stack([SAMPLES, -SAMPLES]))
    result = code("STEREOMODE = RIGHT", "two.wav[0,9]", "+", "x=two.wav[20,29]")
    np.testing.assert_array_equal(result.data[:, 0], -SAMPLES[np.r_[0:10, 20:30]])


@pytest.mark.parametrize("kind", ["LPC_E", "LPREFC_E", "LPCEPSTRA_E"])
def test_digital_silence_gives_zeros(kind, code):
    write_wav("a.wav", np.zeros(800, np.int16))
    assert not code(FRAMES + f"ENORMALISE = F TARGETKIND = {kind}").data.any()


def test_storage_qualifiers_in_the_kind_are_obeyed(code):
    stored = code(FRAMES + "HPARM: TARGETKIND = LPREFC_E_C_K SAVEWITHCRC = F")
    assert (str(stored.kind), stored.compressed, stored.checksum) == ("LPREFC_E", True, True)
    np.testing.assert_allclose(stored.data, code(FRAMES + "TARGETKIND = LPREFC_E").data, atol=1e-4)


def test_a_removed_mean_cannot_be_dropped(hcopy, code):
    code(FRAMES + "TARGETKIND = MFCC_Z")
    status, (message,) = hcopy("out", "other", config="TARGETKIND = MFCC")
    assert (status, "cannot be put back" in message) == (26, True)


def test_third_differences_survive_dropping_the_energy(code):
    code(FRAMES + "TARGETKIND = MFCC_E_D_A_T")
    os.rename("out", "full")
    plain = FRAMES + "TARGETKIND = MFCC_D_A_T"
    np.testing.assert_allclose(code(plain, "full").data, code(plain).data, atol=1e-5)


def test_a_transform_before_the_differences(code):
    Path("j").write_text(
        "~j j <MMFIDMASK> * <MFCC> <PREQUAL> <LINXFORM> <VECSIZE> 2 "
        "<BLOCKINFO> 1 2 <BLOCK> 1 <XFORM> 1 2 1 2"
    )
    config = FRAMES + "TARGETKIND = MFCC_D NUMCEPS = 2\n"
    expected = code(config).data.reshape(-1, 2, 2) @ [1, 2]
    np.testing.assert_allclose(code(config + "MATTRANFN = j").data, expected, atol=1e-4)
    expected[:, 0] -= expected[:, 0].mean()
    centred = code(config + "MATTRANFN = j TARGETKIND = MFCC_D_Z")
    np.testing.assert_allclose(centred.data, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "frames", "labels"),
    [
        ("-n 2 a.wav", 10, "0 1000000 b -1.000000"),
        ("-n -2 -1 a.wav", 20, "0 1000000 b -1.000000|1000000 2000000 c 0.000000 Y"),
        ("-a 2 -x X a.wav", 20, "0 1000000 a 0.000000 X|1000000 2000000 b -1.000000"),
        ("-x c a.wav + a.wav", 20, "0 1000000 c Y|1000000 2000000 c Y"),
        ("-L . -s 2050000 a.wav", 28, "0 950000 c Y"),
        ("-L . -m 100000 -s 1500000 -e 2500000 u=a.wav", 12, "u"),
    ],
)
def test_labels_follow_the_cut(arguments, frames, labels, code):
    Path("a.lab").write_text("0 1000000 a X\n1000000 2000000 b -1\n2000000 3000000 c Y\n")
    Path("u.lab").write_text("u\n")
    assert len(code(MFCC, *arguments.split()).data) == frames
    assert Path("out.lab").read_text().splitlines() == labels.split("|")


def test_v1compat_oddities(code):
    def same(kind, equivalent, source):
        config = FRAMES + f"TARGETKIND = {kind} "
        old, new = (code(config + extra, source).data for extra in ("V1COMPAT = T", equivalent))
        np.testing.assert_array_equal(old, new)

    same("LPC_E", "RAWENERGY = F", "a.wav")
    same("MFCC_D", "", "a.wav[0,439]")  # too few frames for its one-sided differences


def test_our_front_end_takes_htks_names_and_its_own(code):
    result = code(FRAMES + "TARGETKIND = MFDWC_D NUMCHANS = 17 WAVELET = bior2.2")
    options = MfdwcOptions(
        frame_length=25, num_mel_bins=17, wavelet="bior2.2", dither=0, delta_order=1
    )
    assert (str(result.kind), result.period) == ("USER_D", 100000)
    np.testing.assert_allclose(result.data, Mfdwc(8000, options)(SAMPLES), atol=1e-5)


def test_a_setting_that_our_front_end_lacks_is_pointed_out(hcopy, code):
    status, (message,) = hcopy("a.wav", "out", config="TARGETKIND = MFDWC CEPLIFTER = 22")
    assert (status, "CEPLIFTER has no effect on MFDWC" in message) == (0, True)


ODD_VALUES = [
    "0",
    "-1",
    "1",
    "2",
    "0.5",
    "1000",
    "1e-30",
    "1e30",
    "1e300",
    "999999999999",
    "T",
    "x",
]
NUMBERS = """SOURCERATE TARGETRATE WINDOWSIZE ADDDITHER PREEMCOEF NUMCHANS LOFREQ HIFREQ WARPFREQ
    WARPLCUTOFF WARPUCUTOFF LPCORDER COMPRESSFACT NUMCEPS CEPLIFTER CEPSCALE ESCALE SILFLOOR
    DELTAWINDOW SIMPLEDIFFS V1COMPAT FORCEPKIND SAVECOMPRESSED"""


@pytest.mark.parametrize("kind", ["MFCC_0_D", "PLP_E_D_Z", "LPCEPSTRA_E_D", "MFDWC_D", "WAVEFORM"])
def test_odd_settings_give_finite_features_or_one_error(kind, hcopy, code):
    write_wav("a.wav", SAMPLES[:600])
    rng = random.Random(kind)
    for _ in range(150):
        odd = "".join(
            f"{name} = {rng.choice(ODD_VALUES)}\n"
            for name in rng.sample(NUMBERS.split(), rng.randint(1, 2))
        )
        status, messages = hcopy("a.wav", "out", config=f"{FRAMES}TARGETKIND = {kind}\n{odd}")
        assert sum(line.startswith("ERROR") for line in messages) == bool(status), odd
        assert status or np.isfinite(read_parameters("out").data).all()
