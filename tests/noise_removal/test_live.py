"""Cleaning audio while it arrives: in Python, and through real pipes."""

import os
import select
import signal
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from noisy_takes import decibels, sentence, with_hiss
from support import environment, refusal, run, write_wav

import fetools

CLEAN = np.concatenate([sentence(seed) for seed in range(3)])
NOISY = with_hiss(CLEAN).astype(np.int16)
LIVE = "remove-noise", "--online=true", "--sample-frequency=8000"


def cleaned_live(samples, cuts=()):
    online = fetools.NoiseRemover(8000).online()
    return np.concatenate([*map(online.accept, np.split(samples, cuts)), online.finish()])


@pytest.fixture(scope="module")
def expected():
    return cleaned_live(NOISY)


@pytest.fixture
def start(in_own_folder):
    """Starts the command, and gives it two seconds of audio."""
    started = []

    def process(target):
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        words = [*LIVE, "--print-args=false", "-", target]
        started.append(subprocess.Popen(words, bufsize=0, env=environment(), **pipes))
        started[0].stdin.write(NOISY[:16000].tobytes())
        return started[0]

    yield process
    started[0].kill()
    started[0].communicate()


def test_the_noise_goes_and_the_speech_stays_in_its_place(expected):
    assert expected.shape == NOISY.shape and expected.dtype == NOISY.dtype
    assert decibels(expected - CLEAN, NOISY - CLEAN) < -3
    fits = [np.roll(expected, shift).astype(float) @ CLEAN for shift in range(-200, 201)]
    assert np.argmax(fits) == 200


@pytest.mark.parametrize("seed", range(3))
def test_the_chunks_do_not_matter(seed, expected):
    cuts = np.sort(np.random.default_rng(seed).integers(0, len(NOISY), 5 * 8**seed))
    assert np.array_equal(cleaned_live(NOISY, cuts), expected)


@pytest.mark.parametrize("count", [0, 1, 199, 200, 1000, 2561])
def test_a_short_stream_keeps_its_length(count):
    assert cleaned_live(np.c_[NOISY, NOISY][:count]).size == 2 * count


def test_no_sample_waits_longer_than_the_stated_delay():
    online = fetools.NoiseRemover(8000).online()
    done = np.cumsum([len(online.accept(chunk)) for chunk in NOISY[:24000].reshape(-1, 8)])
    assert 0.9 * online.delay < np.max(8 * np.arange(1, 3001) - done) / 8000 <= online.delay < 0.35


def test_a_noise_that_starts_and_stops_is_followed():
    clean = np.tile(CLEAN, 4)
    third = len(clean) // 3
    noisy = np.r_[clean[:third], with_hiss(clean[third : 2 * third]), clean[2 * third :]]
    errors = cleaned_live(noisy) - clean
    during, after = slice(third + 24000, 2 * third), slice(2 * third + 32000, None)
    assert decibels(errors[during], (noisy - clean)[during]) < -3
    assert decibels(errors[after], clean[after]) < -20


def test_the_memory_does_not_grow():
    online, sizes = fetools.NoiseRemover(8000).online(), []
    for turn in range(9):
        if turn == 3:
            tracemalloc.start()
        online.accept(NOISY)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[5] < NOISY.nbytes


def test_it_chains_into_a_front_end(expected):
    online, mfcc = fetools.NoiseRemover(8000).online(), fetools.Mfcc(8000, dither=0)
    features = mfcc.online()
    parts = [features.accept(online.accept(chunk)) for chunk in np.array_split(NOISY, 40)]
    parts += [features.accept(online.finish()), features.finish()]
    np.testing.assert_allclose(np.concatenate(parts), mfcc(expected), atol=1e-3)


def test_raw_gives_raw_and_wav_gives_wav(expected, in_own_folder):
    assert run(*LIVE, "-", "-", stdin=NOISY.tobytes()).stdout == expected.tobytes()
    data = Path(write_wav("noisy.wav", NOISY)).read_bytes()
    Path("out.wav").write_bytes(run(*LIVE[:2], "-", "-", stdin=data).stdout)
    assert np.array_equal(fetools.read_audio("out.wav").samples[:, 0], expected)
    assert "--sample-frequency" in refusal(*LIVE[:2], "-", "-", stdin=NOISY.tobytes())
    assert "--overwrite" in refusal(*LIVE, "-", "noisy.wav", stdin=NOISY.tobytes())


def test_output_comes_before_the_input_ends_and_a_closed_pipe_ends_it_quietly(start, expected):
    process, data = start("-"), b""
    while len(data) < 2 * 13000:
        assert select.select([process.stdout], [], [], 60)[0]
        data += os.read(process.stdout.fileno(), 1 << 16)
    assert expected.tobytes().startswith(data)
    process.stdout.close()
    process.stdout = None
    assert process.wait(60) == 128 + signal.SIGPIPE and process.stderr.read() == b""


def test_a_file_is_whole_after_ctrl_c(start):
    process = start("out.wav")
    while not (os.path.exists("out.wav") and os.path.getsize("out.wav") > 2 * 13000):
        assert not select.select([process.stderr], [], [], 0.05)[0]
    process.send_signal(signal.SIGINT)
    assert process.wait(60) in (-signal.SIGINT, 130) and b"Traceback" not in process.stderr.read()
    assert np.array_equal(fetools.read_audio("out.wav").samples[:, 0], cleaned_live(NOISY[:16000]))
