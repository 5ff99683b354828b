"""What each stage promises."""

import numpy as np
import pytest
import wpdam_reference as reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal
from wpdam_corpus import spoken, white_noise

from fetools.dsp.resample import SHARP_ZEROS, resample
from fetools.errors import FetoolsError, SkipUtterance
from fetools.frontends.wpdam import WpdamSettings, packets, preprocessing
from fetools.frontends.wpdam.classes import centred, uniform_cut
from fetools.frontends.wpdam.denoising import shrink
from fetools.frontends.wpdam.gmm_detectors import label_frames
from fetools.frontends.wpdam.lda import LdaStatistics
from fetools.frontends.wpdam.postprocessing import frames_to_keep
from fetools.frontends.wpdam.statics import compress, measure


def waveform(samples, rate=8000, **switches):
    return preprocessing.Waveform(
        samples, rate, WpdamSettings(recipe="words", fix_level=False, **switches).with_defaults()
    )


def all_frames(*arguments, **switches):
    cut = waveform(*arguments, **switches)
    return np.concatenate([cut.frames(rows) for rows in cut.blocks])


def powers_of(frames):
    return packets.band_powers(np.float32(frames) @ packets.packet_basis("remez32"))


def tones(frequencies):
    return np.cos(2 * np.pi * np.outer(frequencies, np.arange(384)) / 8000 + 0.7)


def decibels(response):
    return 20 * np.log10(np.abs(response))


def test_the_stored_taps_come_from_the_remez_design_and_are_orthogonal():
    half_band = np.zeros(63)
    half_band[::2] = signal.remez(32, [0, 0.93], [1], fs=2, grid_density=64) / 2
    half_band[31] = 0.5
    response = np.cos(np.outer(np.linspace(0, np.pi, 1 << 16), np.arange(-31, 32))) @ half_band
    half_band[31] += 1.001 * abs(response.min())
    roots = np.roots(half_band)
    taps = np.poly(roots[np.abs(roots) < 1]).real
    np.testing.assert_allclose(packets.REMEZ32, taps / np.linalg.norm(taps), atol=1e-6)
    assert np.abs(np.correlate(packets.REMEZ32, packets.REMEZ32, "full")[33::2]).max() < 1e-9


@pytest.mark.parametrize("wavelet", ["remez32", "db16"])
@pytest.mark.parametrize("levels", [5, 7])
def test_the_packet_matrix_is_orthogonal(wavelet, levels):
    matrix = np.hstack(packets.packet_basis(wavelet, levels))
    assert matrix.dtype == np.float32
    assert np.abs(matrix.T @ matrix - np.eye(384)).max() < 1e-6


def test_a_tone_peaks_in_its_own_band():
    assert powers_of(tones((np.arange(128) + 0.5) * 31.25)).argmax(axis=1).tolist() == [*range(128)]


def test_a_tone_at_the_centre_of_a_node_stays_mostly_in_it():
    widths = np.array([4000 / 2**level for level, _ in reference.TREE_1])
    energies = powers_of(tones(np.cumsum(widths) - widths / 2)) @ packets.pooling(
        packets.VOICED_TREE
    )
    assert (np.diag(energies) * widths / 4000 / energies[:, 32]).min() >= 0.7


@pytest.mark.parametrize("tree", [packets.VOICED_TREE, packets.UNVOICED_TREE])
def test_a_tree_covers_each_band_once_and_keeps_the_energy(tree):
    pooling = packets.pooling(tree)
    covers = pooling[:, :32] > 0
    assert pooling.shape == (128, 33) and (covers.sum(axis=1) == 1).all()
    frame = white_noise()[None, :384]
    (energies,) = powers_of(frame) @ pooling
    assert energies[:32] @ (3 * covers.sum(axis=0)) == pytest.approx(np.sum(frame**2), rel=1e-5)
    assert energies[32] == pytest.approx(np.mean(frame**2), rel=1e-5)


def test_the_filters_have_the_stated_responses():
    emphasis = decibels(preprocessing.emphasis_response(np.array([0, 500, 1000, 4000])))
    assert np.abs(emphasis[:3]).max() < 0.1 and emphasis[3] == pytest.approx(3.5, abs=0.15)
    at_70, at_20 = decibels(preprocessing.high_pass_response(np.array([70, 20])))
    assert at_70 == pytest.approx(-0.01, abs=1e-6) and at_20 == pytest.approx(-34.5, abs=0.1)


def test_filtering_by_blocks_equals_the_recursive_filter():
    samples = white_noise(9) + 5000
    np.testing.assert_allclose(all_frames(samples), reference.frames_of(samples), atol=2e-3)


def test_tilt_is_a_first_order_pre_emphasis():
    plain, tilted = all_frames(white_noise()), all_frames(white_noise(), tilt=0.9)
    np.testing.assert_allclose(tilted[:, 1:], plain[:, 1:] - 0.9 * plain[:, :-1], atol=2e-3)


