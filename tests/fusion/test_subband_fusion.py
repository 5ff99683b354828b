"""fuse-subband-scores on word scores, frame likelihoods and N-best lists."""

import subprocess

import kaldiio
import numpy as np
import pytest
from support import environment, load_ark, messages, refusal, run

from fetools.errors import FetoolsError
from fetools.fusion import score_tables
from fetools.fusion.nbest import fuse_nbest
from fetools.fusion.scores import fuse_scores
from htk_io import parse_labels, read_mlf

FUSE = "fuse-subband-scores"


def write(folder, **files):
    for name, text in files.items():
        (folder / name).write_text(text)


def nbest(**scores):
    """A list of one-word hypotheses between silences, as HVite writes it."""
    hypotheses = (f"0 10 sil -1\n10 20 {word} {score + 1}\n" for word, score in scores.items())
    return "///\n".join(hypotheses)


def mlf(**lists):
    return "#!MLF!#\n" + "".join(f'"*/{key}.rec"\n{text}.\n' for key, text in lists.items())


def ranking(transcription):
    totals = [round(sum(label.score for label in labels), 3) for labels in transcription]
    return [(labels[-1].name, total) for labels, total in zip(transcription, totals, strict=True)]


def fused_lists(*texts, weights=None):
    return fuse_nbest([parse_labels(text.encode()) for text in texts], weights)


@pytest.mark.parametrize("shape", [(10,), (7, 4), (1, 4)])
def test_streams_are_paired_by_key_whatever_their_order(tmp_path, shape):
    random = np.random.default_rng(0)
    scores = {key: random.normal(-90, 9, (5, *shape)).astype(np.float32) for key in "abcd"}
    weights = {key: random.random(5) for key in "zdcba"}
    kaldiio.save_ark(str(tmp_path / "weights"), weights)
    for band, order in enumerate(["abcd", "dcba", "badc", "abcd", "cabd"]):
        kaldiio.save_ark(str(tmp_path / f"s{band}"), {key: scores[key][band] for key in order})
    run(FUSE, "--weights=ark:weights", "ark:s{band}", "ark:out", cwd=tmp_path)
    fused = load_ark(tmp_path / "out")
    assert list(fused) == list("abcd")
    for key, values in fused.items():
        np.testing.assert_allclose(values, np.tensordot(weights[key], scores[key], 1), rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "expected"),
    [([], "u [ -2 -5 ]"), (["--weights=2,1"], "u [ -5 -12 ]"), (["--weights=0 1"], "u [ -3 -8 ]")],
)
def test_weights_are_used_as_given_and_default_to_the_mean(tmp_path, options, expected):
    write(tmp_path, a="u [ -1 -2 ]\n", b="u [ -3 -8 ]\n")
    result = run(FUSE, *options, "ark:a", "ark:b", "ark,t:-", cwd=tmp_path)
    assert result.stdout.decode().split() == expected.split()


def test_one_hot_weights_give_that_stream_and_scale_decides_nothing():
    scores = np.random.default_rng(0).normal(-900, 50, (5, 10))
    np.testing.assert_array_equal(fuse_scores(scores, np.eye(5)[3]), scores[3])
    weights = np.arange(1, 6)
    assert fuse_scores(scores, weights).argmax() == fuse_scores(scores, weights / 99).argmax()


def test_an_impossible_word_stays_so_unless_its_stream_has_no_weight():
    scores = [np.array([-1e30, -5, -np.inf]), np.array([-1.0, -7, -2])]
    assert fuse_scores(scores, [1e-35, 1]).tolist() == [-1e30, -7, -1e30]
    assert fuse_scores(scores, [0, 1]).tolist() == [-1, -7, -2]


def test_the_best_word_is_named_but_never_guessed(tmp_path):
    write(tmp_path, a="u [ -1 -2 ]\nv [ -1e30 -2 ]\n", b="u [ -8 -3 ]\nv [ -1 -1e30 ]\n")
    write(tmp_path, words="no\r\nyes\r\n")
    options = ["--words=words", "--write-text=ark,t:-"]
    result = run(FUSE, *options, "ark:a", "ark:b", "ark:/dev/null", cwd=tmp_path)
    assert result.stdout.split() == [b"u", b"yes"]
    assert "key v: no word has a score" in messages(result, "WARNING")[0]


