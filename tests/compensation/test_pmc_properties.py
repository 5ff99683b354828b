"""What compensation must do in its limits, against closed forms, and against Monte Carlo."""

from functools import partial

import numpy as np
import pytest
from support import speech_like

import fetools
from fetools import CompensationOptions, FetoolsError, Gaussians, LinearMap, Mixtures, compensate
from fetools.dsp.mel import dct_matrix, lifter

METHODS = ["extended", "sampling", "lognormal", "weighted", "vts", "logadd"]
FRONT_ENDS = {
    "mfdwc": fetools.Mfdwc(8000),
    "c0": fetools.Mfcc(8000, fetools.MfccOptions(use_energy=False, htk_compat=True)),
    "energy": fetools.Mfcc(8000),
    "magnitudes": fetools.Fbank(8000, fetools.FbankOptions(use_power=False, use_energy=True)),
}


def one(gaussians):
    return Mixtures(gaussians, np.ones(1), np.ones(1, int))


def frames(front_end, linear_map, samples):
    return fetools.add_deltas(front_end.log_bands(samples) @ linear_map.forward.T, 2)


def scene(name="mfdwc", noise_level=0.0):
    """Six Gaussians of speech and one of noise, fitted to synthetic audio, and their map."""
    front_end = FRONT_ENDS[name]
    linear_map = front_end.linear_map()
    talk = np.concatenate([speech_like(seed=seed) for seed in range(4)])
    speech = fetools.fit_mixture(frames(front_end, linear_map, talk), 6).gaussians
    hiss = np.random.default_rng(0).normal(0, 500, 16000)
    noise = fetools.fit_mixture(frames(front_end, linear_map.for_noise(), hiss)).gaussians
    noise.means[:, : linear_map.for_noise().dim] += noise_level * linear_map.for_noise().level
    return speech, one(noise), linear_map


def apply(speech, noise, linear_map, **options):
    return compensate(speech, noise, linear_map, CompensationOptions(**options)).gaussians


def assert_equal(ours, expected, tolerance=1e-9):
    np.testing.assert_allclose(ours.means, expected.means, rtol=tolerance, atol=tolerance)
    np.testing.assert_allclose(ours.variances, expected.variances, rtol=tolerance)


@pytest.mark.parametrize("name", FRONT_ENDS)
def test_the_map_gives_the_features_and_keeps_a_flat_spectrum_flat(name):
    front_end, samples = FRONT_ENDS[name], speech_like()
    linear_map = front_end.linear_map()
    mapped = front_end.log_bands(samples) @ linear_map.forward.T
    np.testing.assert_allclose(mapped, front_end(samples), atol=2e-4)
    np.testing.assert_allclose(
        linear_map.forward @ linear_map.inverse, np.eye(linear_map.dim), atol=1e-9
    )
    np.testing.assert_allclose(linear_map.for_noise().inverse @ linear_map.for_noise().level, 1)


def test_the_mfdwc_matrix(test_data):
    linear_map = FRONT_ENDS["mfdwc"].linear_map()
    listed = np.loadtxt(test_data / "methods/mfdwc-transform.txt")
    np.testing.assert_allclose(linear_map.forward, listed, atol=1e-9)
    np.testing.assert_allclose(linear_map.level, [2**2.5] * 2 + [0] * 15, atol=1e-9)


@pytest.mark.parametrize("raw_energy", [True, False])
def test_the_level_is_recovered_from_the_energy(raw_energy):
    front_end = fetools.Mfcc(8000, fetools.MfccOptions(raw_energy=raw_energy))
    samples = np.random.default_rng(0).normal(0, 500, 40000)
    bands, _ = front_end.linear_map().to_bands(front_end(samples).astype(float))
    assert abs((bands - front_end.log_bands(samples)).mean()) < 0.15


