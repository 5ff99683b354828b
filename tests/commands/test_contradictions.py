"""Input that contradicts itself is reported, and a refusal says what the file is."""

import gzip
import struct
from pathlib import Path

import numpy as np
import pytest
from support import DATA, load_ark, messages, refusal, run, shell

import fetools

MATRIX = np.arange(12, dtype="f4").reshape(4, 3)
GMM = "<DiagGMM> <WEIGHTS> [ {} ] <MEANS_INVVARS> [\n0\n30 ] <INV_VARS> [\n1\n1 ] </DiagGMM>\n"


@pytest.fixture(autouse=True)
def files(in_corpus_folder):
    Path("a.mfc").write_bytes(htk_file())
    Path("one").write_text("u [\n30 ]\n")


def htk_file(kind=9, order=">"):
    return struct.pack(order + "iihh", 4, 100000, 12, kind) + MATRIX.astype(order + "f4").tobytes()


LABELS = "hcopy -I {} -i out.mlf a.mfc b.mfc"
SEGMENTS = "compute-mfcc --segments={} scp:wav.scp ark:out"
SLIPS = [
    ("a.mfc\nb=a.mfc\n./a.mfc\n", "convert-feats htk:{} ark:out", "key a on lines 1 and 3"),
    ("b [ 1 ]\na [ 2 ]\nb [ 3 ]\n", "convert-feats ark:{} ark:out", "duplicate key b"),
    ("a [\n1 2 ]\nb [\n3 ]\n", "convert-feats ark:{} ark:out", "key b: 1 columns, after 2"),
    ("a\xa0b [ 1 ]\n", "convert-feats ark:{} ark:out", "U+00A0"),
    (
        "s utt0 0 0.2\ns utt1 0 0.2\n",
        "compute-mfcc --segments={} scp:wav.scp ark:out",
        "lines 1 and 2",
    ),
    ("a\u200b utt0.wav\n", "compute-mfcc scp:{} ark:out", "U+200B on line 1"),
    (
        "utt0 x\u3000y\n",
        "fetools info ark:{}",
        "U+3000",
    ),
    (
        "--num-ceps=5\n--num_ceps=6\n--sample-frequency=8000",
        "compute-mfcc --config={} utt0.wav ark:out",
        "overrides line 1",
    ),
    ("TARGETKIND = USER\nTARGETKIND = USER_D\n", "hcopy -C {} a.mfc out", "overrides line 1"),
    (htk_file(6 | 0x100), "convert-feats {} ark:out", "MFCC_D cannot have its 3 columns"),
    ('#!MLF!#\n"a.lab"\n0\xa0100 x\n.\n', LABELS, "U+00A0 on line 3"),
    (GMM.format("1 0") * 2, "convert-model {} out", "more follows"),
    (GMM.format("50 50"), "convert-model {} out", "add up to 100"),
]


@pytest.mark.parametrize(("content", "line", "expected"), SLIPS, ids=range(len(SLIPS)))
def test_a_slip_gets_a_warning_that_names_the_place(content, line, expected):
    Path("slip").write_bytes(content if isinstance(content, bytes) else content.encode())
    warnings = messages(shell(line.format("slip")), "WARNING")
    assert any(expected in each and ("slip" in each or "out" in each) for each in warnings), (
        warnings
    )


