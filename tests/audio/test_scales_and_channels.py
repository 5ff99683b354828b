"""Audio on another scale, or on another channel, is served rightly or refused."""

import numpy as np
import pytest
import soundfile
from support import load_ark, refusal, run, speech_like

import fetools

pytestmark = pytest.mark.usefixtures("in_own_folder")
SPEECH = np.pad(speech_like(1), 4000)
HISS = np.random.default_rng(0).normal(0, 1, len(SPEECH))
NOISY = np.rint(SPEECH + 300 * HISS).astype(np.int16)


@pytest.mark.parametrize("scale", [1 / 32768, 1e-9, 0.01, 65536.0])
def test_cleaning_works_at_any_scale(scale):
    expected = fetools.remove_noise(NOISY, 8000)
    cleaned = fetools.remove_noise(NOISY * scale, 8000) / scale
    assert expected[:3000].std() < 100 and (cleaned - expected).std() < 0.01 * expected.std()


def test_a_file_that_is_all_but_silent_is_not_taken_for_another_scale():
    soundfile.write("faint.wav", HISS * 1e-5, 8000, "PCM_24")
    run("compute-mfcc", "faint.wav", "ark:out")
    assert load_ark("out")["faint"].shape == (198, 13)


@pytest.mark.parametrize("dtype", ["i2", "i4", "u1", "f2", "f4", "f8"])
@pytest.mark.parametrize("axis", [0, 1])
def test_samples_come_back_as_they_were_given(dtype, axis):
    scale, offset = {"i2": (1, 0), "i4": (65536, 0), "u1": (1 / 128, 128)}.get(dtype, (2**-15, 0))
    given = (
        np.stack([NOISY, NOISY[::-1]], axis) * float(scale) + offset + 0.5 * (dtype == "u1")
    ).astype(dtype)
    cleaned = fetools.remove_noise(given, 8000)
    assert (cleaned.dtype, cleaned.shape) == (given.dtype, given.shape)
    for number, channel in enumerate([NOISY, NOISY[::-1]]):
        found, expected = (
            cleaned.take(number, axis).astype(float),
            fetools.remove_noise(channel, 8000),
        )
        assert ((found - offset) / scale - expected).std() < (
            0.1 if dtype == "u1" else 0.02
        ) * expected.std()


def test_noise_is_added_to_each_channel_at_the_snr():
    speech = np.stack([SPEECH, SPEECH / 10, 0 * SPEECH]) / 32768
    added = fetools.add_noise(speech, np.tile(HISS, 3)[:40_000], 20) - speech
    assert added.dtype == speech.dtype and abs(np.corrcoef(added[:2])[0, 1]) < 0.1
    np.testing.assert_allclose(added.std(axis=1), speech.std(axis=1) / 10, rtol=1e-3)


def test_a_silent_first_channel_gives_no_features():
    first = np.rint(3 * HISS).astype(np.int16)
    soundfile.write("a.wav", np.c_[first, first, NOISY], 8000)
    assert "--channel=2" in refusal("compute-mfcc", "a.wav", "ark:out")
    run("compute-mfcc", "--channel=0", "a.wav", "ark:out")
    soundfile.write("a.wav", np.c_[NOISY // 10, NOISY], 8000)
    assert "taking channel 0" in run("compute-mfcc", "a.wav", "ark:out").stderr
