"""Finding the noise in the speech: pooling, the second pass, and apply-pmc's route."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter
from support import DATA, load_ark, messages, refusal, run, shell, speech_like, write_wav

import fetools
from fetools import AdaptiveModel, FeatureSpec, Gaussians, Mixtures
from fetools.compensation.combination import shifted
from fetools.compensation.pooling import Pooling
from fetools.compensation.state_alignments import StateAlignments

OPTIONS = fetools.MfccOptions(delta_order=2, use_energy=False)
SPEC, MFCC = FeatureSpec.from_options(OPTIONS), fetools.Mfcc(8000, OPTIONS)
FRONT_END = ["--feature-type=mfcc", "--feature-config=conf"]
LIKES = ["compute-pmc-likes", *FRONT_END]
FROM_SPEECH = ["apply-pmc", *FRONT_END, "--noise-from-speech=true"]


def hiss(level, count, seed=0):
    return np.random.default_rng(seed).normal(0, level, count)


def take(number):
    words = [np.pad(speech_like(0.4, seed=(number + n) % 6), 1200) for n in range(2)]
    return np.concatenate(words) + hiss(20, 11200, 100 + number)


CLEAN = [take(number) for number in range(12)]
NOISY = [each + hiss(600, len(each), number) for number, each in enumerate(CLEAN)]
GMM = fetools.fit_mixture(np.vstack([MFCC(each) for each in CLEAN]), 24)
STATES = Mixtures(GMM.gaussians, np.ones(24), np.ones(24, int))
TRUTH = [STATES.log_likelihoods(MFCC(each)).argmax(axis=1) for each in CLEAN]


def write_states(path, states):
    moves = np.array([[0, 1, 0], [0, 0.5, 0.5], [0, 0, 0]])
    hmms = {f"s{n}": fetools.Hmm(np.array([n]), moves) for n in range(len(states))}
    fetools.write_model(path, fetools.ModelFile.from_hmms(fetools.HmmSet(states, hmms)))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for number, samples in enumerate(NOISY):
        write_wav(f"u{number}.wav", samples)
    (tmp_path / "wav.scp").write_text("".join(f"u{n} u{n}.wav\n" for n in range(12)))
    (tmp_path / "utt2spk").write_text("".join(f"u{n} {'ab'[n % 2]}\n" for n in range(12)))
    (tmp_path / "conf").write_text("--delta-order=2\n--use-energy=false\n--sample-frequency=8000\n")
    fetools.write_table("ark:ali", {f"u{n}": states for n, states in enumerate(TRUTH)})
    write_states("model", STATES)
    return tmp_path


def true_posterior(scores, states):
    """The mean log posterior of the clean speech's own states."""
    return np.mean(scores[np.arange(len(states)), states] - np.logaddexp.reduce(scores, axis=1))


def quality(*options, model="model"):
    result = run(*LIKES, *options, model, "scp:wav.scp", "ark:likes")
    assert not messages(result, "WARNING")
    return true_posterior(np.vstack(list(load_ark("likes").values())), np.concatenate(TRUTH))


def test_a_known_noise_level_and_channel_are_recovered():
    coloured = [3 * lfilter([1, 0.5], [1], each) for each in CLEAN]
    noise, linear_map = hiss(600, 12 * 11200), SPEC.linear_map(8000)
    heard = [SPEC.observe(s + n, 8000) for s, n in zip(coloured, np.split(noise, 12), strict=True)]
    found = AdaptiveModel(STATES, linear_map).adapt(heard).environment
    offset = np.mean([MFCC(a) - MFCC(b) for a, b in zip(coloured, CLEAN, strict=True)], axis=(0, 1))
    speech_error = found.level * linear_map.level + found.channel - offset[:13]
    noise_error = (found.noise.means[0] - MFCC(noise).mean(axis=0))[:13]
    assert np.abs(linear_map.inverse @ noise_error).max() < 0.25
    assert np.abs(linear_map.inverse @ speech_error).mean() < 0.4
    assert np.ptp(linear_map.inverse @ offset[:13]) > 2


def test_pooling_and_a_second_pass_each_help():
    alone, pooled = quality(), quality("--utt2spk=ark:utt2spk")
    assert alone < pooled < quality("--utt2spk=ark:utt2spk", "--alignments=ark:ali")
    assert alone < quality("--alignments=ark:ali")


def test_neither_jobs_nor_order_change_a_matrix_and_the_order_is_kept(folder):
    words = [*LIKES, "--utt2spk=ark:utt2spk", "--alignments=ark:ali"]
    run(*words, "model", "scp:wav.scp", "ark:one")
    shell("tac wav.scp > back.scp")
    run(*words, "--num-jobs=2", "model", "scp:back.scp", "ark:two")
    one, two = load_ark("one"), load_ark("two")
    assert list(two) == list(one)[::-1] and all(np.array_equal(one[key], two[key]) for key in one)


