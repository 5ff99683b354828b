"""The switches for the comparisons in section 10.1 of the paper."""

import numpy as np
import pytest
import wpdam_reference as reference
from wpdam_corpus import corpus, spoken, white_noise

import fetools
from fetools.frontends.wpdam import WpdamSettings
from fetools.frontends.wpdam.lda import LdaStatistics
from fetools.frontends.wpdam.preprocessing import Waveform
from fetools.frontends.wpdam.statics import measure
from fetools.frontends.wpdam.theta import CANDIDATES, fit_theta

CLEAN = spoken(1, 2).astype(float)
NOISY = CLEAN + white_noise(len(CLEAN) / 8000 + 1, 300)[: len(CLEAN)]
COEFFICIENTS = reference.decompose(reference.frames_of(NOISY), 7)
HELD = reference.held(reference.donoho(COEFFICIENTS, 3.45), reference.energy_detector(COEFFICIENTS))
EXAMPLES = [fetools.WpdamExample(key, audio, 8000, [key[:2]]) for key, audio in corpus(3).items()]


def assert_energies(coefficients, nodes=reference.TREE_1, **options):
    settings = WpdamSettings(recipe="words", fix_level=False, **options).with_defaults()
    ours = measure(Waveform(NOISY, 8000, settings), settings, {}).energies
    expected = reference.energies_of((coefficients**2).sum(axis=2), [*nodes, (0, 0)])
    # A coefficient that lies on a hard threshold may round to either side.
    assert np.isclose(ours, expected, rtol=1e-2, atol=1).mean() > 0.999


def test_the_hard_and_the_soft_threshold():
    excess = np.abs(COEFFICIENTS) - HELD[..., None]
    assert_energies(COEFFICIENTS * (excess > 0), shrinkage="hard")
    assert_energies(np.maximum(excess, 0), shrinkage="soft")


def test_the_universal_threshold_comes_from_the_finest_details():
    deviation = np.median(np.median(np.abs(COEFFICIENTS[:, 64:]), axis=(1, 2))) / 0.6745
    shrunk = reference.shrunk(COEFFICIENTS, np.full_like(HELD, 3.45 * deviation))
    assert_energies(shrunk, threshold_rule="universal")


def test_the_unvoiced_tree_alone():
    assert_energies(reference.shrunk(COEFFICIENTS, HELD), reference.TREE_2, tree="unvoiced")


def test_the_cepstra_alone():
    options = fetools.WpdamTrainerOptions(energies=False, lda_dim=6)
    model = fetools.train_wpdam(EXAMPLES, options)
    assert model.lda.shape == (6, 30) and fetools.Wpdam(8000, model=model)(NOISY).shape[1] == 6
    both, alone = (WpdamSettings(energies=each).with_defaults() for each in (True, False))
    waveform = Waveform(NOISY, 8000, both)
    assert np.array_equal(
        measure(waveform, alone, {}).values, measure(waveform, both, {}).values[:, :10]
    )


def test_pca_equals_the_singular_vectors_of_standardised_frames():
    random = np.random.default_rng(0)
    frames = random.normal(5, 1, (500, 6)) @ random.normal(size=(6, 6))
    sums = LdaStatistics(6)
    sums.add(frames, ["a", "b"] * 250)
    transform, mean = sums.principal_components(3)
    left, sizes, _ = np.linalg.svd((frames - frames.mean(0)) / frames.std(0), full_matrices=False)
    assert np.abs((frames - mean) @ transform.T) == pytest.approx(np.abs(left * sizes)[:, :3])


def test_the_fitted_theta_has_the_least_squared_error():
    clean = reference.decompose(reference.frames_of(CLEAN), 7)
    errors = [np.square(reference.shrunk(COEFFICIENTS, HELD, t) - clean).sum() for t in CANDIDATES]
    assert 0 < np.argmin(errors) < len(errors) - 1
    assert (
        fit_theta([(CLEAN, NOISY)], 8000, WpdamSettings(recipe="words").with_defaults(), {})
        == CANDIDATES[np.argmin(errors)]
    )


def test_a_model_keeps_its_fitted_theta():
    options = fetools.WpdamTrainerOptions(fit_theta=True, lda_dim=6)
    assert (
        fetools.train_wpdam(EXAMPLES, options, [(white_noise(), 8000)]).settings.theta in CANDIDATES
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fit_theta": True}, "needs --noise"),
        ({"fit_theta": True, "shrinkage": "hard"}, "--shrinkage=smooth"),
        ({"energies": False, "lpcc": "none"}, "leave no features"),
        ({"energies": False}, "more than the 30 features"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(fetools.FetoolsError, match=message):
        fetools.train_wpdam(EXAMPLES, fetools.WpdamTrainerOptions(**options))
