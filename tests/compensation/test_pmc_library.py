"""compensate_model beside apply-pmc, and the estimate of the environment."""

import pickle
import shutil
import tracemalloc

import numpy as np
import pytest
from support import DATA, load_ark, messages, run, speech_like, write_wav

import fetools
import htk_io

WORDS = np.concatenate([np.pad(speech_like(seed=seed), 2000) for seed in range(6)])
AT_8_KHZ = fetools.NoiseOptions(sample_frequency=8000)
TALK = WORDS + np.random.default_rng(1).normal(0, 10, len(WORDS))  # with pauses, as speech has
HISS = np.rint(np.random.default_rng(0).normal(0, 300, len(TALK) + 1))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Kaldi's model of MFCC less their mean, an HTK set in htk/, and noise.wav."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(DATA / "kaldi/model", tmp_path, dirs_exist_ok=True)
    shutil.copytree(DATA / "htk/models/tied_states", "htk")
    with open("htk/config", "a") as config:
        config.write("\nENORMALISE = F\nSOURCERATE = 1250\n")
    write_wav("noise.wav", HISS[:16000])
    (tmp_path / "test.cmvn").write_text(f"[\n 34 {'-4 ' * 12} 2\n {'0 ' * 14} ]")
    return tmp_path


KALDI_WORDS = "--feature-type=mfcc", "--feature-config=mfcc.conf", "--train-cmvn=train.cmvn"


def test_a_normalised_kaldi_model_has_the_commands_bytes(folder):
    words = *KALDI_WORDS, "--test-cmvn=test.cmvn", "final.mdl", "noise.wav", "-"
    expected, model = run("apply-pmc", *words).stdout, fetools.read_model("final.mdl")
    before, spec = model.encode(), fetools.FeatureSpec.from_config("mfcc", "mfcc.conf")
    for noise, features, test_mean in [
        ("noise.wav", spec, "test.cmvn"),
        (fetools.read_audio("noise.wav"), fetools.MfccOptions(dither=0), [17] + [-2] * 12),
        (
            fetools.read_utterances("noise.wav"),
            pickle.loads(pickle.dumps(spec)),
            folder / "test.cmvn",
        ),
    ]:
        noisy = fetools.compensate_model(
            model,
            noise,
            features,
            train_mean="train.cmvn",
            test_mean=test_mean,
            noise_options=AT_8_KHZ,
        )
        assert noisy.encode() == expected != before == model.encode()


def test_an_htk_set_has_the_commands_bytes(folder):
    words = "--feature-config=htk/config", "--noise-gaussians=2", "htk/hmmdefs", "noise.wav", "-"
    expected, model = run("apply-pmc", *words).stdout, fetools.read_model("htk/hmmdefs")
    before, two = model.encode(), fetools.NoiseOptions(noise_gaussians=2)
    for features in ("htk/config", htk_io.read_config("htk/config")):
        noisy = fetools.compensate_model(model, "noise.wav", features, noise_options=two)
        assert noisy.encode() == expected != before == model.encode()


def test_the_library_has_the_commands_checks(folder):
    model, options = fetools.read_model("final.mdl"), fetools.MfccOptions()
    with pytest.raises(fetools.FetoolsError, match="the means are normalised"):
        fetools.compensate_model(model, "noise.wav", options, noise_options=AT_8_KHZ)
    (folder / "final.mat").touch()
    with pytest.raises(fetools.FetoolsError, match=r"final\.mat"):
        fetools.compensate_model(model, "noise.wav", options)
    with pytest.raises(fetools.FetoolsError, match="sample rate"):
        fetools.compensate_model(model, "noise.wav", options, read_model_folder=False)
    with pytest.raises(fetools.FetoolsError, match="need their rate"):
        fetools.compensate_model("htk/hmmdefs", HISS, "htk/config")
    with pytest.raises(fetools.FetoolsError, match="is for 8000 Hz"):
        fetools.FeatureSpec.from_config("mfcc", "mfcc.conf").observe(HISS, 16000)


