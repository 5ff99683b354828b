"""Round trips through every kind of table, and text as editors save it."""

import io
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from support import DATA, load_ark, run, shell

import htk_io
from fetools import (
    FetoolsError,
    Gaussians,
    Mixtures,
    ModelFile,
    read_model,
    read_table,
    write_table,
)
from fetools.audio.decoders import decode_audio
from fetools.audio.writing import as_stream, encode_audio
from fetools.tables.lists import read_transcripts
from fetools.tables.specifiers import parse_rspecifier, parse_wspecifier

KEYS = st.text(st.characters(min_codepoint=33, exclude_categories=["C"]), min_size=1, max_size=8)
FINITE = st.floats(allow_nan=False, allow_infinity=False, width=32)
SHAPES = array_shapes(min_dims=1, max_dims=2, max_side=5)
VALUES = arrays(np.float32, SHAPES, elements=FINITE) | arrays(np.int32, st.integers(1, 5))


@given(st.dictionaries(KEYS, VALUES, min_size=1, max_size=4), st.booleans(), st.booleans())
def test_archives_round_trip(table, binary, by_index):
    with tempfile.TemporaryDirectory() as folder:
        write_table(f"ark,scp,{'b' if binary else 't'}:{folder}/a,{folder}/s", table)
        read = dict(read_table(f"scp:{folder}/s" if by_index else f"ark:{folder}/a"))
    assert list(read) == list(table)
    for key, value in table.items():
        assert read[key].shape == value.shape and read[key].dtype.kind == value.dtype.kind
        np.testing.assert_allclose(read[key], value, rtol=0 if binary else 1e-6, atol=1e-44)


@given(
    arrays(np.float32, array_shapes(min_dims=2, max_dims=2), elements=FINITE),
    st.sampled_from(["a", "b c", "x=y", "'"]),
)
def test_htk_folders_round_trip(matrix, name):
    with tempfile.TemporaryDirectory() as folder:
        write_table(f"htk:{folder}/{name}", {"u.1": matrix}, frame_shift=0.0125)
        assert htk_io.read_parameters(f"{folder}/{name}/u.1.htk").period == 125000
        [(key, read)] = read_table(f"htk:{folder}/{name}/htk.scp")
    assert key == "u.1" and np.array_equal(read, matrix)


@given(arrays(np.int16, array_shapes(min_dims=2, max_dims=2)), st.integers(1, 192000))
def test_wav_round_trips(samples, rate):
    read = decode_audio(io.BytesIO(b"".join(encode_audio(as_stream(samples, rate, "")))), "wav")
    assert read.rate == rate and np.array_equal(read.samples, samples)


@given(st.integers(1, 4), st.integers(1, 4), st.booleans())
def test_kaldi_gmms_round_trip(size, dim, binary):
    random = np.random.default_rng([size, dim])
    gaussians = Gaussians(random.normal(0, 50, (size, dim)), random.lognormal(0, 3, (size, dim)))
    model = ModelFile.from_mixture(
        Mixtures(gaussians, np.full(size, 1 / size), np.array([size])), binary=binary
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "gmm").write_bytes(model.encode())
        read = read_model(Path(folder, "gmm"))
    assert read.content.binary == binary
    np.testing.assert_allclose(read.mixtures().gaussians.means, gaussians.means, rtol=2e-6)
    np.testing.assert_allclose(read.mixtures().gaussians.variances, gaussians.variances, rtol=2e-6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a [ 0 1.5 ]", [0, 1.5]),
        ("a [ 1e-05 2 ]\r\n", [1e-5, 2]),
        ("\ufeffa\t[1 2;3 4]", [[1, 2], [3, 4]]),
        ("\n\na  [\r\n 1 2\r\n\r\n 3 4 ]\r\n\r\n", [[1, 2], [3, 4]]),
        ("a [\r1 2\r3 4]", [[1, 2], [3, 4]]),
        ("a 3 4\r\n", [3, 4]),
    ],
)
def test_text_objects(text, expected, tmp_path):
    (tmp_path / "a").write_bytes(text.encode())
    assert [(key, value.tolist()) for key, value in read_table(f"ark:{tmp_path}/a")] == [
        ("a", expected)
    ]


