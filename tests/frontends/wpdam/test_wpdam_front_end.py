"""The whole front end as a Python call."""

import numpy as np
import pytest
import wpdam_reference as reference
from wpdam_corpus import VERSION_1, corpus, spoken, white_noise

from fetools.errors import FetoolsError
from fetools.frontends.wpdam import (
    Wpdam,
    WpdamModel,
    WpdamOptions,
    WpdamSettings,
    packets,
    postprocessing,
)
from fetools.frontends.wpdam.examples import WpdamExample, draw_sample
from fetools.frontends.wpdam.options import WpdamTrainerOptions
from fetools.frontends.wpdam.training import train_wpdam

EXAMPLES = [WpdamExample(key, audio, 8000, [key[:2]]) for key, audio in corpus().items()]
NOISES = [(white_noise(), 8000)]


def wpdam(model=None, rate=8000, **options):
    return Wpdam(rate, WpdamOptions(**({} if model else {"recipe": "words"}) | options), model)


def train(noises=(), examples=EXAMPLES, **options):
    return train_wpdam(
        examples, WpdamTrainerOptions(aligner="uniform", **{"recipe": "words"} | options), noises
    )


@pytest.fixture(scope="module")
def models():
    return {"none": None, "words": train(), "paper": WpdamModel.read(VERSION_1)}


@pytest.fixture
def small_blocks(monkeypatch):
    """Sends seconds of audio down the path that minutes take."""
    monkeypatch.setattr(packets, "_BLOCKS_HELD", 1)
    monkeypatch.setattr(postprocessing, "_FRAMES_AT_ONCE", 101)


