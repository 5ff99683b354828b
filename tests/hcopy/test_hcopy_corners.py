"""What HCopy runs, hcopy runs. The external test holds these cases to HCopy itself."""

import os
import shlex
import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import DATA, ROOT, environment, run, speech_like, write_wav

import fetools
import htk_io

SPEECH = speech_like(rate=16000)
WAV, MFCC = "SOURCEFORMAT = WAV\n", "TARGETKIND = MFCC_0\nTARGETRATE = 100000\n"
LEVELS = "0 2000000 a-b+c 1.5 one\n2000000 4000000 d\n///\n0 4000000 e 2 two\n"

# Configs that come to the same features as the plain one, with their source.
SAME_FEATURES = [
    (WAV + "SOURCEKIND = WAV", "a.wav"),
    (WAV + "SOURCEKIND = HAUDIO", "a.wav"),
    (WAV + "USESILDET = T\nMEASURESIL = F", "a.wav"),
    (WAV + "VQTABLE = unused\nSAVEASVQ = F\nNSTREAMS = 1\nVOLUMETYPE = 1\nMINOCC = 3", "a.wav"),
    (WAV + "STEREOMODE = BOTH", "two.wav"),
    (WAV + 'NUMCHANS = 9\nHPARM: NUMCHANS = 20\n# include "empty"', "a.wav"),
    (WAV, "x=late.wav[100,-1]"),
    ("SOURCEFORMAT = TIMIT", "a.adc"),
    ("SOURCEFORMAT = OGI", "a.ogi"),
    ("SOURCEFORMAT = SCRIBE\nSOURCERATE = 625", "a.raw"),
    ("SOURCEFORMAT = RAW\nHEADERSIZE = 12\nSOURCERATE = 625", "a.adc"),
]
# Settings and flags, the source's labels, and the target's.
LABELS = [
    ("", "-G TIMIT", "0 800 h#\n800 6400 aa\n", "0 500000 h#\n500000 4000000 aa\n"),
    ("", "-G ESPS", "signal a\n#\n 0.1 121 a\n 0.3 121 b\n", "0 1000000 a\n1000000 3000000 b\n"),
    ("", "-G SCRIBE", "LBA: 0,,2000,two words\n", "0 1000000 two_words\n"),
    ("", "-P ESPS", "0 1000000 a\n", "#\n0.100000 121 a\n"),
    ("HTKLABELTIMESCALE = 1000", "-x b", "0 1000 a\n1000 3000 b\n", "0 2000 b\n"),
    ("TRANSALT = 2", "-X lab", LEVELS, "0 4000000 e 2.000000 two\n"),
    ("TRANSALT = 1\nTRANSLEV = 2", "-X lab", LEVELS, "0 4000000 one\n"),
    ("STRIPTRIPHONES = T", "-X lab", "0 100 a-b+c\n", "0 100 b\n"),
    (
        "",
        "-X lab",
        "0 1 it's\n1 2 3_a\n2 3 é\n3 4 \\'em\n",
        "0 1 it's\n1 2 3_a\n2 3 \\303\\251\n3 4 \"'em\"\n",
    ),
    ("NONUMESCAPES = T", "-X lab", "0 1 é\n", "0 1 é\n"),
    ('LABELSQUOTE = "\'"', "-X lab", "0 1 it's\n", "0 1 'it\\'s'\n"),
]


@pytest.fixture(autouse=True)
def sources(hcopy):
    write_wav("a.wav", SPEECH, 16000)
    write_wav("two.wav", np.c_[SPEECH, SPEECH], 16000)
    write_wav("late.wav", np.pad(SPEECH, (100, 0)), 16000)
    Path("empty").touch()
    Path("a.raw").write_bytes(raw := SPEECH.tobytes())
    Path("a.adc").write_bytes(struct.pack("<4hi", 6, 0, 1, 250, len(SPEECH)) + raw)
    Path("a.ogi").write_bytes(
        struct.pack(">4h2i", 8, 0, 1, 250, len(SPEECH), 0) + SPEECH.byteswap().tobytes()
    )
    Path("a.sd1").write_bytes(
        struct.pack("<h182xi832xi", 1336, len(raw), 16000).ljust(1336, b"\0") + raw
    )