def test_a_piece_in_another_noise_keeps_its_own_fit():
    adaptive = AdaptiveModel(STATES, SPEC.linear_map(8000))
    odd = SPEC.observe(CLEAN[0] + lfilter([1], [1, -0.95], hiss(500, 11200)), 8000)
    speaker = adaptive.adapt([odd, *(SPEC.observe(each, 8000) for each in NOISY)])
    shared = STATES.expanded(adaptive.compensated(STATES.gaussians, speaker))
    ours, pooled = adaptive.log_likelihoods(odd, speaker), shared.log_likelihoods(odd)
    assert true_posterior(ours, TRUTH[0]) > true_posterior(pooled, TRUTH[0]) + 1
    usual = SPEC.observe(NOISY[1], 8000)
    np.testing.assert_allclose(
        adaptive.log_likelihoods(usual, speaker).max(axis=1),
        shared.log_likelihoods(usual).max(axis=1),
        atol=1e-2,
    )


def test_own_fits_follow_levels_that_truly_differ_and_share_one_that_does_not():
    def fitted_levels(log_gains):
        noises = [lfilter([1], [1, 0.95 * (-1) ** n], hiss(200, 11200, n)) for n in range(12)]
        takes = [np.exp(g / 2) * (s + n) for g, s, n in zip(log_gains, CLEAN, noises, strict=True)]
        pieces = [SPEC.observe(each, 8000) for each in takes]
        pooling = Pooling(fetools.EnvironmentEstimator(STATES, SPEC.linear_map(8000)), 3, None)
        return np.array([fit.level for fit in pooling._own_fits(pieces, None)[0]])

    truth = np.repeat([-3, 0, 3], 4)
    assert np.polyfit(truth, fitted_levels(truth), 1)[0] == pytest.approx(1, abs=0.15)
    assert fitted_levels(0 * truth).std() < 0.05


def test_an_alignment_keeps_its_place_around_digital_silence(folder):
    for number, samples in enumerate(NOISY):
        write_wav(f"padded{number}.wav", np.pad(samples, (4000, 0)))
    (folder / "padded.scp").write_text("".join(f"u{n} padded{n}.wav\n" for n in range(12)))
    padded_states = {f"u{n}": np.pad(states, (50, 0), "edge") for n, states in enumerate(TRUTH)}
    fetools.write_table("ark:padded.ali", padded_states)
    pooled = "--utt2spk=ark:utt2spk"
    run(*LIKES, pooled, "--alignments=ark:padded.ali", "model", "scp:padded.scp", "ark:padded")
    scores = np.vstack([matrix[50:] for matrix in load_ark("padded").values()])
    expected = quality(pooled, "--alignments=ark:ali")
    assert true_posterior(scores, np.concatenate(TRUTH)) == pytest.approx(expected, abs=0.05)


def test_the_subtracted_mean_covers_digital_silence_as_kaldis_does():
    centred = replace(STATES, gaussians=shifted(STATES.gaussians, -MFCC(CLEAN[0]).mean(axis=0)))
    write_states("centred", centred)
    write_wav("padded.wav", padded := np.rint(np.pad(np.concatenate(NOISY), (40000, 0))))
    finding = {"noise_options": fetools.NoiseOptions(noise_from_speech=True, sample_frequency=8000)}
    found, told = (
        fetools.compensate_model("centred", "padded.wav", SPEC, test_mean=mean, **finding)
        for mean in (None, MFCC(padded, "padded").mean(axis=0)[:13])
    )
    np.testing.assert_allclose(
        found.mixtures().gaussians.means, told.mixtures().gaussians.means, atol=0.01
    )


def test_a_long_recordings_noise_is_followed():
    clean = np.concatenate(CLEAN)
    noisy = clean + hiss(np.repeat([100, 1500], len(clean) // 2), len(clean))
    adaptive, frames = AdaptiveModel(STATES, SPEC.linear_map(8000)), SPEC.observe(noisy, 8000)
    one_noise = STATES.expanded(adaptive.compensated(STATES.gaussians, adaptive.adapt([frames])))
    truth = STATES.log_likelihoods(MFCC(clean)).argmax(axis=1)
    followed, fixed = adaptive.log_likelihoods(frames), one_noise.log_likelihoods(frames)
    assert true_posterior(followed, truth) > true_posterior(fixed, truth) + 1


@pytest.mark.parametrize("method", ["extended", "vts"])
def test_digital_silence_is_set_aside_and_scored_as_a_pause(method):
    write_wav("padded.wav", np.pad(NOISY[0], 8000))
    write_wav("zeros.wav", np.zeros(8000))
    shell("printf '%s\\n' 'a u0.wav' 'b padded.wav' 'c zeros.wav' > three.scp")
    run(*LIKES, f"--method={method}", "model", "scp:three.scp", "ark:likes")
    plain, padded, zeros = (each.argmax(axis=1) for each in load_ark("likes").values())
    assert np.mean(padded[100:-100] == plain) > 0.9
    assert {*padded[:90], *zeros} <= {*np.concatenate([states[:10] for states in TRUTH])}


def test_digital_silence_in_a_noise_sample_is_set_aside():
    samples = [fetools.Audio(np.pad(hiss(600, 16000), (zeros, 0)), 8000) for zeros in (0, 8000)]
    plain, padded = (
        fetools.compensate_model(
            "model", s, SPEC, noise_options=fetools.NoiseOptions(sample_frequency=8000)
        )
        .mixtures()
        .gaussians
        for s in samples
    )
    np.testing.assert_allclose(padded.variances, plain.variances, rtol=0.02)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda states: states[1:], "the alignment has"),
        (lambda states: states + 24, "was not aligned by"),
        (lambda states: np.random.default_rng(0).integers(0, 24, len(states)), "do not fit"),
    ],
)
def test_alignments_of_something_else_are_refused(change, cause):
    fetools.write_table("ark:bad", {f"u{n}": change(states) for n, states in enumerate(TRUTH)})
    options = ["--utt2spk=ark:utt2spk", "--alignments=ark:bad"]
    assert cause in refusal(*LIKES, *options, "model", "scp:wav.scp", "ark:likes")


