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


@pytest.mark.parametrize("command", ["compute-mfcc", "remove-noise"])
def test_a_silent_first_channel_is_refused(command):
    first = np.rint(3 * HISS).astype(np.int16)
    soundfile.write("a.wav", np.c_[first, first, NOISY], 8000)
    assert "--channel=2" in refusal(command, "a.wav", "ark:out")
    run(command, "--channel=0", "a.wav", "ark:out")
    soundfile.write("a.wav", np.c_[NOISY // 10, NOISY], 8000)
    assert "taking channel 0" in run(command, "a.wav", "ark:out").stderr