@pytest.mark.parametrize("weight", [0, 0.2])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", FRONT_ENDS)
class TestLimits:
    def test_faint_noise_changes_nothing(self, name, method, weight):
        speech, noise, linear_map = scene(name, -100)
        assert_equal(
            apply(speech, noise, linear_map, method=method, variance_weight=weight), speech
        )

    def test_loud_noise_is_all_that_is_left(self, name, method, weight):
        speech, noise, linear_map = scene(name, 100)
        noisy, dim = (
            apply(speech, noise, linear_map, method=method, variance_weight=weight),
            linear_map.dim,
        )
        means, variances = (
            np.tile(part.reshape(3, -1)[:, :dim].ravel(), (6, 1))
            for part in (noise.gaussians.means, noise.gaussians.variances * (1 + weight))
        )
        if method == "logadd":
            means[:, dim:], variances = speech.means[:, dim:], speech.variances
        assert_equal(noisy, Gaussians(means, variances), 1e-8)

    def test_a_common_gain_only_moves_the_level(self, name, method, weight):
        options = {"method": method, "variance_weight": weight}
        expected = apply(*scene(name), **options)
        speech, noise, linear_map = scene(name, np.log(7))
        expected.means[:, : linear_map.dim] += np.log(7) * linear_map.level
        assert_equal(apply(speech, noise, linear_map, gain=7, **options), expected)


def test_the_papers_rule_for_deltas_has_the_same_limit():
    speech, noise, linear_map = scene(noise_level=-100)
    assert_equal(apply(speech, noise, linear_map, method="lognormal", delta_rule="tufekci"), speech)


def test_derivatives_can_be_left_alone():
    speech, noise, linear_map = scene()
    noisy = apply(speech, noise, linear_map, method="weighted", delta_rule="none")
    np.testing.assert_array_equal(noisy.variances[:, 17:], speech.variances[:, 17:])
    np.testing.assert_array_equal(
        noisy.means[:, :17], apply(*scene(), method="weighted").means[:, :17]
    )


@pytest.mark.parametrize("name", FRONT_ENDS)
def test_weighted_runs_from_lognormal_to_vts(name):
    parts = scene(name)
    assert_equal(apply(*parts, method="weighted", contraction=1), apply(*parts, method="lognormal"))
    assert_equal(
        apply(*parts, method="weighted", contraction=1e6), apply(*parts, method="vts"), 1e-4
    )


@pytest.mark.parametrize("method", [name for name in METHODS if name != "sampling"])
def test_liftering_and_reordering_commute(method):
    random, order = np.random.default_rng(0), np.roll(np.arange(13), -1)
    plain, weights = dct_matrix(13, 23), lifter(13, 22)
    speech, noise = (
        Gaussians(random.normal(0, 2, (n, 13)), random.uniform(0.2, 2, (n, 13))) for n in (4, 1)
    )

    def liftered(gaussians):
        return Gaussians(
            (gaussians.means * weights)[:, order], (gaussians.variances * weights**2)[:, order]
        )

    expected = liftered(apply(speech, one(noise), LinearMap.from_matrix(plain), method=method))
    other = LinearMap.from_matrix((plain * weights[:, None])[order])
    assert_equal(apply(liftered(speech), one(liftered(noise)), other, method=method), expected)


def test_sampling_agrees_with_independent_draws():
    speech, noise, linear_map = scene()
    random, forward, inverse = np.random.default_rng(1), linear_map.forward, linear_map.inverse

    def draw(gaussian):
        values = random.normal(gaussian.means, np.sqrt(gaussian.variances), (100_000, 51))
        return values.reshape(-1, 3, 17) @ inverse.T

    noisy, drawn_noise = apply(speech, noise, linear_map, method="sampling"), draw(noise.gaussians)
    mean_errors, variance_errors = [], []
    for index in range(len(speech)):
        drawn = draw(speech[index : index + 1])
        share = 1 / (1 + np.exp(drawn_noise[:, :1] - drawn[:, :1]))
        bands = share * drawn + (1 - share) * drawn_noise
        bands[:, 0] = np.logaddexp(drawn[:, 0], drawn_noise[:, 0])
        truth = (bands @ forward.T).reshape(-1, 51)
        mean_errors.append((noisy.means[index] - truth.mean(axis=0)) / truth.std(axis=0))
        variance_errors.append(np.log(noisy.variances[index] / truth.var(axis=0)))
    assert np.sqrt(np.mean(np.square(mean_errors))) < 0.01
    assert np.sqrt(np.mean(np.square(variance_errors))) < 0.04


