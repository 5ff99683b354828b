"""Training a prior, and its file."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from noisy_takes import PRIOR, decibels, sentence, with_hiss
from support import messages, refusal, run, write_wav

import fetools
from fetools import FetoolsError, SpeechPrior, SpeechPriorOptions
from fetools.models.full_gaussians import FullMixture
from fetools.noise_removal.mixture_fitting import _transitions
from fetools.noise_removal.training import PriorTrainer

QUICK = ["--num-gaussians=8", "--check-audio=false"]
DATA = PRIOR.read_bytes()
NOISY = with_hiss(sentence(99))


def corpus(folder, takes):
    paths = [write_wav(folder / f"{n}.wav", take) for n, take in enumerate(takes)]
    (folder / "wav.scp").write_text("".join(f"{path.stem} {path}\n" for path in paths))
    return f"scp:{folder}/wav.scp"


def test_version_1_opens_whole_and_removes_noise():
    prior = SpeechPrior.read(PRIOR)
    assert prior.encode() == DATA
    noisy = with_hiss(clean := sentence(99, words=12))
    assert decibels(fetools.remove_noise(noisy, 8000, prior) - clean, noisy - clean) < -3.5


@given(st.integers(0, len(DATA) - 1))
def test_a_cut_file_is_refused(length):
    with pytest.raises(FetoolsError):
        SpeechPrior.decode(DATA[:length])


@given(st.integers(0, 400) | st.integers(0, len(DATA) - 1), st.integers(1, 255))
def test_a_changed_byte_is_refused_or_harmless(place, change):
    damaged = bytearray(DATA)
    damaged[place] ^= change
    try:
        prior = SpeechPrior.decode(bytes(damaged))
    except FetoolsError:
        return
    assert prior.encode() == DATA


def test_a_newer_or_foreign_file_is_named(tmp_path):
    wav = write_wav(tmp_path / "in.wav", NOISY)
    (tmp_path / "newer").write_bytes(DATA.replace(b"version 1", b"version 2", 1))
    for prior, cause in [(tmp_path / "newer", "newer"), (wav, "train-speech-prior")]:
        line = refusal("remove-noise", f"--prior={prior}", wav, tmp_path / "out.wav")
        assert prior.name in line and cause in line.replace(str(prior), "")
    assert not (tmp_path / "out.wav").exists()


def test_neither_order_nor_jobs_change_the_prior(tmp_path):
    source = corpus(tmp_path, map(sentence, range(12)))
    first = run("train-speech-prior", *QUICK, "--sample-minutes=0.2", source, "-").stdout
    lines = (tmp_path / "wav.scp").read_text().splitlines(keepends=True)
    (tmp_path / "wav.scp").write_text("".join(reversed(lines)))
    options = [*QUICK, "--sample-minutes=0.2", "--num-jobs=2"]
    assert run("train-speech-prior", *options, source, "-").stdout == first


def test_what_is_held_does_not_grow_with_the_corpus():
    trainer = PriorTrainer(SpeechPriorOptions(sample_minutes=0.2))
    for seed in range(40):
        trainer.add(trainer.measure(sentence(seed), 8000))
    assert len(trainer._sample) == 6  # sentences of 2.38 s, to cover 12 s


def test_the_transitions_are_those_of_the_chain_that_made_the_frames():
    chain = np.array([[0.7, 0.3, 0, 0], [0, 0.7, 0.3, 0], [0, 0, 0.7, 0.3], [0.3, 0, 0, 0.7]])
    random, states = np.random.default_rng(0), [0]
    for _ in range(8000):
        states.append(random.choice(4, p=chain[states[-1]]))
    means = np.tile([[0.0], [1], [2], [3]], 23)
    mixture = FullMixture(np.full(4, 0.25), means, np.tile(0.09 * np.eye(23), (4, 1, 1)))
    frames = random.normal(means[states], 0.3).astype(np.float32)
    np.testing.assert_allclose(_transitions(mixture, [frames]), chain, atol=0.03)


def unbroken(seed):
    """Syllables that only dip, by 20 dB."""
    return with_hiss(np.zeros(16000), 100 + 900 * np.abs(np.sin(np.arange(16000) / 600)), seed)


@pytest.mark.parametrize(
    ("take", "count", "status", "causes"),
    [
        (sentence, 130, 0, []),
        (sentence, 5, 255, ["too little"]),
        (lambda seed: with_hiss(sentence(seed), seed=seed), 130, 255, ["too noisy"]),
        (lambda seed: np.tile(unbroken(seed), 40), 5, 0, ["no pauses"]),
    ],
)
def test_poor_training_audio_is_refused(take, count, status, causes, tmp_path):
    source = corpus(tmp_path, map(take, range(count)))
    result = run("train-speech-prior", *QUICK, "--check-audio", source, "-", status=status)
    lines = messages(result, "WARNING") + messages(result, "ERROR")
    assert all(cause in line for cause, line in zip(causes, lines, strict=True))


def test_next_to_no_audio_writes_no_prior(tmp_path):
    source = corpus(tmp_path, [sentence(0)[:8000]])
    assert "too little" in refusal("train-speech-prior", source, tmp_path / "prior")
    assert not (tmp_path / "prior").exists()
