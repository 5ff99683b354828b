"""The trainer and decoder against enumeration, known models, and HVite's scores."""

import itertools

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm
from support import DATA, load_ark, messages, refusal, run

import fetools
import htk_io
from fetools import Decoder, DecoderOptions, Gaussians, Mixtures, TrainerOptions
from fetools.recognizer.baum_welch import Chain, expected_counts

CENTRES = {"sil": [0], "up": [3, 6, 9], "down": [-3, -6, -9], "zig": [5, -5, 5]}
OPTIONS = TrainerOptions(num_states=3, silence_states=1, num_gaussians=2)


def utter(words, random, pauses=True):
    names = [name for word in words for name in ["sil"] * int(pauses * random.integers(2)) + [word]]
    names = ["sil", *names, "sil"] if pauses else names
    means = [
        centre for name in names for centre in CENTRES[name] for _ in range(random.integers(3, 8))
    ]
    return random.normal(np.array(means)[:, None], 0.5, (len(means), 2))


@pytest.fixture(scope="module")
def corpus():
    random = np.random.default_rng(0)
    texts = {f"u{n}": list(random.choice(["up", "down", "zig"], 1 + n % 3)) for n in range(90)}
    return {key: utter(words, random) for key, words in texts.items()}, texts


@pytest.fixture(scope="module")
def hmms(corpus):
    return fetools.train_hmms(*corpus, OPTIONS)


def test_forward_backward_equals_the_sum_over_all_paths():
    random = np.random.default_rng(0)
    mixtures = Mixtures(
        Gaussians(random.normal(size=(3, 1)), np.ones((3, 1))), np.ones(3), np.ones(3, int)
    )
    stay = np.array([0.6, 0.3, 0.8])
    layouts = [([0, 1, 0, 2, 0], 5), ([0, 2, 0], 3)]
    chains = [Chain(random.normal(size=(n, 1)), np.array(s), np.array(s) == 0) for s, n in layouts]
    total, occupancy, loops = 0, np.zeros(3), np.zeros(3)
    for features, states, optional in chains:
        paths = [
            np.array(path)
            for path in itertools.combinations_with_replacement(range(len(states)), len(features))
            if set(np.flatnonzero(~optional)) <= set(path)
        ]
        stays = [np.append(np.diff(path) == 0, False) for path in paths]
        scores = [
            norm.logpdf(features[:, 0], mixtures.gaussians.means[states[path], 0]).sum()
            + np.log(np.where(stayed, stay[states[path]], 1 - stay[states[path]])).sum()
            for path, stayed in zip(paths, stays, strict=True)
        ]
        total += logsumexp(scores)
        for path, stayed, weight in zip(
            paths, stays, np.exp(scores - logsumexp(scores)), strict=True
        ):
            np.add.at(occupancy, states[path], weight)
            np.add.at(loops, states[path], weight * stayed)
    counts = expected_counts(chains, mixtures, stay, 1)
    assert counts.log_likelihood == pytest.approx(total)
    np.testing.assert_allclose([counts.moments[:, 0], counts.stays], [occupancy, loops])


def test_training_finds_the_states_that_made_the_data(hmms):
    mixtures = hmms.mixtures
    means = np.add.reduceat(mixtures.gaussians.means[:, 0] * mixtures.weights, mixtures.starts)
    for name, centres in CENTRES.items():
        np.testing.assert_allclose(means[hmms.hmms[name].states], centres, atol=0.2)
    np.testing.assert_allclose(np.diag(hmms.hmms["up"].transitions)[1:-1], 0.8, atol=0.03)


@pytest.mark.parametrize("pauses", [True, False])
def test_a_loop_hears_the_words_with_or_without_silence(pauses, hmms):
    words = ["up", "up", "zig", "down"]
    likelihoods = hmms.mixtures.log_likelihoods(utter(words, np.random.default_rng(1), pauses))
    decoder = Decoder(hmms, DecoderOptions(grammar="loop"))
    best, forced = decoder(likelihoods), decoder.align(likelihoods, words)
    assert best.words == forced.words == words and best.score == pytest.approx(forced.score)
    np.testing.assert_array_equal(best.states, forced.states)


@pytest.mark.parametrize("optional", [True, False])
def test_every_word_gets_the_score_of_its_own_alignment(optional, hmms):
    likelihoods = hmms.mixtures.log_likelihoods(
        utter(["zig"], np.random.default_rng(2), pauses=False)
    )
    decoder = Decoder(hmms, DecoderOptions(optional_silence=optional))
    best = decoder(likelihoods)
    assert best.words == ["zig"] and (best.states[0] in hmms.hmms["sil"].states) != optional
    assert best.word_scores == pytest.approx(
        [decoder.align(likelihoods, [w]).score for w in decoder.words]
    )