@pytest.mark.parametrize("rate", [4000, 11025, 16000, 44100])
def test_resampling_by_blocks_equals_resampling_the_whole(rate):
    samples = white_noise(9 * rate / 8000)
    whole = resample(samples - samples.mean(), rate, 8000, zeros=SHARP_ZEROS)
    expected = preprocessing.FRAMING.view(whole)
    np.testing.assert_allclose(all_frames(samples, rate, preprocess=False), expected, atol=1e-2)


@given(st.floats(1e-3, 1e5), st.floats(0, 300))
def test_shrinkage_is_monotone_and_continuous_and_never_enlarges(threshold, theta):
    magnitudes = np.float32(threshold * np.linspace(0, 2, 20001))
    shrunk = shrink(magnitudes[:, None, None], np.float32([[threshold]]), theta).ravel()
    assert shrunk[0] == 0 and (shrunk <= magnitudes).all()
    assert 0 <= np.diff(shrunk).min() <= np.diff(shrunk).max() < 1e-3 * threshold
    assert (shrunk[10001:] == magnitudes[10001:]).all()


def test_stationary_white_noise_loses_8_db():
    def power(**switches):
        settings = WpdamSettings(recipe="words", fix_level=False, **switches).with_defaults()
        return measure(waveform(white_noise()), settings, {}).energies[:, -1].mean()

    assert 10 * np.log10(power(denoise=False) / power()) == pytest.approx(8, abs=1)


@pytest.mark.parametrize("breakpoint", [16, 5.4e6, 4.5e7])
def test_compression_is_monotone_and_continuous(breakpoint):
    energies = breakpoint * np.geomspace(1e-2, 1e2, 10001)[:, None]
    expected = reference.compressed(energies, breakpoint)
    compress(energies, "root-log", breakpoint)
    np.testing.assert_allclose(energies, expected)
    assert 0 < np.diff(energies, axis=0).min() <= np.diff(energies, axis=0).max() < 0.01


def test_kept_frames_are_speech_with_a_margin_or_else_all():
    speech = np.isin(np.arange(60), [2, 30, 31, 58])
    kept = np.flatnonzero(frames_to_keep(speech, 5))
    assert kept.tolist() == [*range(8), *range(25, 37), *range(53, 60)]
    assert frames_to_keep(speech, 1).all()


def test_training_labels_tell_vowel_from_hiss_from_pause():
    labels = label_frames(waveform(spoken(1)))
    assert labels["non-speech"][:20].all() and labels["non-speech"][-20:].all()
    assert labels["voiced"][38:48].all() and labels["unvoiced"][61:67].all()


def lda_of(frames, classes, dim=4, ridge=0.1):
    statistics = LdaStatistics(frames.shape[1])
    for rows in np.array_split(np.arange(len(frames)), 7):
        statistics.add(frames[rows], [str(name) for name in classes[rows]])
    transform, mean = statistics.solve(dim, ridge)
    return (frames - mean) @ transform.T


def test_lda_solves_the_eigenproblem_and_ignores_scale_and_shift():
    random = np.random.default_rng(0)
    classes = random.integers(9, size=3000)
    frames = random.normal(size=(3000, 12)) @ random.normal(size=(12, 12))
    frames += random.normal(size=(9, 12))[classes]
    centres = np.array([frames[classes == name].mean(axis=0) for name in range(9)])[classes]
    within, between = np.cov((frames - centres).T, bias=True), np.cov(centres.T, bias=True)
    vectors = linalg.eigh(between, within + 0.1 * np.diag(np.diag(within)))[1][:, :-5:-1]
    expected = (frames - frames.mean(axis=0)) @ vectors
    for inputs in frames, frames * random.uniform(0.01, 100, 12) + random.normal(0, 50, 12):
        outputs = lda_of(inputs, classes)
        np.testing.assert_allclose(outputs * np.sign(outputs[0] * expected[0]), expected, atol=1e-5)


def test_lda_says_when_it_has_too_little(caplog):
    frames = white_noise()[:1200].reshape(100, 12)
    with pytest.raises(FetoolsError, match="at least 2 classes"):
        lda_of(frames, np.zeros(100))
    with pytest.raises(FetoolsError, match="too few for LDA"):
        lda_of(frames, np.arange(100))
    with pytest.raises(FetoolsError, match="do not vary"):
        lda_of(0 * frames, np.arange(100) % 5)
    lda_of(frames, np.arange(100) % 3)
    assert "only 2 of the 4 features" in caplog.text


def test_alignments_are_matched_by_the_centres_of_frames():
    assert centred(range(12), 10) == centred(range(13), 10) == [str(n) for n in range(1, 11)]
    assert centred(["a", None], 2) == ["a", None]
    with pytest.raises(SkipUtterance, match="60 frames, and its audio 100"):
        centred(range(60), 100)


def test_a_uniform_cut_shares_out_the_speech():
    speech = np.array([0, 1, 1, 0, 1, 1], bool)
    assert uniform_cut(["a", "b"], speech, 2) == ["sil", "a[0]", "a[1]", "sil", "b[0]", "b[1]"]
