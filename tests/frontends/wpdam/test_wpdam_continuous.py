"""The recipe for continuous speech: its features, and that two bandwidths never mix unseen."""

import zlib

import numpy as np
import pytest
import wpdam_reference
from support import assert_close_by_column, load_ark, messages, refusal, run, write_wav
from wpdam_corpus import VERSION_2, spoken

import fetools
import htk_io
from fetools.frontends.wpdam import Wpdam, WpdamModel, WpdamSettings, preprocessing
from fetools.frontends.wpdam.statics import measure

WIDE = spoken(1, 2, rate=16000)


def continuous(samples=WIDE, rate=16000, **options):
    return Wpdam(rate, recipe="continuous", non_speech="keep", **options)(samples)


def examples(rate):
    pairs = ((word, take) for word in range(3) for take in range(3))
    return [
        fetools.WpdamExample(f"w{w}-{t}", spoken(w, take=t, rate=rate), rate, [f"w{w}"])
        for w, t in pairs
    ]


def trained(data, **options):
    options = fetools.WpdamTrainerOptions(recipe="continuous", lda_dim=6, **options)
    return fetools.train_wpdam(data, options)


def test_features_equal_the_slow_reference():
    assert_close_by_column(continuous(), wpdam_reference.continuous(WIDE.astype(float)), 3e-3)


def test_with_each_change_off_the_features_are_those_for_words():
    plain = continuous(taper=0, blur=0, bandwidth="narrow", breakpoint=4.5e7)
    assert np.array_equal(plain, Wpdam(16000, recipe="words", non_speech="keep")(WIDE))


@pytest.mark.parametrize("rate", [16000, 44100])
@pytest.mark.parametrize("node", range(4))
def test_a_high_tone_stays_in_its_upper_node(node, rate):
    tone = 1000 * np.sin(2 * np.pi * (4500 + 1000 * node) * np.arange(rate) / rate)
    settings = WpdamSettings(
        bandwidth="wide", blur=0, taper=0.3, denoise=False, fix_level=False
    ).with_defaults()
    energies = measure(preprocessing.Waveform(tone, rate, settings), settings, {}).energies
    upper = energies[10:-10, 32:36].mean(axis=0)
    assert upper[node] > 0.95 * upper.sum()
    assert upper.mean() == pytest.approx(1.5**2 * 1000**2 / 2, rel=0.03)


@pytest.mark.parametrize("gain", [10, 0.01])
def test_the_recordings_gain_is_ignored(gain):
    assert np.abs(continuous(WIDE * float(gain)) - continuous()).max() < 1e-3


@pytest.mark.parametrize("samples", [np.zeros(8000), WIDE[6000:6768], WIDE[6000:6001]])
def test_zeros_and_one_frame_give_finite_features(samples):
    features = continuous(samples)
    assert len(features) and np.isfinite(features).all()


@pytest.mark.parametrize("rate", [16000, 22050])
def test_blocks_do_not_show(rate, monkeypatch):
    whole = continuous(spoken(1, 2, rate=rate), rate)
    monkeypatch.setattr(preprocessing, "_BLOCK_FRAMES", 53)
    assert np.abs(continuous(spoken(1, 2, rate=rate), rate) - whole).max() < 1e-3


def test_the_blur_is_for_wide_band_audio_unless_it_is_asked_for():
    def blur(rate, **options):
        return Wpdam(rate, recipe="continuous", **options).settings.blur

    assert (blur(16000), blur(8000), blur(16000, bandwidth="narrow")) == (0.25, 0, 0)
    assert blur(8000, blur=0.25) == 0.25


def test_a_model_takes_its_bandwidth_and_its_taper_from_the_audio():
    wide, narrow = trained(examples(16000)), trained(examples(8000))
    assert (wide.settings.bandwidth, wide.settings.taper, wide.lda.shape) == ("wide", 0.3, (6, 141))
    assert (wide.settings.blur, wide.breakpoint) == (0, 4.5e7)
    assert (narrow.settings.bandwidth, narrow.settings.taper) == ("narrow", 0)
    usual = fetools.train_wpdam(examples(8000), fetools.WpdamTrainerOptions(lda_dim=6))
    assert np.array_equal(narrow.lda, usual.lda)
    assert trained(examples(8000), taper=0.3).settings.taper == 0.3
    assert Wpdam(16000, model=narrow, recipe="continuous")(WIDE).shape[1] == 6


