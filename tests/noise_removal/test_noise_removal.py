"""The method's properties, on arrays."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from noisy_takes import PRIOR, decibels, sentence, with_hiss
from scipy.signal import resample_poly
from support import speech_like

import fetools
from fetools import FetoolsError, NoiseRemover
from fetools.models.full_gaussians import FullMixture
from fetools.noise_removal.analysis import NUM_BANDS, Analysis, band_centres
from fetools.noise_removal.estimate import _ACOUSTIC_SCALE, _state_posteriors
from fetools.noise_removal.noisy_speech import NoisySpeech
from fetools.noise_removal.synthesis import Synthesis

CLEAN = sentence(99, words=12)
NOISY = with_hiss(CLEAN)
REMOVER = NoiseRemover(8000, PRIOR)


def test_noise_goes_and_clean_speech_stays():
    assert decibels(REMOVER(NOISY) - CLEAN, NOISY - CLEAN) < -3.5
    assert decibels(REMOVER(CLEAN) - CLEAN, CLEAN) < -40


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 22050, 44100])
@pytest.mark.parametrize("gain", [1, 0.25])
def test_one_gain_for_all_bands_scales_the_audio_with_no_delay(rate, gain):
    samples = np.sin(np.arange(rate) * 1.3, dtype=np.float32) * 1000
    analysis = Analysis(rate, 8000)
    gains = np.array_split(np.full((len(analysis(samples)[0]), NUM_BANDS), gain), 3)
    result = np.concatenate(list(Synthesis(analysis, band_centres(8000))(samples, gains)))
    np.testing.assert_allclose(result, gain * samples, atol=0 if gain == 1 else 5)


@given(st.integers(0, 3000), st.sampled_from([8000, 11025]))
def test_the_length_never_changes(count, rate):
    assert fetools.remove_noise(NOISY[2000:][:count], rate, REMOVER.prior).shape == (count,)


@pytest.mark.parametrize("scale", [0.1, 10])
def test_the_level_does_not_matter(scale):
    assert decibels(REMOVER(NOISY * scale) / scale - REMOVER(NOISY), NOISY) < -50


def test_digital_silence_is_kept_and_does_not_pass_for_the_noise():
    result = REMOVER(np.pad(NOISY, 8000))
    assert not result[:7500].any() and not result[-7500:].any()
    assert decibels(result[8000:-8000] - CLEAN, NOISY - CLEAN) < -3.5


ODD_SIGNALS = {
    "zeros": np.zeros(8000),
    "one sample": np.array([900.0]),
    "constant": np.full(8000, 1000.0),
    "impulse": np.eye(1, 8000, 4000)[0] * 30000,
    "tone": 30000 * np.sin(np.arange(8000) / 3),
    "clipped": (30 * NOISY).clip(-32768, 32767),
}


@pytest.mark.parametrize("prior", [PRIOR, None])
@pytest.mark.parametrize("name", ODD_SIGNALS)
@pytest.mark.filterwarnings("error")
def test_odd_signals_stay_finite_and_gain_no_power(name, prior):
    samples = ODD_SIGNALS[name]
    result = fetools.remove_noise(samples, 8000, prior)
    assert result.shape == samples.shape
    assert np.sum(np.square(result, dtype=float)) <= 1.001 * np.sum(samples**2)


def test_the_mix_is_the_share_of_the_input():
    assert np.array_equal(fetools.remove_noise(NOISY, 8000, PRIOR, mix=1), NOISY)
    pause = slice(200, 1500)
    mixed = fetools.remove_noise(NOISY, 8000, PRIOR, mix=0.5)
    assert decibels(mixed[pause], NOISY[pause]) == pytest.approx(-6, abs=0.5)


def test_a_faint_noise_is_left_alone_only_if_asked():
    faint = with_hiss(CLEAN, 100)
    assert np.array_equal(fetools.remove_noise(faint, 8000, PRIOR, faint_noise=10), faint)
    assert decibels(REMOVER(faint)[:1500], faint[:1500]) < -6


@pytest.mark.parametrize("level", [150, 500, 1500])
def test_the_estimated_snr(level):
    noisy = with_hiss(CLEAN, level)
    assert REMOVER.analyse(noisy).snr == pytest.approx(decibels(CLEAN, noisy - CLEAN), abs=1.5)


def test_a_noise_that_changes_is_followed():
    clean = sentence(98, words=28)
    half = len(clean) // 2
    noisy = np.concatenate([with_hiss(clean[:half], 200), with_hiss(clean[half:], 1000)])
    left = REMOVER(noisy) - clean
    for part in (slice(0, half - 20000), slice(half + 20000, None)):
        assert decibels(left[part], (noisy - clean)[part]) < -2.5


@pytest.mark.parametrize("seconds", [6, 60])
def test_one_word_after_a_long_noise_survives(seconds):
    clean = np.pad(speech_like(0.4, 16000, seed=7), (16000 * seconds, 4800))
    noisy, word = with_hiss(clean), slice(16000 * seconds, None)
    result = fetools.remove_noise(noisy, 16000)
    assert decibels(result[word] - clean[word], clean[word]) < -11
    assert decibels(result[: word.start - 800], noisy[: word.start - 800]) < -11


@pytest.mark.parametrize("rate", [44100, 48000])
def test_above_the_priors_band_noise_goes_too(rate):
    clean = resample_poly(CLEAN, rate, 8000)
    noisy = with_hiss(clean, 1000)
    result = fetools.remove_noise(noisy, rate, PRIOR)
    upper = np.fft.rfftfreq(len(clean), 1 / rate) > 4500
    after, before = (np.abs(np.fft.rfft(each))[upper] for each in (result, noisy))
    assert decibels(after, before) < -6
    assert decibels(result - clean, noisy - clean) < -6


def test_bad_input_is_refused_and_does_not_spoil_the_next_call():
    expected = REMOVER(NOISY)
    for samples in (np.append(NOISY, np.nan), np.ones((300, 300)), NOISY[None, None]):
        with pytest.raises(FetoolsError):
            REMOVER(samples)
    with pytest.raises(FetoolsError, match="lacks the top bands"):
        NoiseRemover(8000, fetools.SpeechPrior.built_in(16000))
    assert np.array_equal(REMOVER(NOISY), expected)
    assert np.array_equal(pickle.loads(pickle.dumps(REMOVER))(NOISY), expected)


def test_the_noisy_means_against_monte_carlo():
    means, identity = np.linspace(-8, 8, NUM_BANDS, dtype=np.float32), np.eye(NUM_BANDS)
    speech = FullMixture(np.ones(1), means[None], 3 * identity[None])
    noisy = NoisySpeech(speech, np.ones(NUM_BANDS), np.zeros(NUM_BANDS), identity / 2)
    draws = np.random.default_rng(0).normal(size=(2, 100_000, NUM_BANDS))
    truth = np.logaddexp(means + 1 + 3**0.5 * draws[0], 0.5**0.5 * draws[1]).mean(axis=0)
    np.testing.assert_allclose(noisy.means[0], truth, atol=0.06)  # plain VTS errs by 0.3


def test_the_state_posteriors_against_a_sum_over_every_path():
    prior = REMOVER.prior
    scores = np.random.default_rng(0).normal(0, 5, (3, len(prior.fine))).astype(np.float32)
    first, second, third = np.exp(_ACOUSTIC_SCALE * scores)
    moves = prior.transitions
    paths = np.einsum("i,ij,jk->ijk", prior.fine.weights * first, moves * second, moves * third)
    expected = [paths.sum(axis=others) / paths.sum() for others in [(1, 2), (0, 2), (0, 1)]]
    np.testing.assert_allclose(_state_posteriors(scores, prior), expected, atol=1e-5)