@pytest.fixture(params=["hcopy", pytest.param("HCopy", marks=pytest.mark.external)])
def copy(request, hcopy):
    """Runs a job that must succeed in silence."""
    if not shutil.which(request.param, path=environment()["PATH"]):
        pytest.skip("HTK is not on PATH")

    def job(config, words):
        if request.param == "hcopy":
            assert hcopy(*shlex.split(words), config=config + "\n") == (0, [])
        else:
            Path("config").write_text(config + "\n")
            run("HCopy", "-C", "config", *shlex.split(words))

    return job


@pytest.mark.parametrize(("config", "source"), SAME_FEATURES)
def test_the_same_features(config, source, copy):
    copy(WAV + MFCC, "a.wav plain")
    copy(MFCC + config, f"{source} other")
    assert Path("other").read_bytes() == Path("plain").read_bytes()


@pytest.mark.parametrize(("config", "flags", "source", "target"), LABELS)
def test_labels(config, flags, source, target, copy):
    Path("a.lab").write_text(source, "utf-8")
    copy(WAV + config, f"{flags} a.wav b.htk")
    assert Path("b.lab").read_text("utf-8") == target


def test_sdes1_starts_after_all_of_its_header(hcopy):
    assert hcopy("-F", "SDES1", "a.sd1", "out") == (0, [])
    assert np.array_equal(htk_io.read_parameters("out").data[:, 0], SPEECH)


def test_an_include_may_have_a_blank_and_a_comment_may_start_with_the_word():
    Path("more").write_text("A = 1")
    config = htk_io.parse_config(b"# include more\n# include the energy too\nB = 2")
    assert [entry.name for entry in config.entries] == ["A", "B"]


def test_the_format_of_htks_own_demo(hcopy):
    folder = DATA / "faults/hcopy-timit-adc"
    assert hcopy("-C", folder / "hcopy.cfg", folder / "a.adc", "out") == (0, [])
    assert len(htk_io.read_parameters("out").data) == 38


def test_it_answers_to_the_name_hcopy():
    os.symlink(ROOT / "bin/hcopy", "HCopy")
    run("./HCopy", "a.wav", "out")
    assert np.array_equal(htk_io.read_parameters("out").data[:, 0], SPEECH)


def test_a_prefix_that_hcopy_ignores_is_warned_of_once(hcopy):
    status, (message,) = hcopy(
        "a.wav", "one", "two.wav", "two", config=MFCC + "HWAVE: NUMCHANS = 26"
    )
    assert status == 0 and "HCopy ignores it" in message


@pytest.mark.parametrize(
    ("setting", "words", "kept"),
    [
        ("", "a.wav two.wav", "two.wav"),  # a script of sources alone
        ("", "a.adc one a.wav a.adc", "a.adc"),
        ("HPARMOFILTER = 'gzip > $.wav'", "a.wav a", "a.wav"),
        ("HPARMOFILTER = 'tee $ > $.wav'", "a.wav a", "a.wav"),
        ("HWAVEFILTER = 'cat $.adc'", "a a.adc", "a.adc"),
        ("HPARMOFILTER = 'head -c 20 > $; false'", "a.wav a.raw", "a.raw"),
    ],
)
def test_no_route_loses_a_file(setting, words, kept, hcopy):
    before = Path(kept).read_bytes()
    status, _ = hcopy(*words.split(), config=f"SOURCEFORMAT = TIMIT\n{MFCC}{setting}")
    assert status and Path(kept).read_bytes() == before and not list(Path().glob(".*"))


def test_the_targets_before_a_failure_keep_their_labels(hcopy):
    Path("a.lab").write_text("0 100 x\n")
    assert hcopy("-i", "out.mlf", "a.wav", "b", "gone.wav", "c")[0]
    assert [pattern for pattern, _ in htk_io.read_mlf("out.mlf").entries] == ["b.lab"]


def test_an_mlf_finds_what_trying_every_pattern_would():
    random = np.random.default_rng(0)

    def text(letters):
        return "".join(random.choice(list(letters), random.integers(1, 6)))

    patterns = [text("ab/*?") for _ in range(300)] + [f"*/{text('ab')}/a" for _ in range(20)]
    for start in range(0, len(patterns), 20):
        some = patterns[start : start + 20]
        mlf = htk_io.Mlf((pattern, [[htk_io.Label(pattern)]]) for pattern in some)
        for name in (text("ab/") for _ in range(200)):
            fitting = [
                p for p in some if p == f"*/{name}" or htk_io.match_mask(p, name) is not None
            ]
            assert mlf.find(name) == ([[htk_io.Label(fitting[0])]] if fitting else None)