FAULTS = [
    ("a.mfc out\na.mfc out\n", "hcopy -S {}", "target of two jobs"),
    (htk_file() + bytes(12), "convert-feats htk:'echo {} |' ark:out", "12 bytes follow the 4 rows"),
    (htk_file() + bytes(12), "hcopy {} out", "12 bytes follow the 4 rows"),
    ('#!MLF!#\n"a.lab"\nx\n"*/b.lab"\ny\n.\n', LABELS, "closing full stop is missing"),
    ('#!MLF!#\n"a.lab"\nx\n.\n"a.lab"\ny\n.\n', LABELS, "there twice"),
    ('#!MLF!#\n"a.lab"\n200 100 x\n.\n', LABELS, "ends before it starts"),
    ("s utt0 0 0.2\nt utt0 0,2 0,4\n", SEGMENTS, "line 2: a segment is"),
    ("s utt0 0,1 0,4\n", SEGMENTS, "decimal points"),
    ("s utt0 0.4 0.1\n", SEGMENTS, "line 1: a segment is"),
    ('File type = "ooTextFile"\n', SEGMENTS, "line 1: a segment is"),
    ("s utt0 0 0.2\nt utt9 0 0.2\n", SEGMENTS, "no audio for utt9"),
    ("a head -c 3000 utt0.wav; exit 3 |", "compute-mfcc scp:{} ark:out", "may be cut short"),
    ("a [ 1 ]", "convert-feats ark:{} ark,scp:-,out", "an archive that is a file"),
    ("STEREOMODE = L", "hcopy -C {} utt0.wav out", "expected LEFT"),
    (np.linspace(1, 2, 75, dtype="<f4").tobytes(), "convert-feats {} ark:out", "no header"),
    (
        np.linspace(1, 2, 75, dtype="<f4").tobytes(),
        "convert-feats 'htk:echo {} |' ark:out",
        "no header",
    ),
    ("a=.../a.mfc", "convert-feats htk:{} ark:out", "script's own folder"),
    ("a  [\n 1 2 ]\n", "convert-feats 'scp:echo a {} |' ark:out", "a whole archive"),
]


@pytest.mark.parametrize(("content", "line", "expected"), FAULTS, ids=range(len(FAULTS)))
def test_a_slip_that_would_lose_something_is_refused(content, line, expected):
    Path("slip").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert expected in refusal("sh", "-c", line.format("slip"))


def test_odd_blanks_in_transcripts(caplog):
    Path("text").write_text("a yes please\nb yes\xa0please\nc yes\u3000please\n", "utf-8")
    fetools.read_transcripts("text")
    assert "U+00A0 on line 2, U+3000 on line 3" in caplog.text


def test_nothing_written_is_a_failure():
    Path("short.wav").write_bytes(Path("utt0.wav").read_bytes()[:144])
    run("compute-mfcc", "short.wav", "htk:out", status=1)


def test_what_is_ours_or_simple_is_read():
    Path("little.mfc").write_bytes(htk_file(order="<"))
    Path("packed.mfc.gz").write_bytes(gzip.compress(htk_file()))
    shell("""convert-feats --output-format=htk a.mfc ark,scp:htk.ark,htk.scp
             convert-feats a.mfc ark:- | gzip > a.gz""")
    for source in (
        "ark:htk.ark",
        "scp:htk.scp",
        "ark:a.gz",
        "htk:echo little.mfc |",
        "packed.mfc.gz",
    ):
        ((_, matrix),) = fetools.read_table(source)
        assert np.array_equal(matrix, MATRIX), source
    assert fetools.read_model(DATA / "faults/julius-model-unnamed/hmmdefs.gz").hmms().hmms
    Path("a.gz").write_bytes(Path("a.gz").read_bytes()[:-12])
    assert "truncated gzip" in refusal("convert-feats", "ark:a.gz", "ark:out")


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (
            ["convert-model", DATA / "faults/julius-model-unnamed/am.binhmm", "o"],
            "Julius; give the hmmdefs",
        ),
        (["convert-model", "utt0.wav", "o"], "it is audio"),
        (["convert-feats", f"ark:{DATA}/kaldi/model/final.mdl", "ark:o"], "it is a Kaldi model"),
        (["convert-feats", f"ark:{DATA}/kaldi/model/train.cmvn", "ark:o"], "name it without ark:"),
        (["convert-feats", "ark:a.mfc", "ark:o"], "one HTK file, name it without ark:"),
        (["convert-feats", "htk:echo utt0.wav |", "ark:o"], "it is audio"),
        (["compute-mfcc", "scp:utt0.wav", "ark:o"], "this is audio"),
        (["compute-mfcc", "scp:echo a cat utt0.wav |", "ark:o"], "a command must end with |"),
        (
            ["remove-noise", f"--prior={DATA}/kaldi/model/final.mdl", "utt0.wav", "o"],
            "it is a Kaldi model",
        ),
    ],
)
def test_a_refusal_says_what_the_file_is(words, expected):
    assert expected in refusal(*words)


def test_a_gaussian_of_weight_0_does_not_count():
    Path("gmm").write_text(GMM.format("1 0"))
    run("compute-hmm-likes", "gmm", "ark:one", "ark:out")
    assert load_ark("out")["u"][0, 0] == pytest.approx(-450 - np.log(2 * np.pi) / 2)