def test_transition_ids_and_pdf_ids_against_kaldi(kaldi):
    path = DATA / "kaldi/model/final.mdl"
    model = fetools.read_model(path)
    _, is_self_loop = model.content.transitions.by_id()
    ids = np.repeat(np.arange(1, len(is_self_loop)), 1 + 2 * is_self_loop[1:])
    fetools.write_table("ark:ids", {"key": ids})
    run("ali-to-pdf", path, "ark:ids", "ark:pdfs")
    for name in ("ark:ids", "ark:pdfs"):
        assert np.array_equal(StateAlignments(name, model).find("key"), load_ark("pdfs")["key"])


def test_the_noise_in_the_speech_serves_as_a_sample_does():
    write_wav("noise.wav", hiss(600, 32000, 99))
    assert not messages(run("apply-pmc", *FRONT_END, "model", "noise.wav", "sampled"), "WARNING")
    run(*FROM_SPEECH, "model", "scp:wav.scp", "found")
    features, truth = np.vstack([MFCC(each) for each in NOISY]), np.concatenate(TRUTH)
    clean, sampled, found = (
        true_posterior(fetools.read_model(name).mixtures().log_likelihoods(features), truth)
        for name in ("model", "sampled", "found")
    )
    assert found > 1.2 * sampled > clean / 3
    assert "--noise-from-speech=true" in refusal(
        "apply-pmc", *FRONT_END, "model", "scp:wav.scp", "out"
    )
    run("apply-pmc", "--noise-from-speech=false", *FRONT_END, "model", "scp:wav.scp", "out")


def test_a_model_whose_training_mean_is_lost():
    def centre(takes):
        return np.pad(np.vstack([MFCC(each) for each in takes]).mean(axis=0)[:13], (0, 26))

    gaussians = Gaussians(GMM.gaussians.means - centre(CLEAN), GMM.gaussians.variances)
    write_states("normalised", Mixtures(gaussians, STATES.weights, STATES.sizes))
    known = quality("--utt2spk=ark:utt2spk")
    assert quality("--utt2spk=ark:utt2spk", model="normalised") > 1.3 * known
    assert not messages(run(*FROM_SPEECH, "normalised", "scp:wav.scp", "out"), "WARNING")
    features = np.vstack([MFCC(each) for each in NOISY]) - centre(NOISY)
    scores = fetools.read_model("out").mixtures().log_likelihoods(features)
    assert true_posterior(scores, np.concatenate(TRUTH)) > 1.3 * known


def test_a_model_for_each_speaker_is_the_one_from_their_speech_alone(folder):
    run(*FROM_SPEECH, "--utt2spk=ark:utt2spk", "model", "scp:wav.scp", "{speaker}.mmf")
    run(*FROM_SPEECH, "model", "scp:sed -n 2~2p wav.scp |", "alone")
    assert (
        (folder / "b.mmf").read_bytes()
        == (folder / "alone").read_bytes()
        != (folder / "a.mmf").read_bytes()
    )
    shell("sed -i 's|b$|../b|' utt2spk")
    words = [*FROM_SPEECH, "--utt2spk=ark:utt2spk", "model", "scp:wav.scp", "{speaker}.new"]
    assert "cannot name a file" in refusal(*words) and not list(folder.glob("*.new"))


def test_segments_are_all_that_is_heard(folder):
    write_wav("long.wav", np.concatenate([hiss(9000, 8000), NOISY[0]]))
    (folder / "segments").write_text("u0 long 1.0 2.4\n")
    cut = run(*FROM_SPEECH, "--segments=segments", "model", "long.wav", "-").stdout
    assert cut == run(*FROM_SPEECH, "model", "u0.wav", "-").stdout
