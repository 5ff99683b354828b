"""Samples with no header, on standard input."""

import io

import kaldiio
import numpy as np
import pytest
import soundfile
from support import refusal, run, speech_like

import fetools

SPEECH = speech_like()
COMMAND = "compute-mfcc", "--sample-frequency=8000", "-", "ark:-"


def features_of(data):
    result = run(*COMMAND, stdin=data)
    return dict(kaldiio.load_ark(io.BytesIO(result.stdout)))["stdin"], result.stderr


@pytest.mark.parametrize("first", [0, -1, -1025])  # the last two look like the start of MP3
def test_raw_samples_are_read_at_the_stated_rate(first):
    samples = np.r_[first, SPEECH].astype("<i2")
    features, log = features_of(samples.tobytes())
    assert np.array_equal(features, fetools.Mfcc(8000)(samples, "stdin"))
    assert "taken as 16-bit little-endian mono at 8000 Hz" in log


@pytest.mark.parametrize("form", ["WAV", "AU", "HTK", "FLAC"])
def test_a_header_still_decides(form):
    soundfile.write(file := io.BytesIO(), SPEECH, 8000, "PCM_16", format=form)
    features, log = features_of(file.getvalue())
    assert np.array_equal(features, fetools.Mfcc(8000)(SPEECH, "stdin")) and "no header" not in log


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (SPEECH.astype(">i2").tobytes(), "does not look like"),
        ((SPEECH / 32767).astype("<f4").tobytes(), "does not look like"),
        ((SPEECH // 256 + 128).astype("u1").tobytes(), "does not look like"),
        (SPEECH.tobytes()[:-1], "cannot be 16-bit"),
        (b"utt1 utt1.wav\n", "a list needs scp:"),
        (b"", "empty"),
    ],
    ids=["big-endian", "float", "8-bit", "odd", "list", "empty"],
)
def test_anything_else_is_refused(data, cause):
    assert cause in refusal(*COMMAND, stdin=data)


@pytest.mark.parametrize("options", [[], ["--sample-frequency=8000", "--allow-downsample=true"]])
def test_no_rate_is_guessed(options):
    line = refusal("compute-mfcc", *options, "-", "ark:-", stdin=SPEECH.tobytes())
    assert "--sample-frequency and no resampling" in line