@pytest.mark.parametrize(
    ("options", "expected", "tolerance"),
    [
        ({"method": "vts"}, [2.3133, 0.3655, 0.5525, 0.1141], 1e-4),
        ({"method": "lognormal"}, [2.3529, 0.3991, 0.7449, 0.1315], 1e-4),
        ({"method": "lognormal", "delta_rule": "tufekci"}, [2.3529, 0.4321, 0.7449, 0.1573], 1e-4),
        ({"method": "weighted"}, [2.3341, 0.3728, 0.5951, 0.1176], 1e-4),
        ({"method": "sampling", "num_samples": 200_000}, [2.429, 0.345, 0.525, 0.127], 2e-3),
    ],
)
def test_one_band_worked_by_hand(options, expected, tolerance):
    speech = Gaussians(np.array([[2, 0.5]]), np.array([[1, 0.2]]))
    noise = Gaussians(np.array([[1.0, 0]]), np.array([[0.25, 0.1]]))
    noisy = apply(speech, one(noise), LinearMap.from_matrix(np.eye(1)), **options)
    assert [*noisy.means[0], *noisy.variances[0]] == pytest.approx(expected, abs=tolerance)


def test_magnitudes_add_as_powers():
    speech, noise = (Gaussians(np.log([[value]]), np.ones((1, 1))) for value in (3.0, 4.0))
    noisy = apply(
        speech, one(noise), LinearMap.from_matrix(np.eye(1), power=False), method="logadd"
    )
    assert np.exp(noisy.means[0, 0]) == pytest.approx(5)


@pytest.mark.parametrize("method", METHODS)
def test_very_broad_gaussians_stay_finite_and_above_the_floor(method):
    speech, noise, linear_map = scene()
    broad = Gaussians(speech.means, speech.variances * 300)
    noisy = apply(broad, noise, linear_map, method=method)
    floor = 1 / (1 / broad.variances + 1 / noise.gaussians.variances)
    assert np.isfinite([noisy.means, noisy.variances]).all()
    assert (noisy.variances >= floor * (1 - 1e-9)).all()


def test_sampling_depends_on_the_seed_but_not_on_the_order():
    speech, noise, linear_map = scene()
    draw = partial(apply, noise=noise, linear_map=linear_map, method="sampling")
    noisy, backwards = draw(speech), np.arange(6)[::-1]
    assert_equal(draw(speech[backwards])[backwards], noisy, 1e-12)
    assert not np.array_equal(draw(speech, seed=1).means, noisy.means)


def test_each_gaussian_meets_each_of_the_noise():
    speech, quiet, linear_map = scene()
    pair = [quiet.gaussians, scene(noise_level=3)[1].gaussians]
    both = Gaussians(np.vstack([g.means for g in pair]), np.vstack([g.variances for g in pair]))
    noisy = compensate(speech, Mixtures(both, np.array([0.3, 0.7]), np.array([2])), linear_map)
    assert noisy.weights.tolist() == [0.3, 0.7] * 6 and noisy.sizes.tolist() == [2] * 6
    assert_equal(noisy.gaussians[1::2], apply(speech, one(pair[1]), linear_map))


def test_a_matrix_that_loses_the_level_is_warned_of(caplog):
    gaussian = Gaussians(np.zeros((1, 4)), np.ones((1, 4)))
    apply(gaussian, one(gaussian), LinearMap.from_matrix(dct_matrix(5, 23)[1:]))
    assert "depend on the level" in caplog.text


def test_too_few_draws_are_refused():
    with pytest.raises(FetoolsError, match="--num-samples=50 is too few"):
        apply(*scene(), method="sampling", num_samples=50)


def test_the_discriminative_test_in_closed_form():
    gaussians = Gaussians(np.array([[0.0], [2], [10]]), np.ones((3, 1)))
    stretches = {"a": np.zeros((5, 1)), "b": np.full((3, 1), 3.0), "c": np.full((1, 1), 5.0)}
    results = fetools.discriminative_test(gaussians, stretches)
    assert results == {
        "a": ("b", pytest.approx(2)),
        "b": ("a", pytest.approx(4)),
        "c": ("b", pytest.approx(-8)),
    }
