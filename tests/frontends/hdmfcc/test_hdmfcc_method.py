"""Nonlinear MFCC against a slow version of the paper's formulas, and each step's properties."""

import numpy as np
import pytest
from scipy.fft import dct, idct
from support import speech_like

from fetools.dsp.envelope import Demodulation, Envelope
from fetools.dsp.framing import Framing
from fetools.frontends.hdmfcc import Hdmfcc, HdmfccOptions, shape_peaks
from fetools.frontends.voicing import speech_frames, voiced_frames

ALL_OFF = {
    "envelope": "none",
    "noise_floor": 0,
    "flatten": False,
    "peak_isolation": False,
    "peak_locking": False,
}
SPEECH = speech_like(0.6)
SPEECH.flags.writeable = False


def hdmfcc(samples=SPEECH, rate=8000, **options):
    return Hdmfcc(rate, HdmfccOptions(dither=0, **options).with_defaults())(samples)


def envelope(spectrum, width=13, linear=False):
    demodulation = Demodulation.of_width(width, linear=linear, floor=0)
    return Envelope(demodulation, len(spectrum), 1)(spectrum[None])[0]


def slow_log_bands(frame, rate, options):
    size = {8000: 512, 16000: 1024}[rate]
    frame = frame - frame.mean()
    frame = (frame - 0.97 * np.append(frame[0], frame[:-1])) * np.hamming(len(frame))
    plain = spectrum = np.abs(np.fft.rfft(frame, size))
    kernel = np.sin(np.pi * np.arange(1, 14) / 14)
    spread = np.array([np.pad(plain, 6)[k : k + 13] * kernel for k in range(len(plain))])
    if options.envelope != "none":
        spectrum = spread.sum(1) / kernel.sum() if options.envelope == "linear" else spread.max(1)
    spectrum = np.maximum(spectrum, options.noise_floor * plain.mean())
    mels = np.log1p(np.fft.rfftfreq(size, 1 / rate) / 700)
    corners = np.linspace(np.log1p(64 / 700), mels[-1], 25)
    filters = [np.interp(mels, corners[m : m + 3], [0, 1, 0]) for m in range(23)]
    return np.log(np.dot(filters, spectrum ** (2 if options.use_power else 1)))


def slow_hdmfcc(samples, rate, options):
    length, shift = rate // 40, rate // 100
    starts = range(0, len(samples) - length + 1, shift)
    bands = np.array([slow_log_bands(1.0 * samples[s : s + length], rate, options) for s in starts])
    cepstra = dct(bands - options.flatten * bands.mean(axis=0), norm="ortho")
    cepstra *= 1 + 11 * np.sin(np.pi * np.arange(23) / 22)
    cepstra[:, 0] = cepstra[:, 13:] = 0
    spectra = idct(cepstra, norm="ortho")
    if options.peak_isolation:
        spectra = spectra.clip(-options.isolation_depth)
    if options.peak_locking:
        spectra *= 10 / spectra.max(axis=1, keepdims=True).clip(options.least_peak)
    return dct(spectra, norm="ortho")[:, 1:13]


@pytest.mark.parametrize("rate", [8000, 16000])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"recipe": "words"},
        ALL_OFF,
        {"envelope": "linear"},
        {"peak_isolation": False},
        {"peak_locking": False, "noise_floor": 0.8},
        {"recipe": "paper", "speech_detector": False, "static_energy": False},
    ],
)
def test_agrees_with_the_formulas(rate, options):
    samples = speech_like(1.5, rate)  # more than one block
    expected = slow_hdmfcc(samples, rate, HdmfccOptions(**options).with_defaults())
    np.testing.assert_allclose(hdmfcc(samples, rate, **options), expected, atol=2e-3)


@pytest.mark.parametrize("linear", [False, True])
def test_a_kernel_of_one_bin_changes_nothing(linear):
    spectrum = np.random.default_rng(0).random(257, np.float32)
    np.testing.assert_array_equal(envelope(spectrum, 1, linear), spectrum)


def test_the_nonlinear_envelope_lies_between_the_spectrum_and_its_peak():
    spectrum = np.random.default_rng(0).random(257, np.float32)
    assert (spectrum <= envelope(spectrum)).all() and envelope(spectrum).max() == spectrum.max()


def test_a_spike_returns_the_kernel():
    expected = np.pad(np.sin(np.pi * np.arange(1, 14) / 14), 14)
    np.testing.assert_allclose(envelope(np.eye(41)[20]), expected, atol=1e-7)


def test_harmonics_mask_a_valley_only_in_the_nonlinear_envelope():
    harmonics = np.tile(np.eye(8)[0], 9)
    noisy = harmonics + 0.5 * np.eye(72)[36]
    np.testing.assert_array_equal(envelope(noisy), envelope(harmonics))
    assert (envelope(noisy, linear=True) - envelope(harmonics, linear=True)).max() > 0.05
    np.testing.assert_allclose(envelope(np.ones(40), linear=True)[6:-6], 1, atol=1e-6)