def test_training_refuses_narrow_audio_among_wide():
    with pytest.raises(fetools.FetoolsError, match=r"key w0-0: .*8000 Hz is narrow-band"):
        trained(examples(16000)[1:] + examples(8000)[:1])


def test_a_file_of_version_2_still_opens():
    model = WpdamModel.read(VERSION_2)
    assert VERSION_2.read_bytes().startswith(b"fetools WPDAM model, version 2\n")
    assert (model.settings.bandwidth, model.settings.taper) == ("wide", 0.3)
    assert WpdamModel.decode(model.encode()).settings == model.settings
    stored = np.load(VERSION_2.with_suffix(".npy"))
    assert_close_by_column(Wpdam(16000, model=model)(spoken(1, rate=16000)), stored, 1e-3)


@pytest.fixture
def folder(tmp_path):
    write_wav(tmp_path / "wide.wav", WIDE, 16000)
    write_wav(tmp_path / "narrow.wav", spoken(1))
    (tmp_path / "both.scp").write_text("a wide.wav\nb narrow.wav\n")
    return tmp_path


@pytest.mark.parametrize("option", [f"--model={VERSION_2}", "--bandwidth=wide"])
def test_narrow_audio_is_refused_for_wide_features(option, folder):
    message = refusal("compute-wpdam", option, "narrow.wav", "ark:out.ark", cwd=folder)
    assert "8000 Hz is narrow-band" in message and "--bandwidth=narrow" in message
    assert not (folder / "out.ark").exists()


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_table_never_holds_two_bandwidths(jobs, folder):
    words = (
        "compute-wpdam",
        "--recipe=continuous",
        f"--num-jobs={jobs}",
        "scp:both.scp",
        "ark:o.ark",
    )
    assert "narrow-band, unlike that of a" in run(*words, cwd=folder, status=255).stderr
    assert not messages(run(words[0], "--bandwidth=narrow", *words[1:], cwd=folder), "WARNING")
    assert list(load_ark(folder / "o.ark")) == ["a", "b"]


def test_upsampled_audio_gets_a_warning(folder):
    def warnings(name):
        result = run("compute-wpdam", "--recipe=continuous", name, "ark:/dev/null", cwd=folder)
        return "".join(messages(result, "WARNING"))

    write_wav(folder / "upsampled.wav", fetools.resample(spoken(1), 8000, 16000, zeros=32), 16000)
    assert not warnings("wide.wav") + warnings("narrow.wav")
    assert "as if upsampled" in warnings("upsampled.wav")


@pytest.mark.parametrize("kind", ["WPDAM", "HDMFCC"])
def test_hcopy_has_the_recipe(kind, folder):
    (folder / "cfg").write_text(f"SOURCEFORMAT = WAV\nTARGETKIND = {kind}\nRECIPE = continuous\n")
    run("hcopy", "-C", "cfg", "wide.wav", "out.htk", cwd=folder)
    front_end = Wpdam(16000, recipe="continuous")
    if kind == "HDMFCC":
        front_end = fetools.Hdmfcc(16000, isolation_depth=6, peak_locking=False, dither=0)
    assert np.array_equal(htk_io.read_parameters(folder / "out.htk").data, front_end(WIDE))


def test_a_file_of_version_3_still_opens():
    path = VERSION_2.with_name("default-version-3.mdl")
    assert path.read_bytes().startswith(b"fetools WPDAM model, version 3\n")
    features = Wpdam(16000, model=path)(spoken(1, rate=16000))
    assert_close_by_column(features, np.load(path.with_suffix(".npy")), 1e-3)


def test_by_default_there_is_a_row_for_every_frame():
    frames = 1 + (len(WIDE) - 768) // 160
    for model in (None, VERSION_2.with_name("default-version-3.mdl")):
        assert len(Wpdam(16000, model=model)(WIDE)) == frames
    assert len(Wpdam(16000, model=VERSION_2)(WIDE)) < frames  # as when it was stored


def test_the_former_default_recipe_is_called_words_in_an_older_file():
    older = VERSION_2.read_bytes()[:-4].replace(b"=continuous", b"=recommended")
    model = WpdamModel.decode(older + zlib.crc32(older).to_bytes(4, "little"))
    assert (model.settings.recipe, model.settings.taper) == ("words", 0.3)
