"""Kaldi reads what we write, and we read what Kaldi writes."""

import numpy as np
import pytest
from support import DATA, assert_close_by_column, load_ark, refusal, run, shell


@pytest.fixture
def files():
    return DATA / "kaldi"


@pytest.mark.parametrize("form", ["ark", "scp"])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("float", "float"),
        ("text", "float"),
        ("cm", "cm-decoded"),
        ("cm2", "cm2-decoded"),
        ("cm3", "cm3-decoded"),
        ("double", "double"),
        ("vector-text", "vector"),
        ("int-vector-text", "int-vector"),
    ],
)
def test_kaldis_archives(name, expected, form, files, tmp_path):
    run("convert-feats", f"{form},s,cs:ark/{name}.{form}", f"ark:{tmp_path}/out", cwd=files)
    ours, theirs = load_ark(tmp_path / "out"), load_ark(files / f"ark/{expected}.ark")
    assert list(ours) == list(theirs)
    for key in theirs:
        np.testing.assert_allclose(ours[key], theirs[key], rtol=1e-6, atol=5e-5)


@pytest.mark.parametrize(
    ("source", "flags", "expected"),
    [
        ("float", "ark", "float"),
        ("float", "ark,t", "text"),
        ("vector", "t,ark", "vector-text"),
        ("int-vector", "ark,t,f", "int-vector-text"),
        ("int-vector-text", "ark,b", "int-vector"),
    ],
)
def test_our_bytes_are_kaldis(source, flags, expected, files):
    written = run("convert-feats", f"ark:ark/{source}.ark", f"{flags}:-", cwd=files).stdout
    assert written == (files / f"ark/{expected}.ark").read_bytes()


@pytest.mark.parametrize("method", range(1, 8))
@pytest.mark.parametrize("rows", [1, 3, 40])
def test_compression_loses_no_more_than_kaldis(method, rows, kaldi, tmp_path):
    matrix = np.random.default_rng(rows).normal(0, 50, (rows, 4))
    matrix[:, 1] = 7
    (tmp_path / "in").write_text(
        "a [\n" + "\n".join(" ".join(map(str, row)) for row in matrix) + " ]"
    )
    options = f"--compress=true --compression-method={method}"
    shell(
        f"""convert-feats {options} ark:in ark:- | copy-feats ark:- ark:ours
            copy-feats {options} ark:in ark:- | convert-feats ark:- ark:theirs""",
        cwd=tmp_path,
    )
    ours, theirs = (np.abs(load_ark(tmp_path / name)["a"] - matrix) for name in ("ours", "theirs"))
    assert ours.max() <= theirs.max() * 1.01 + 1e-3


@pytest.mark.parametrize(
    ("wspecifier", "rspecifier"),
    [
        ("ark:out", "ark:out"),
        ("ark,t:out", "ark:out"),
        ("ark,scp:out,index", "scp:index"),
        ("ark,scp,t,f:out,index", "scp:index"),
        ("ark:| gzip > out.gz", "ark:gunzip < out.gz |"),
        ("scp:list", "scp:list"),
        ("scp,t:list", "scp:list"),
    ],
)
def test_kaldi_reads_every_wspecifier(wspecifier, rspecifier, kaldi, wav_scp, tmp_path):
    (tmp_path / "list").write_text("utt0 a\nutt1 b\nutt2 c\n")
    run("compute-mfdwc", f"scp:{wav_scp}", "ark:plain", cwd=tmp_path)
    run("compute-mfdwc", f"scp:{wav_scp}", wspecifier, cwd=tmp_path)
    run("copy-feats", rspecifier, "ark:copied", cwd=tmp_path)
    copied = load_ark(tmp_path / "copied")
    for key, expected in load_ark(tmp_path / "plain").items():
        np.testing.assert_allclose(copied[key], expected, rtol=1e-6)


