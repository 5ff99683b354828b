"""The mathematics of compensation from examples, against maps that are known."""

import numpy as np
import pytest
from scipy.stats import norm

from fetools.compensation.any_model.adaptation import fmllr, mllr_adapted
from fetools.compensation.any_model.posteriors import pruned_posteriors
from fetools.compensation.any_model.regression import Regression, classes_of, with_ones
from fetools.compensation.any_model.takes import Take, TakeSample
from fetools.models.gaussians import Gaussians

RANDOM = np.random.default_rng(0)
MODEL = Gaussians(RANDOM.normal(0, 8, (40, 4)), RANDOM.uniform(0.5, 1.5, (40, 4)))
WEIGHTS = np.full(40, 1 / 40)
OWNERS = RANDOM.integers(36, size=20_000)  # the last four Gaussians get no frames
FRAMES = RANDOM.normal(MODEL.means[OWNERS], np.sqrt(MODEL.variances[OWNERS]))
MATRIX, OFFSET = np.eye(4) + RANDOM.normal(0, 0.02, (4, 4)), RANDOM.normal(0, 0.4, 4)


def test_the_posteriors_are_those_of_bayes_rule():
    densities = norm.pdf(FRAMES[:200, None], MODEL.means, np.sqrt(MODEL.variances)).prod(axis=2)
    found = pruned_posteriors(MODEL, WEIGHTS, FRAMES[:200]).toarray()
    np.testing.assert_allclose(found, densities / densities.sum(axis=1)[:, None], atol=0.02)


def test_regression_finds_a_linear_map_even_for_gaussians_that_have_no_frames():
    noisy = FRAMES @ (0.6 * MATRIX) + OFFSET + np.random.default_rng(1).normal(0, 0.7, FRAMES.shape)
    shares = pruned_posteriors(MODEL, WEIGHTS, FRAMES)
    found = Regression(classes_of(MODEL), shares, FRAMES, noisy)(MODEL)
    np.testing.assert_allclose(found.means, MODEL.means @ (0.6 * MATRIX) + OFFSET, atol=0.2)
    np.testing.assert_allclose(found.variances, MODEL.variances @ (0.6 * MATRIX) ** 2 + 0.49, 0.2)


def test_regression_on_equal_pairs_changes_nothing():
    shares = pruned_posteriors(MODEL, WEIGHTS, FRAMES)
    found = Regression(classes_of(MODEL), shares, FRAMES, FRAMES)(MODEL)
    np.testing.assert_allclose(
        np.r_[found.means, found.variances], np.r_[MODEL.means, MODEL.variances]
    )


def test_mllr_and_fmllr_find_a_speakers_transform():
    moved = FRAMES @ MATRIX + OFFSET
    adapted = mllr_adapted(MODEL, WEIGHTS, moved)
    np.testing.assert_allclose(adapted.means, MODEL.means @ MATRIX + OFFSET, atol=0.08)
    matrix = fmllr(MODEL, pruned_posteriors(MODEL, WEIGHTS, FRAMES), moved)
    np.testing.assert_allclose(with_ones(moved) @ matrix, FRAMES, atol=0.1)


@pytest.mark.parametrize("seconds", [3, 70])
def test_the_sample_of_takes_is_bounded_and_does_not_depend_on_their_order(seconds):
    def chosen(keys):
        sample = TakeSample(100)
        for key in keys:
            sample.add(key, Take(key, "", np.zeros(100 * seconds)))
        assert 150 < sum(len(take.samples) for take in sample.takes) / 100 <= 180
        return [take.key for take in sample.takes]

    keys = list(map(str, range(300)))
    assert chosen(keys) == chosen(keys[::-1])