def test_a_header_is_not_taken_for_samples(hcopy):
    hcopy("a.wav", "plain", config=MFCC)
    assert hcopy("a.wav", "raw", config=MFCC + "SOURCEFORMAT = NOHEAD\nSOURCERATE = 625") == (0, [])
    assert Path("raw").read_bytes() == Path("plain").read_bytes()


@pytest.mark.parametrize("rate", [8000, 44100])
def test_another_rate_is_refused_or_resampled(rate, hcopy):
    time = np.arange(3 * rate) / rate
    tone = np.rint(8000 * np.sin(2 * np.pi * 700 * time) * (time >= 2))
    soundfile.write("other.wav", tone.astype(np.int16), rate)
    config = "TARGETKIND = FBANK TARGETRATE = 100000 WINDOWSIZE = 250000 SOURCERATE = 625\n"
    status, (message,) = hcopy("other.wav", "out", config=config)
    assert status and f"at {rate} Hz" in message and "RESAMPLE = T" in message
    assert hcopy("other.wav", "out", config=config + "RESAMPLE = T") == (0, [])
    bands = htk_io.read_parameters("out").data
    assert len(bands) == 298 and np.argmax(bands.max(axis=1) > 10) in (198, 199)
    assert bands[250].argmax() == 5  # centred on 711 Hz, of 20 bands to 8 kHz
    coder = fetools.HtkCoder(htk_io.read_config("config"), rate)
    np.testing.assert_allclose(coder(tone), bands, atol=1e-3)


def test_esps_labels_in_an_mlf(copy):
    Path("in.mlf").write_text('#!MLF!#\n"*/a.lab"\n#\n0.125 121 one\n0.25 121 two\n.\n')
    copy(WAV, "-G ESPS -I in.mlf -i out.mlf ./a.wav b.htk")
    assert Path("out.mlf").read_text().splitlines()[2:-1] == [
        "0 1250000 one",
        "1250000 2500000 two",
    ]


@pytest.mark.parametrize(
    ("source", "kind", "factors"),
    [("s1_a.htk", "MFCC_D", [2] * 12 + [1] * 12), ("s1_a.htk", "MFCC", 1), ("s1_a.wav", "MFCC", 1)],
)
def test_variances_scale_the_columns_that_they_cover(source, kind, factors, copy):
    shutil.copy("a.wav", "s1_a.wav")
    coding = f"{WAV}TARGETRATE = 100000\n"
    copy(coding + "TARGETKIND = MFCC", "a.wav s1_a.htk")
    Path("global").write_text("<VARSCALE> 12\n" + " 4.0" * 12 + "\n")
    Path("s1").write_text(f"<CEPSNORM> <{kind}>\n<VARIANCE> 12\n" + " 1.0" * 12 + "\n")
    config = coding * source.endswith("wav") + f"TARGETKIND = {kind}\n"
    copy(config, f"{source} plain")
    copy(config + 'VARSCALEFN = global\nVARSCALEDIR = "."\nVARSCALEMASK = %%_*', f"{source} scaled")
    plain, scaled = (htk_io.read_parameters(name).data for name in ("plain", "scaled"))
    np.testing.assert_allclose(scaled, plain * factors, atol=1e-4)


def test_a_masks_star_takes_as_much_as_it_can(copy):
    Path("data/anna").mkdir(parents=True)
    copy(WAV + "TARGETKIND = MFCC\nTARGETRATE = 100000", "a.wav data/anna/s1_a.htk")
    Path("s1").write_text("<CEPSNORM> <MFCC>\n<MEAN> 12\n" + " 1.0" * 12 + "\n")
    copy('TARGETKIND = MFCC_Z\nCMEANDIR = "."\nCMEANMASK = */%%*', "data/anna/s1_a.htk out")
    before, after = (htk_io.read_parameters(name).data for name in ("data/anna/s1_a.htk", "out"))
    np.testing.assert_allclose(after, before - 1, atol=1e-4)