@pytest.mark.parametrize(
    "name",
    [
        "plain_mfcc_0_d_a",
        "mixtures_mfcc_e_d_a",
        "tied_states",
        "shared_parts",
        "tee_model",
        "defunct_mixture",
        "two_files",
    ],
)
def test_scores_are_hvites(name):
    folder = DATA / "htk/models" / name
    hmms = fetools.read_model(folder / "resaved.bin").hmms()
    decoder = Decoder(hmms, DecoderOptions(silence=""))
    best = decoder(
        hmms.mixtures.log_likelihoods(htk_io.read_parameters(folder / "features.htk").data)
    )
    ours, physical = (
        dict(zip(decoder.words, best.word_scores, strict=True)),
        htk_io.read_hmm_list(folder / "hmmlist"),
    )
    for word, score in map(str.split, (folder / "loglik").read_text().splitlines()):
        assert ours[physical[word]] == pytest.approx(float(score), rel=1e-5)


@pytest.mark.parametrize(
    ("reference", "heard", "errors"),
    [
        ("abc", "abc", 0),
        ("abc", "", 3),
        ("", "ab", 2),
        ("kitten", "sitting", 3),
        ("ab", "xxaxxb", 4),
    ],
)
def test_errors_are_the_edit_distance(reference, heard, errors):
    assert fetools.count_errors(list(reference), list(heard)) == errors


class TestCommands:
    TRAIN = ("train-hmm", "--num-states=3", "--silence-states=1", "--num-gaussians=1")

    @pytest.fixture(autouse=True)
    def files(self, corpus, hmms, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        fetools.write_table("ark:feats", corpus[0])
        (tmp_path / "text").write_text(
            "".join(f"{k} {' '.join(w)}\n" for k, w in corpus[1].items())
        )
        fetools.write_model("mmf", fetools.ModelFile.from_hmms(hmms))

    def test_train_then_decode_features_or_likelihoods(self, corpus):
        run(*self.TRAIN, "--binary", "ark:feats", "text", "trained")
        result = run(
            "decode-hmm",
            "--grammar=loop",
            "--reference=text",
            "--write-alignments=ark:ali",
            "trained",
            "ark:feats",
            "ark,t:-",
        )
        assert "Accuracy 100.00% (0 errors in 180 words)" in result.stderr
        assert [line.split()[1:] for line in result.stdout.decode().splitlines()] == list(
            corpus[1].values()
        )
        assert len(load_ark("ali")["u0"]) == len(corpus[0]["u0"])
        likes = run("compute-hmm-likes", "trained", "ark:feats", "ark:-").stdout
        assert (
            run(
                "decode-hmm",
                "--grammar=loop",
                "--loglikes",
                "trained",
                "ark:-",
                "ark,t:-",
                stdin=likes,
            ).stdout
            == result.stdout
        )

    def test_word_scores_follow_the_written_words(self, corpus, tmp_path):
        run(
            "decode-hmm",
            "--write-word-scores=ark:scores",
            "--write-words=words",
            "mmf",
            "ark:feats",
            "ark:/dev/null",
        )
        assert (tmp_path / "words").read_text().split()[
            load_ark("scores")["u0"].argmax()
        ] == corpus[1]["u0"][0]

    def test_too_short_an_utterance_gets_no_answer_and_counts_as_wrong(self, corpus, tmp_path):
        fetools.write_table(
            "ark:some", {"u0": corpus[0]["u0"], "tiny": np.zeros((2, 2)), "none": np.zeros((0, 0))}
        )
        (tmp_path / "truth").write_text(f"u0 {corpus[1]['u0'][0]}\ntiny up\n")
        result = run("decode-hmm", "--reference=truth", "mmf", "ark:some", "ark,t:-")
        assert result.stdout.split()[::2] == [b"u0"] and "Accuracy 50.00%" in result.stderr
        assert "key tiny: 2 frames are too short for any word" in messages(result, "WARNING")[0]

    def test_transcripts_and_features_that_lack_each_other_are_named(self, tmp_path):
        (tmp_path / "text").write_text((tmp_path / "text").read_text().replace("u0 ", "ghost "))
        first, second = messages(run(*self.TRAIN, "ark:feats", "text", "trained"), "WARNING")
        assert "key u0: no transcript" in first and "key ghost: it has a transcript" in second

    def test_features_of_another_size_are_refused_with_both(self, corpus):
        fetools.write_table("ark:wide", {"u0": corpus[0]["u0"], "u1": np.ones((30, 5))})
        for command in ("decode-hmm", "compute-hmm-likes"):
            line = refusal(command, "mmf", "ark:wide", "ark:out")
            assert "key u1" in line and "5 columns, and mmf is for USER with 2" in line
        assert "key u1: 5 columns, where u0 has 2" in refusal(
            *self.TRAIN, "ark:wide", "text", "out"
        )

    def test_any_word_survives_the_model_file(self, tmp_path):
        text = (tmp_path / "text").read_text().replace("up", '"七\\').replace("zig", "$(x)")
        (tmp_path / "text").write_text("\ufeff" + text.replace("\n", "\r\n\r\n"), "utf-8")
        run(*self.TRAIN, "ark:feats", "text", "trained")
        assert set(htk_io.read_mmf("trained").hmms) == {"sil", '"七\\', "$(x)", "down"}
