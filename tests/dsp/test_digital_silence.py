"""Padding and dropouts leave the speech's features, and the bands' weights, nearly as they were."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import speech_like

import fetools
from fetools.dsp import silence
from fetools.dsp.framing import Framing

WORD = np.pad(speech_like(0.48), 2400) + 100 * np.random.default_rng(0).standard_normal(8640)
FRONT_ENDS = {
    "hdmfcc": fetools.Hdmfcc(8000, dither=0, delta_order=2),
    "continuous": fetools.Hdmfcc(8000, dither=0, delta_order=2, recipe="continuous"),
    "full band": fetools.Subband(8000, dither=0, delta_order=2),
    "sub-band": fetools.Subband(8000, dither=0, delta_order=2, band=2),
}


@pytest.mark.parametrize("name", FRONT_ENDS)
@pytest.mark.parametrize("zeros", [400, 8000])
def test_padding_changes_no_speech_and_looks_like_a_pause(name, zeros):
    plain, padded = (FRONT_ENDS[name](np.pad(WORD, count)) for count in (0, zeros))
    inner = padded[zeros // 80 :][: len(plain)]
    assert (np.abs(inner - plain)[6:-6] < 0.15 * plain.std(axis=0)).all()
    assert (np.abs(padded) < 1.5 * np.abs(plain).max(axis=0)).all()


@pytest.mark.parametrize("name", FRONT_ENDS)
def test_silence_alone_is_finite(name):
    assert np.abs(FRONT_ENDS[name](np.zeros(4000))).max() < 1e-3


@pytest.mark.parametrize("method", ["minimax", "donoho", "snr"])
def test_padding_changes_no_weight(method):
    options = fetools.SubbandWeightOptions(method=method)
    plain, padded = (fetools.subband_weights(np.pad(WORD, n), 8000, options) for n in (0, 8000))
    assert np.array_equal(plain, padded) and np.ptp(plain) > 0.01


@given(st.integers(0, 900), st.integers(1, 300), st.integers(1, 500))
def test_silence_is_found_wherever_the_stretches_end(start, length, at_once):
    samples, framing = np.arange(1.0, 1201), Framing(200, 80)
    samples[start : start + length] = 0
    starts = 80 * np.arange(framing.count(1200))
    touches = (starts < start + length) & (starts + 200 > start) & (length >= 100)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(silence, "_SAMPLES_AT_ONCE", at_once)
        assert np.array_equal(silence.sound_frames(samples, 8000, framing), ~touches)
        fractions = silence.silent_fractions(
            silence.silent_runs(samples, 8000), starts, starts + 200
        )
    assert np.allclose(fractions, (framing.view(samples) == 0).mean(axis=1) * (length >= 100))