@pytest.mark.parametrize("name", ["none", "words"])
def test_the_recipe_for_words_equals_the_slow_reference(models, name, small_blocks):
    samples = spoken(*range(11))
    expected, expected_kept = reference.words(samples, models[name])
    features, kept = wpdam(models[name], non_speech="keep").analyse(samples)
    assert features.dtype == np.float32 and features.shape == (1 + (len(samples) - 384) // 80, 39)
    assert (kept == expected_kept).all() and 0.5 < kept.mean() < 0.9
    np.testing.assert_allclose(features, expected, atol=2e-3)


def test_the_papers_recipe_equals_the_slow_reference(models, small_blocks):
    held_vowel = np.tile(spoken(2)[3200:4000], 16)  # across a block's end, and over 100 frames
    samples = np.concatenate([spoken(0, 1, 2, 3), held_vowel, spoken(4, 5)])
    expected, expected_kept, unvoiced = reference.paper(samples, models["paper"])
    features, kept = wpdam(models["paper"], non_speech="keep").analyse(samples)
    assert (kept == expected_kept).all() and kept[330:450].all() and not kept.all()
    assert 0.05 < unvoiced.mean() < 0.5
    np.testing.assert_allclose(features, expected, atol=1e-2)


@pytest.mark.parametrize("name", ["words", "paper"])
def test_drop_fill_and_keep_agree_on_the_kept_frames(models, name):
    model, samples = models[name], spoken(1, 2)
    dropped, kept = wpdam(model).analyse(samples)
    filled, whole = (wpdam(model, non_speech=way)(samples) for way in ("fill", "keep"))
    assert (filled[kept] == dropped).all() and (whole[kept] == dropped).all()
    assert np.abs(filled[~kept] - reference.projected(model.fill, model)).max() < 1e-3
    assert np.abs(whole[~kept].mean(axis=0) - filled[0]).max() < 2


def test_kept_frames_are_normalised():
    assert np.abs(wpdam()(spoken(1, 2)).mean(axis=0)).max() < 1e-4
    assert np.abs(wpdam(normalisation="mean-variance")(spoken(1, 2)).std(axis=0) - 1).max() < 1e-4


@pytest.mark.parametrize("name", ["none", "words"])
def test_gain_sign_and_offset_change_nothing(models, name):
    front_end, samples = wpdam(models[name]), spoken(3).astype(np.float32)
    samples.flags.writeable = False
    for changed in 10 * samples, 0.01 * samples, samples / -32768, samples + 9000:
        assert np.abs(front_end(changed) - front_end(samples)).max() < 1e-3


ODD_AUDIO = {
    "zeros": np.zeros(8000, np.int16),
    "one sample": np.array([7], np.int16),
    "under a frame": spoken(1)[3000:3383],
    "constant": np.full(4000, -32768, np.int16),
    "noise alone": white_noise(1),
    "click": np.eye(1, 8000, 4000)[0] * 32767,
    "full-scale square": np.where(np.arange(8000) % 2, 32767, -32768).astype(np.int16),
    "huge": spoken(1) * 1e9,
    "tiny": spoken(1) * 1e-30,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["none", "words", "paper"])
@pytest.mark.parametrize("audio", ODD_AUDIO)
def test_odd_audio_gives_finite_features(models, name, audio):
    for rate in 8000, 22050:
        front_end = wpdam(models[name], rate)
        front_end.checks_scale = False
        features = front_end(ODD_AUDIO[audio])
        assert len(features) and np.isfinite(features).all()


def test_silent_short_and_empty_audio():
    silence, short, empty = (wpdam()(x) for x in (np.zeros(8000), spoken(1)[:100], np.zeros(0)))
    assert (silence.shape, short.shape, empty.shape) == ((96, 39), (1, 39), (0, 39))
    assert np.abs(silence).max() < 1e-6 and not short.any()


def test_digital_silence_is_not_taken_for_the_noise():
    noisy = spoken(1) + white_noise(deviation=300)[: len(spoken(1))]
    plain, padded = wpdam().analyse(noisy)[1], wpdam().analyse(np.pad(noisy, 4000))[1]
    assert plain.mean() < 0.7 and not padded[:50].any()
    assert (padded[50:-50] != plain).sum() <= 4


def test_speech_may_start_at_the_first_sample():
    kept = wpdam().analyse(spoken(1)[3000:])[1]
    assert kept[:35].all() and not kept[-15:].any()


SWITCHES = {
    "preprocess": False,
    "tilt": 0.9,
    "wavelet": "db16",
    "detector": "gmm",
    "denoise": False,
    "threshold_scale": 1.48,
    "threshold_rule": "minimum",
    "theta": 300.0,
    "tree": "adaptive",
    "lpcc": "none",
    "fix_level": False,
    "compression": "log",
    "breakpoint": 0.0,
    "margin": 0,
    "normalisation": "none",
}


@pytest.mark.parametrize("name", SWITCHES)
def test_each_switch_is_trained_stored_and_obeyed(name):
    few = {"examples": EXAMPLES[::3], "lda_dim": 4, "num_gaussians": 2}
    model = train(**few, **{name: SWITCHES[name]})
    assert getattr(wpdam(model).settings, name) == SWITCHES[name]
    plain, switched = (wpdam(each, non_speech="keep")(spoken(1)) for each in (train(**few), model))
    assert np.abs(plain - switched).max() > 0.01


def test_options_may_repeat_a_models_settings_but_not_contradict_them():
    model = train(wavelet="db16")
    assert wpdam(model, recipe="words", theta=30).settings == model.settings
    with pytest.raises(FetoolsError, match=r"--wavelet=remez32 conflicts .* --wavelet=db16"):
        wpdam(model, wavelet="remez32")


def test_bad_calls_are_refused():
    with pytest.raises(FetoolsError, match="one channel"):
        wpdam().analyse(np.zeros((800, 2)))
    with pytest.raises(FetoolsError, match="NaN"):
        wpdam()(np.array([1, np.nan]))
    with pytest.raises(FetoolsError, match="at least 16"):
        wpdam(breakpoint=15)
    with pytest.raises(TypeError, match="read twice"):
        train(examples=iter(EXAMPLES))


def test_the_mismatch_is_learned_from_noisy_copies_and_lda_cancels_it():
    options = {"noisy_lda": False, "lda_dim": 5}
    plain, reduced = train(**options), train(NOISES, reduce_mismatch=True, **options)
    assert (plain.beta == 1).all() and 0 < reduced.beta.min() < 0.9 and reduced.beta.max() < 1
    outputs = [wpdam(model)(spoken(1)) for model in (plain, reduced)]
    np.testing.assert_allclose(*outputs, atol=1e-3)


def test_an_lda_that_saw_noisy_copies_moves_less_in_noise():
    def drift(model):
        front_end, clean = wpdam(model, non_speech="keep"), spoken(1, take=9)
        features, kept = front_end.analyse(clean)
        noisy = front_end(clean + white_noise(deviation=400, seed=1)[: len(clean)])
        return np.std((noisy - features)[kept]) / np.std(features[kept])

    assert drift(train(NOISES, lda_dim=5)) < 0.8 * drift(train(lda_dim=5))


def test_the_sample_is_bounded_and_covers_the_words():
    many = [each._replace(key=f"{each.key}-{copy}") for each in EXAMPLES for copy in range(30)]
    sample = draw_sample(iter(many), WpdamSettings(), minutes=0.2, seed=0)
    assert 12 <= sum(len(each.samples) for each in sample) / 8000 < 13.2
    assert len({each.words[0] for each in sample}) == 6


def test_unusable_examples_are_skipped_with_a_warning(caplog, models):
    bad = [
        WpdamExample("mute", np.zeros(8000), 8000, ["w0"]),
        WpdamExample("bare", spoken(1), 8000),
    ]
    assert train(examples=EXAMPLES + bad).encode() == models["words"].encode()
    assert "key mute: the audio is silent" in caplog.text
    assert "key bare: its transcript has no words" in caplog.text