def test_a_floor_above_every_peak_leaves_no_shape():
    assert np.ptp(hdmfcc(noise_floor=100, flatten=False), axis=0).max() < 1e-3


def test_isolation_and_locking():
    shape = np.cos(np.pi * 3 * (np.arange(23) + 0.5) / 23)
    spectra = np.outer([30, 10, 4, 0], shape / shape.max())
    locked = shape_peaks(spectra, HdmfccOptions(recipe="words", locked_peak=6).with_defaults())
    np.testing.assert_allclose(locked, np.outer([6, 6, 2.4, 0], shape.clip(0) / shape.max()))
    unguarded = shape_peaks(
        spectra * [[1], [1], [1e-5], [1]],
        HdmfccOptions(recipe="words", least_peak=0).with_defaults(),
    )
    np.testing.assert_allclose(unguarded.max(axis=1), [10, 10, 4e-5, 0])


def test_locking_alone_scales_each_frame():
    plain, locked = hdmfcc(**ALL_OFF), hdmfcc(**ALL_OFF | {"peak_locking": True})
    gains = (np.vecdot(locked, plain) / np.vecdot(plain, plain))[:, None]
    assert gains.min() > 0 and np.ptp(gains) > 0.1
    np.testing.assert_allclose(locked, gains * plain, atol=1e-3)


def test_gain_changes_nothing():
    np.testing.assert_allclose(hdmfcc(SPEECH / 16, delta_order=2), hdmfcc(delta_order=2), atol=1e-3)


def test_without_flattening_a_frame_depends_only_on_its_samples():
    np.testing.assert_allclose(
        hdmfcc(SPEECH[800:2000], flatten=False), hdmfcc(flatten=False)[10:23], atol=1e-4
    )


@pytest.mark.parametrize("recipe", ["continuous", "words", "paper"])
@pytest.mark.parametrize("snip_edges", [True, False])
@pytest.mark.parametrize(
    "samples",
    [np.zeros(900), np.full(900, 32767), np.tile([32767, -32768], 450), SPEECH[:200], SPEECH[:0]],
    ids=["silence", "dc", "full scale", "one frame", "empty"],
)
def test_extreme_input_gives_finite_output(recipe, snip_edges, samples):
    features = hdmfcc(samples.astype(np.int16), recipe=recipe, snip_edges=snip_edges, delta_order=2)
    frames = Framing(200, 80, snip_edges).count(len(samples))
    assert features.shape == (frames, 38 + (recipe == "paper")) and features.dtype == np.float32
    assert np.isfinite(features).all()


def test_silence_gives_zeros_even_without_the_guard():
    assert np.abs(hdmfcc(np.zeros(900), least_peak=0, flatten=False)).max() < 1e-3


def test_the_detector_switches_between_the_two_kinds():
    pause = np.random.default_rng(0).normal(0, 20, 2400)
    samples = np.concatenate([pause, SPEECH, pause])
    detected = hdmfcc(samples, recipe="paper")
    plain = hdmfcc(samples, recipe="paper", speech_detector=False, **ALL_OFF)
    shaped = hdmfcc(samples, recipe="paper", speech_detector=False)
    np.testing.assert_allclose(detected[:25], plain[:25], atol=1e-3)
    np.testing.assert_allclose(detected[50:70], shaped[50:70], atol=1e-3)


def test_loud_noise_and_constant_input_are_not_speech():
    framing = Framing(200, 80)
    noise = np.random.default_rng(0).normal(5000, 1000, 40000)
    assert not voiced_frames(noise, framing, 8000).any()
    tone = np.sin(2 * np.pi * np.arange(40000) / 80)
    voiced = voiced_frames(tone, framing, 8000)
    assert voiced.all()
    assert not speech_frames(tone, np.full(len(voiced), 4.6, np.float32), framing, 8000).any()


def test_isolation_cuts_the_valleys_at_its_depth():
    options = HdmfccOptions(recipe="continuous").with_defaults()
    assert shape_peaks(np.array([[20.0, -3, -17]]), options).tolist() == [[20, -3, -6]]


def test_the_depth_spans_from_the_recipe_for_words_to_no_isolation():
    assert np.array_equal(
        hdmfcc(recipe="continuous", isolation_depth=0, peak_locking=True), hdmfcc(recipe="words")
    )
    deep = hdmfcc(recipe="continuous", isolation_depth=1e99)
    assert np.array_equal(deep, hdmfcc(peak_isolation=False, peak_locking=False))
    assert not np.allclose(deep, hdmfcc(recipe="continuous"), atol=0.1)