@pytest.mark.parametrize(
    "ranges",
    ["[0:4]", "[3:3,1:2]", "[:,0:12]", "[5:23]", "[5:24]", "[5:25]", "[0:1,0:13]", "[,1:2]"],
)
def test_ranges_are_taken_and_refused_as_in_kaldi(ranges, kaldi, files):
    entry = f"scp:echo 'a ark/float.ark:5{ranges}' |"
    ours, theirs = (
        run(p, entry, "ark:-", status=None, cwd=files) for p in ("convert-feats", "copy-feats")
    )
    assert (ours.returncode == 0) == (theirs.returncode == 0)
    assert ours.returncode or ours.stdout == theirs.stdout


def test_an_empty_compressed_matrix_does_not_spoil_the_next(kaldi, tmp_path):
    (tmp_path / "in").write_text("a [ ]\nb [\n 1 2 ]\n")
    script = "copy-feats --compress=true ark:in ark:- | convert-feats ark:- ark,t:-"
    assert shell(script, cwd=tmp_path).stdout == b"a  [ ]\nb  [\n  1 2 ]\n"


@pytest.mark.parametrize(
    "name",
    [
        "size-0",
        "size-ffffffff",
        "size-7ffff000",
        "rifx",
        "extensible",
        "extra-chunks",
        "stereo",
        "bad-float",
        "bad-24bit",
        "bad-odd-chunk",
    ],
)
def test_wav_variants(name, test_data, tmp_path):
    files = test_data / "kaldi/files"
    entry = f"scp:echo utt1 wav/{name}.wav |"
    run("compute-mfcc", "--config=model/mfcc.conf", entry, f"ark:{tmp_path}/out", cwd=files)
    expected = load_ark(files / "ark/float.ark")["utt1"]
    assert_close_by_column(load_ark(tmp_path / "out")["utt1"], expected, 1e-4)


def test_a_wave_archive_reads_by_offset_too(files):
    sources = [["ark:ark/wave.ark"], ["scp:ark/wave.scp"], ["--segments=segments", "scp:wav.scp"]]
    assert len({run("compute-mfcc", *source, "ark:-", cwd=files).stdout for source in sources}) == 1


@pytest.mark.parametrize("binary", ["true", "false"])
@pytest.mark.parametrize("name", ["final.mdl", "final.txt.mdl", "tuples.mdl", "tuples.txt.mdl"])
def test_a_converted_model_is_the_same_to_kaldi(name, binary, kaldi, files):
    def as_text(source):
        lines = run(
            "gmm-copy", "--binary=false", source, "-", cwd=files / "model"
        ).stdout.splitlines()
        return [line for line in lines if not line.startswith(b"<GCONSTS>")]

    assert as_text(f"convert-model --binary={binary} {name} - |") == as_text(name)


def test_written_gconsts_are_right(files):
    def gconsts(text):
        lines = (line.split()[2:-1] for line in text.splitlines() if line.startswith(b"<GCONSTS>"))
        return [float(word) for line in lines for word in line]

    written = run("convert-model", "--binary=false", files / "model/final.mdl", "-").stdout
    assert gconsts(written) == pytest.approx(
        gconsts((files / "model/final.txt.mdl").read_bytes()), abs=1e-3
    )


def test_a_bare_gmm_converts(kaldi, files):
    script = """gmm-global-init-from-feats --num-gauss=2 --num-iters=2 ark:ark/float.ark - |
                convert-model --binary=false - - | gmm-global-info -"""
    assert b"number of gaussians 2" in shell(script, cwd=files).stdout


def test_likelihoods_are_those_of_gmm_compute_likes(files, tmp_path):
    run(
        "compute-hmm-likes",
        "final.mdl",
        "ark:feats.ark",
        f"ark:{tmp_path}/out",
        cwd=files / "model",
    )
    for key, expected in load_ark(files / "model/loglikes.ark").items():
        np.testing.assert_allclose(load_ark(tmp_path / "out")[key], expected, rtol=1e-5)


def test_a_neural_model_is_refused_by_name(files, tmp_path):
    text = (files / "model/final.txt.mdl").read_text()
    (tmp_path / "final.mdl").write_text(text[: text.index("<DIMENSION>")] + "<Nnet3>\n")
    assert "neural" in refusal("convert-model", tmp_path / "final.mdl", "-")