@pytest.mark.parametrize(
    ("second", "options", "cause"),
    [
        ("u [ 1 2 ]\n", [], "key v: missing from stream 1 (b)"),
        ("u [ 1 2 ]\nv [ 1 2 ]\nw [ 1 2 ]\n", [], "key w: in stream 1 (b), but missing"),
        ("u [ 1 2 ]\nv [ 1 2 3 ]\n", [], "key v: the shapes differ: stream 1 (b) has 3"),
        ("u [ 1 2 ]\nv [\n 1 2 ]\n", [], "key v: the shapes differ: stream 1 (b) has 1 by 2"),
        ("v [ 1 2 ]\nv [ 1 2 ]\nu [ 1 2 ]\n", [], "b, key v: the key occurs twice"),
        ("u [ 1 2 ]\nv [ nan 2 ]\n", [], "b, key v: the values hold NaN"),
        ("u [ 1 2 ]\nv [ 1 2 ]\n", ["--weights=ark:w"], "key v: the weights (w): there are 3"),
        ("u [ 1 2 ]\nv [ 1 2 ]\n", ["--weights=1,2,3"], "3 weights for 2 streams"),
        ("u [ 1 2 ]\nv [ 1 2 ]\n", ["--weights=0,0"], "not all 0"),
        ("u [ 1 2 ]\nv [ 1 2 ]\n", ["--weights=w"], "expected numbers, or a table"),
    ],
)
def test_streams_that_do_not_match_are_refused(tmp_path, second, options, cause):
    write(tmp_path, a="u [ 1 2 ]\nv [ 1 2 ]\n", b=second, w="u [ 1 1 ]\nv [ 1 1 1 ]\n", out="old")
    assert cause in refusal(FUSE, *options, "ark:a", "ark:b", "ark:out", cwd=tmp_path)
    assert (tmp_path / "out").read_text() == "old"


def test_an_utterance_is_written_before_the_next_is_read(tmp_path):
    write(tmp_path, b="u [ -3 ]\nv [ -3 ]\n")
    command = [FUSE, "ark:-", "ark:b", "ark,t,f:-"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(
        ["timeout", "60", *command], cwd=tmp_path, env=environment(), **pipes
    ) as fuser:
        for key in (b"u", b"v"):
            fuser.stdin.write(key + b" [ -1 ]\n")
            fuser.stdin.flush()
            assert fuser.stdout.readline().split() == [key, b"[", b"-2", b"]"]
    assert fuser.returncode == 0


def test_the_search_for_a_key_does_not_fill_the_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(score_tables, "_MAX_HELD_BYTES", 2000)
    kaldiio.save_ark(str(tmp_path / "a"), {f"u{n}": np.full(100, n + 0.0) for n in range(20)})
    stream = score_tables.KeyedStream(score_tables.ScoreTable(f"ark:{tmp_path}/a"), "stream 1")
    assert [stream.take(f"u{n}")[0] for n in (1, 0, 2, 4, 3, 5)] == [1, 0, 2, 4, 3, 5]
    with pytest.raises(FetoolsError, match="needs an scp"):
        stream.take("u19")


def test_a_missing_hypothesis_gets_its_lists_lowest_score(tmp_path):
    first, second = nbest(one=-10, two=-12, six=-30), nbest(two=-20, ten=-25)
    write(tmp_path, a=mlf(u=first, v=nbest(one=-5)), b=mlf(v=nbest(one=-7), u=second))
    write(tmp_path, w="u [ 1 2 ]\nv [ 1 1 ]\n")
    run(FUSE, "--weights=ark:w", "a", "b", "out", cwd=tmp_path)
    fused = read_mlf(tmp_path / "out")
    assert ranking(fused.find("x/u.rec")) == [
        ("two", -52),
        ("one", -60),
        ("ten", -80),
        ("six", -80),
    ]
    assert ranking(fused.find("x/v.rec")) == [("one", -12)]


def test_lists_of_one_hypothesis_vote():
    lists = [nbest(one=-10), nbest(two=-20), nbest(two=-30)]
    assert ranking(fused_lists(*lists))[0] == ("two", -20)
    assert ranking(fused_lists(*lists, weights=[1, 0, 0])) == [("one", -10)]


def test_hypotheses_are_matched_by_their_words_alone():
    by_model = "0 5 w -4 one\n5 20 n -6\n///\n0 5 t -4 two\n5 20 u -7\n"
    fused = fused_lists("0 9 SIL -1\n9 20 two -2\n///\n0 20 one -9\n", by_model, weights=[2, 1])
    assert ranking(fused) == [("two", -17), ("one", -28)]


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (mlf(v=nbest(one=-1)), "key v: missing from stream 0 (a)"),
        (mlf(u="0 10 one\n"), "key u: stream 1: a hypothesis has no scores"),
        (mlf(u=nbest(one=-1)) * 2, "b: key u is there twice"),
        ("u [ 1 2 ]\n", "an MLF starts with #!MLF!#"),
    ],
)
def test_lists_that_cannot_be_fused_are_refused(tmp_path, second, cause):
    write(tmp_path, a=mlf(u=nbest(one=-1)), b=second)
    assert cause in refusal(FUSE, "a", "b", "out", cwd=tmp_path)


def test_lists_without_their_silences_are_refused(tmp_path):
    write(tmp_path, a=mlf(u="100000 900000 one -5\n///\n100000 800000 two -3\n"))
    assert "output symbol" in refusal(FUSE, "a", "out", cwd=tmp_path)


def test_the_flag_p_skips_an_unreadable_key_in_every_stream(tmp_path):
    write(tmp_path, a="u [ -1 ]\nv [ -3 ]\n", v="[ -6 ]\n", b="u nowhere\nv v\n")
    result = run(FUSE, "ark:a", "scp,p:b", "ark:a", "ark,t:-", cwd=tmp_path)
    assert result.stdout.split() == [b"v", b"[", b"-4", b"]"]
    assert "Skipped 1" in result.stderr