def test_a_gain_of_one_is_obeyed_and_an_unused_mean_is_warned_of(folder):
    write_wav("loud.wav", 4 * fetools.read_audio(DATA / "kaldi/wav/one0.wav").samples // 2)
    results = [
        run("compute-pmc-likes", *KALDI_WORDS, word, "final.mdl", "loud.wav", f"ark:{name}")
        for name, word in enumerate(["--gain=1", "--estimate-gain=false", "--test-cmvn=nowhere"])
    ]
    given, fixed, estimated = (load_ark(name)["loud"] for name in "012")
    assert np.array_equal(given, fixed) and np.abs(given - estimated).max() > 1
    assert [len(messages(result, "WARNING")) for result in results] == [0, 0, 1]


def test_the_noisy_speech_is_not_held(folder):
    write_wav("noisy.wav", np.tile(TALK + HISS[1:], 10))
    peaks = []
    for minutes in (12, 36):
        (folder / "list").write_text("".join(f"u{n} noisy.wav\n" for n in range(minutes)))
        tracemalloc.start()
        fetools.compensate_model(
            fetools.ModelFile.from_mixture(fetools.fit_mixture(fetools.Mfcc(8000)(TALK), 2)),
            "noise.wav",
            fetools.MfccOptions(),
            noise_options=fetools.NoiseOptions(noisy_speech="scp:list", sample_frequency=8000),
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


@pytest.mark.parametrize("path", ["final.mdl", "htk/hmmdefs"])
def test_each_gaussian_keeps_the_weights_that_it_is_given(path, folder):
    model = fetools.read_model(path)
    old, random = model.mixtures(), np.random.default_rng(0)

    def change(gaussians):
        sizes = 1 + np.arange(len(gaussians)) % 3
        weights = np.concatenate([random.dirichlet(np.full(size, 5)) for size in sizes])
        return fetools.Mixtures(gaussians[np.repeat(np.arange(len(sizes)), sizes)], weights, sizes)

    model.replace_gaussians(change)
    new, frames = model.mixtures(), old.gaussians.means[:20]
    np.testing.assert_allclose(new.log_likelihoods(frames), old.log_likelihoods(frames), rtol=1e-5)
    assert len(np.unique(new.weights.round(6))) > len(old.gaussians)


class TestEnvironment:
    @pytest.fixture(params=[fetools.MfdwcOptions, fetools.MfccOptions])
    def task(self, request):
        spec = fetools.FeatureSpec.from_options(request.param(delta_order=1, dither=0))
        front_end = fetools.Mfdwc if request.param is fetools.MfdwcOptions else fetools.Mfcc
        speech = fetools.fit_mixture(front_end(8000, delta_order=1)(TALK), 32)
        return spec, speech, spec.linear_map(8000)

    @pytest.mark.parametrize(("gain", "tolerance"), [(0.25, 0.25), (1, 0.25), (9, 0.8)])
    def test_the_noise_and_level_of_audio_are_found(self, gain, tolerance, task):
        spec, speech, linear_map = task
        frames = spec.observe(TALK * gain**0.5 + HISS[1:] / 3, 8000)
        found = fetools.estimate_environment(frames, speech, linear_map, num_iters=10)
        to_bands, truth = linear_map.for_noise().inverse, spec.observe(HISS / 3, 8000)
        error = to_bands @ (found.noise.means[0] - truth.mean(axis=0))[: to_bands.shape[1]]
        assert np.abs(error).mean() < tolerance  # 1 dB, or 3.5 dB for a noise near the pauses' own
        level = found.level + (linear_map.inverse @ found.channel).mean()
        assert level == pytest.approx(np.log(gain), abs=0.4)

    def test_all_is_recovered_from_draws_of_the_model_itself(self):
        random = np.random.default_rng(0)
        means = np.vstack([np.zeros((4, 8)), random.uniform(7, 15, (12, 8))])  # pauses, and speech
        gaussians = fetools.Gaussians(means, np.full(means.shape, 0.05))
        speech = fetools.Mixtures(gaussians, np.full(16, 1 / 16), np.array([16]))
        noise, offset = np.linspace(11, 8, 8), 1.5 + np.linspace(-0.8, 0.8, 8)
        clean = random.normal(means[random.integers(16, size=3000)] + offset, 0.05**0.5)
        frames = np.logaddexp(clean, random.normal(noise, 0.1**0.5, clean.shape))
        identity = fetools.LinearMap.from_matrix(np.eye(8))
        found = fetools.estimate_environment(frames, speech, identity, num_iters=20)
        np.testing.assert_allclose(found.noise.means[0], noise, atol=0.05)
        np.testing.assert_allclose(found.noise.variances[0], 0.1, rtol=0.2)
        np.testing.assert_allclose(found.level + found.channel, offset, atol=0.05)

    def test_a_known_channel_is_found(self):
        spec = fetools.FeatureSpec.from_options(fetools.MfdwcOptions(delta_order=1))
        speech, linear_map = (
            fetools.fit_mixture(spec.observe(TALK, 8000), 32),
            spec.linear_map(8000),
        )
        filtered = np.convolve(TALK, [1, 0.7])[:-1]
        truth = (spec.observe(filtered, 8000) - spec.observe(TALK, 8000)).mean(axis=0)[:17]
        frames = spec.observe(filtered + HISS[1:] / 100, 8000)
        found = fetools.estimate_environment([frames] * 10, speech, linear_map, num_iters=20)
        error = linear_map.inverse @ (found.channel + found.level * linear_map.level - truth)
        assert np.abs(error).mean() < 0.15 * np.ptp(linear_map.inverse @ truth) / 2

    def test_statistics_add(self, task):
        spec, speech, linear_map = task
        frames = spec.observe(TALK + HISS[1:], 8000)
        estimator = fetools.EnvironmentEstimator(speech, linear_map)
        start = estimator.start(frames)
        parts = sum(estimator.accumulate(part, start) for part in np.array_split(frames, 3))
        stepped = estimator.update(start, parts)
        whole = fetools.estimate_environment(frames, speech, linear_map, num_iters=1)
        np.testing.assert_allclose(stepped.noise.means, whole.noise.means, atol=1e-5)
        np.testing.assert_allclose(stepped.noise.variances, whole.noise.variances, rtol=1e-5)
        np.testing.assert_allclose(stepped.channel, whole.channel, atol=1e-5)
        np.testing.assert_allclose(estimator.posteriors(frames, stepped).sum(axis=1), 1, 1e-5)


def test_a_map_of_integers_compensates_as_one_of_floats():
    speech = fetools.Gaussians(np.array([[0.3, 1.7]]), np.array([[0.5, 0.25]]))
    noise = fetools.Mixtures(speech, np.ones(1), np.ones(1, int))
    maps = (fetools.LinearMap(*[np.eye(2, dtype=kind)] * 2) for kind in (int, float))
    found, expected = (fetools.compensate(speech, noise, each).gaussians for each in maps)
    np.testing.assert_array_equal(found.means, expected.means)


def test_long_audio_is_observed_in_blocks_as_it_would_be_whole():
    spec = fetools.FeatureSpec.from_options(fetools.MfccOptions(delta_order=2))
    samples = np.resize(TALK + HISS[1:], 100 * 8000)
    whole, observed = spec.observe(samples, 8000), spec.observe_sound(samples, 8000)
    np.testing.assert_allclose(observed.frames, whole, atol=1e-4)
    np.testing.assert_allclose(observed.static_sum / len(whole), whole[:, :13].mean(0), atol=1e-3)
    samples[40 * 8000 : 85 * 8000] = 0  # more than a block of silence
    observed = spec.observe_sound(samples, 8000)
    statics = spec.observe(samples, 8000, delta_order=0)[observed.is_sound]
    np.testing.assert_allclose(observed.frames, fetools.add_deltas(statics), atol=1e-4)


def test_features_that_lack_the_true_c0_are_refused_with_the_remedy():
    mfcc = fetools.Mfcc(8000)
    frames, linear_map = mfcc(TALK), mfcc.linear_map()
    speech, noise = fetools.fit_mixture(frames, 2), fetools.fit_mixture(mfcc(HISS))
    for call in (
        lambda: fetools.AdaptiveModel(speech, linear_map).log_likelihoods(frames),
        lambda: fetools.gain_from_model(frames, noise, speech, linear_map),
        lambda: fetools.estimate_environment(frames, speech, linear_map),
        lambda: fetools.compensate(speech.gaussians, noise, linear_map),
    ):
        with pytest.raises(fetools.FetoolsError, match=r"true C0.*FeatureSpec\.observe"):
            call()
