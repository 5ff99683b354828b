"""Rooms, sounds that could pass for noise, quiet stretches that hide it, and the network's file."""

from pathlib import Path

import numpy as np
import pytest
from noisy_takes import decibels, sentence, with_hiss
from scipy.signal import fftconvolve, lfilter

import fetools
from fetools.noise_removal import remover
from fetools.noise_removal.network import GainNetwork, built_in_network

RATE = 16000
CLEAN = sentence(99, RATE, words=6)
NOISY = with_hiss(CLEAN)
PAUSE = slice(500, 3500)
RANDOM_VIEWS = np.random.default_rng(0).normal(0, 3, (300, 5, 23)).astype(np.float32)


@pytest.mark.parametrize("rate", [8000, 16000])
def test_the_tail_of_a_room_is_cut(rate):
    times = np.arange(rate) / rate
    response = np.random.default_rng(0).normal(size=rate) * np.exp(-6.9 * times / 0.8)
    response *= 2 / np.linalg.norm(response)
    response[0] = 1
    heard = fftconvolve(sentence(99, rate, words=6), response)[: int(4.5 * rate)] / 2
    cleaned, phase = fetools.remove_noise(heard, rate), np.arange(len(heard)) / rate % 0.7
    tails, words = (phase > 0.1) & (phase < 0.28), (phase > 0.4) & (phase < 0.5)
    assert decibels(cleaned[tails], heard[tails]) < decibels(cleaned[words], heard[words]) - 6


@pytest.mark.parametrize(
    ("pitch", "formants"), [(110, (700, 1100, 2500)), (230, (330, 2400, 3100))]
)
@pytest.mark.parametrize("pause", [0.3, 2])
def test_a_held_vowel_is_kept(pitch, formants, pause):
    times = np.arange(8 * RATE) / RATE
    vowel = np.diff(np.floor(np.cumsum(pitch + np.sin(30 * times)) / RATE), prepend=0)
    for formant in formants:
        vowel = lfilter([1], [1, -1.96 * np.cos(2 * np.pi * formant / RATE), 0.98**2], vowel)
    samples = with_hiss(np.pad((vowel - vowel.mean()) * 3000 / vowel.std(), int(pause * RATE)), 8)
    middle = slice(3 * RATE, 7 * RATE)
    assert decibels(fetools.remove_noise(samples, RATE)[middle], samples[middle]) > -1.5


@pytest.mark.parametrize("start", ["dither", "faint hiss", "fade"])
def test_a_quiet_start_does_not_hide_the_noise(start):
    random = np.random.default_rng(0)
    quiet = {
        "dither": np.rint(random.triangular(-1, 0, 1, 8000)),
        "faint hiss": random.normal(0, 4, 8000),
        "fade": random.normal(0, 500, 8000) * np.linspace(0, 1, 8000) ** 2,
    }
    cleaned = fetools.remove_noise(np.concatenate([quiet[start], NOISY]), RATE)[8000:]
    assert decibels(cleaned[-4000:], NOISY[-4000:]) < -12


def test_an_offset_is_kept_and_makes_no_click():
    plain, offset = (fetools.remove_noise(NOISY + each, RATE) for each in (0, 5000))
    assert np.abs(offset - 5000 - plain).max() < 20


@pytest.mark.parametrize("rate", [6000, 11025, 44100])
def test_a_prior_at_any_rate_serves(rate):
    def take(seed):
        return fetools.resample(sentence(seed, RATE), RATE, rate)

    options = fetools.SpeechPriorOptions(num_gaussians=8, check_audio=False)
    prior = fetools.train_speech_prior(map(take, range(12)), rate, options)
    clean = take(99)
    noisy = with_hiss(clean)
    assert decibels(fetools.remove_noise(noisy, rate, prior) - clean, noisy - clean) < -4


def test_where_long_audio_is_cut_into_runs_hardly_matters(monkeypatch):
    noisy = with_hiss(sentence(98, RATE, words=28))
    whole = fetools.remove_noise(noisy, RATE)
    monkeypatch.setattr(remover, "_BLOCKS_AT_ONCE", 2)
    assert decibels(fetools.remove_noise(noisy, RATE) - whole, whole) < -25


def test_the_network_looks_only_0_3_seconds_ahead():
    changed = RANDOM_VIEWS.copy()
    changed[200:] += 1
    before, after = (built_in_network()(each, False) for each in (RANDOM_VIEWS, changed))
    assert np.array_equal(before[:170], after[:170]) and (before[172:200] != after[172:200]).any()


def test_version_1_of_the_networks_file_gives_what_pytorch_gave():
    data = Path(__file__).with_name("version-1.network").read_bytes()
    network = GainNetwork.decode(data)
    expected = np.load(Path(__file__).with_name("version-1-network-output.npy"))
    np.testing.assert_allclose(network(RANDOM_VIEWS[:20], True), expected, atol=1e-4)
    assert network.encode() == data
