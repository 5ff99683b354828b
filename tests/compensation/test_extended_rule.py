"""The default rule, with all that a spec tells it, against its limits and against real sums."""

from dataclasses import replace

import numpy as np
import pytest
from support import speech_like

import fetools
import htk_io
from fetools import CompensationOptions, FeatureSpec, Gaussians, Mixtures, compensate
from fetools.compensation.band_gaussians import BandGaussians
from fetools.compensation.methods import extended
from fetools.models.quick_scorer import QuickScorer

TALK = np.concatenate([speech_like(seed=seed) for seed in range(4)])
HISS = np.random.default_rng(0).normal(0, 500, 160_000)


def htk_spec(settings):
    config = f"TARGETKIND = FBANK_D_A TARGETRATE = 100000 USEPOWER = T {settings}"
    return FeatureSpec.from_options(htk_io.parse_config(config.encode()))


def scene(options):
    spec = FeatureSpec.from_options(options)
    speech = fetools.fit_mixture(fetools.Mfcc(8000, options)(TALK), 6).gaussians
    return speech, fetools.fit_mixture(spec.observe(HISS, 8000)), spec.linear_map(8000)


@pytest.mark.parametrize("use_energy", [True, False])
def test_a_faint_noise_changes_nothing_and_a_loud_one_is_all_that_is_left(use_energy):
    speech, noise, linear_map = scene(fetools.MfccOptions(delta_order=3, use_energy=use_energy))
    heard = (each.reshape(4, -1)[:, :13].ravel() for each in vars(noise.gaussians).values())
    for level, expected in [(100, speech), (-100, Gaussians(*heard))]:
        options = CompensationOptions(gain=np.exp(level))
        noisy = compensate(speech, noise, linear_map, options).gaussians
        noisy.means[:, :13] -= max(level, 0) * linear_map.level
        assert np.allclose(noisy.means, expected.means, atol=1e-4)
        assert np.allclose(noisy.variances, expected.variances, rtol=1e-4)


def test_with_no_smoothing_or_phase_the_statics_and_variances_are_those_of_vts(monkeypatch):
    monkeypatch.setattr(extended, "_SMOOTHING", 0)
    speech, noise, linear_map = scene(fetools.MfccOptions(delta_order=2))
    bare = replace(linear_map, steady_covariances=None)
    ours, vts = (
        compensate(speech, noise, bare, CompensationOptions(method=name)).gaussians
        for name in ("extended", "vts")
    )
    np.testing.assert_allclose(ours.means[:, :13], vts.means[:, :13], atol=1e-9)
    np.testing.assert_allclose(ours.variances, vts.variances)


def test_the_bands_variances_are_the_diagonal_of_their_covariance():
    speech, _, linear_map = scene(fetools.MfccOptions())
    bands = BandGaussians(speech, linear_map)
    diagonal = np.diagonal(bands.covariance_in_bands(0), axis1=1, axis2=2)
    np.testing.assert_allclose(bands.variances_in_bands(), diagonal)


@pytest.mark.parametrize(
    ("settings", "spreads"),
    [("", (3.4, 13.6)), ("DELTAWINDOW = 3 ACCWINDOW = 1", (7, 16)), ("SIMPLEDIFFS = T", (4, 16))],
)
def test_the_spreads_of_htks_derivatives(settings, spreads):
    """Regression has sum(t^4) / sum(t^2). Two filters in a row have twice the sum of theirs."""
    assert htk_spec(settings).linear_map(8000).delta_spreads == pytest.approx(spreads, rel=1e-4)


@pytest.mark.parametrize("window", [1, 2, 3, 4])
def test_derivatives_of_speech_that_rises_out_of_noise_against_real_paths(window):
    """Paths through log(exp(s) + 1), and then through the filters themselves."""
    spec = FeatureSpec.from_options(fetools.FbankOptions(delta_order=2, delta_window=window))
    linear_map = replace(spec.linear_map(8000), steady_covariances=None)
    random, times = np.random.default_rng(0), np.arange(-8, 9)[:, None]
    level, slope, bend = random.normal(size=(3, 23)) * [[2], [1.4 / window], [0.8 / window**2]]
    path = level + slope * times + bend * times**2 / 2
    draws = path[:, None] + random.normal(0, 1, (2000, 23))
    truth = fetools.add_deltas(np.logaddexp(draws, 0).mean(axis=1), 2, window)[8]
    speech = Gaussians(fetools.add_deltas(path, 2, window)[8:9], np.ones((1, 69)))
    noise = Mixtures(
        Gaussians(np.zeros((1, 69)), np.full((1, 69), 1e-6)), np.ones(1), np.ones(1, int)
    )
    ours, linear = (
        compensate(speech, noise, linear_map, CompensationOptions(method=name)).gaussians.means[0]
        for name in ("extended", "sampling")
    )
    for order in (slice(23, 46), slice(46, 69)):
        assert np.std((ours - truth)[order]) < 0.75 * np.std((linear - truth)[order])


def test_the_phase_term_against_two_real_noises_added():
    spec = FeatureSpec.from_options(fetools.FbankOptions(dither=0))
    one, other, both = (
        fetools.fit_mixture(spec.observe(each, 8000))
        for each in (HISS, HISS[::-1], HISS + HISS[::-1])
    )
    noisy = compensate(one.gaussians, other, spec.linear_map(8000)).gaussians
    assert np.mean(noisy.variances / both.gaussians.variances) == pytest.approx(1, abs=0.1)
    assert np.mean(noisy.means - both.gaussians.means) == pytest.approx(0, abs=0.04)


@pytest.mark.parametrize("options", [{"seed": 0}, {"num_samples": 900}])
def test_an_option_of_sampling_needs_that_method(options):
    with pytest.raises(fetools.FetoolsError, match="add --method=sampling"):
        CompensationOptions(**options)


def test_quick_scores_are_the_exact_ones_near_a_frames_best():
    random, sizes = np.random.default_rng(0), np.array([3, 1, 5, 2, 5, 1])
    gaussians = Gaussians(random.normal(100, 2, (17, 9)), random.uniform(0.3, 2, (17, 9)))
    states, frames = (
        Mixtures(gaussians, np.repeat(1 / sizes, sizes), sizes),
        random.normal(100, 2, (50, 9)),
    )
    exact = states.log_likelihoods(frames)
    is_near = exact > exact.max(axis=1, keepdims=True) - 60
    np.testing.assert_allclose(QuickScorer(states)(frames)[is_near], exact[is_near], atol=1e-3)
    far = frames + np.linspace(0, 30, 50)[:, None]
    exact = states.log_likelihoods(far)
    floors = exact.max(axis=1, keepdims=True) - 80
    assert (exact < floors - 10).any()
    np.testing.assert_allclose(QuickScorer(states)(far), np.maximum(exact, floors), atol=0.05)