def test_a_key_with_an_empty_vector_does_not_swallow_the_next_line(tmp_path):
    (tmp_path / "a").write_bytes(b"a\nb \r\nc 1\n")
    assert {key: value.tolist() for key, value in read_table(f"ark:{tmp_path}/a")} == {
        "a": [],
        "b": [],
        "c": [1],
    }


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"a [\n 1 2\n 3 ]", "rows of 1 and of 2"),
        (b"a [ 1,5 ]", "expected a number, found '1,5'"),
        (b"a [ 1 nan ]", "NaN"),
        (b"a [ 1 2", "no closing"),
        (b"a \0BFM \4\2\0\0\0\4\2\0\0\0abcd", "truncated"),
        (b"a PKLcos\nsystem\n", "expected a number"),
        ("a [ 1 ]".encode("utf-16"), "UTF-16"),
    ],
)
def test_damaged_archives_name_the_file_and_the_cause(data, cause, tmp_path):
    (tmp_path / "bad.ark").write_bytes(data)
    with pytest.raises(FetoolsError, match=f"bad.ark.*{cause}"):
        list(read_table(f"ark:{tmp_path}/bad.ark"))


def test_under_p_damage_ends_an_archive_and_a_list_goes_on(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a").write_bytes(b"a [ 1 ]\nb [ 2")
    Path("s").write_text("x missing\ny a:2\n")
    assert [key for key, _ in read_table("ark,p:a")] == ["a"]
    assert [key for key, _ in read_table("scp,p:s")] == ["y"]
    with pytest.raises(FetoolsError):
        list(read_table("scp,p,np:s"))


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        *(
            (parse_rspecifier, t)
            for t in ["a.ark", "ark,scp:a,b", "ark,f:a", "ark,x:a", "ark:a ", "ark, t:a"]
        ),
        *((parse_wspecifier, t) for t in ["-", "scp,ark:a,b", "ark,scp:a", "ark,s:a", "ark,bg:a"]),
    ],
)
def test_bad_specifiers(parse, text):
    with pytest.raises(FetoolsError, match=r"bad [rw]specifier"):
        parse(text)


@pytest.mark.parametrize("table", [{"a b": [1.0]}, {"": [1.0]}, {"a": [np.nan]}, {"a": [[1e39]]}])
def test_what_kaldi_could_not_read_is_never_written(table, tmp_path):
    with pytest.raises(FetoolsError):
        write_table(f"ark:{tmp_path}/a", table)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_transcripts_however_saved(ending, mark, tmp_path):
    (tmp_path / "text").write_bytes(
        ending.join([f"{mark}a\tone  two ", "", f"{mark}b señal"]).encode()
    )
    assert read_transcripts(f"{tmp_path}/text") == {"a": ["one", "two"], "b": ["señal"]}


def test_htk_specifiers_carry_the_period_and_kind_both_ways(wav_scp, tmp_path):
    shell(
        f"""options='--frame-shift=12.5 --htk-compat --use-energy=false --delta-order=1'
            compute-mfcc $options scp:{wav_scp} ark:direct
            compute-mfcc $options scp:{wav_scp} htk:first
            convert-feats htk:first htk:second
            convert-feats htk:second/htk.scp ark:- | cmp - direct
            convert-feats --frame-shift=20 ark:direct htk:third""",
        cwd=tmp_path,
    )
    second, third = (
        htk_io.read_parameters(tmp_path / name / "utt1.htk") for name in ("second", "third")
    )
    assert (second.period, str(second.kind), third.period, str(third.kind)) == (
        125000,
        "MFCC_D_0",
        200000,
        "USER",
    )
    np.testing.assert_array_equal(third.data, load_ark(tmp_path / "direct")["utt1"])


@pytest.mark.parametrize("binary", ["true", "false"])
def test_convert_model_joins_an_htk_set(binary, tmp_path):
    folder = DATA / "htk/models/two_files"
    run("convert-model", f"--binary={binary}", "macros,hmmdefs", tmp_path / "out", cwd=folder)
    ours, theirs = read_model(tmp_path / "out"), read_model(folder / "resaved.bin")
    assert (
        ours.content.binary == (binary == "true")
        and ours.content.macros.keys() == theirs.content.macros.keys()
    )
    for name, hmm in theirs.hmms().hmms.items():
        means = ours.mixtures().gaussians.means[ours.hmms().hmms[name].states]
        np.testing.assert_allclose(means, theirs.mixtures().gaussians.means[hmm.states], rtol=1e-5)
