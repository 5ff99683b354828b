"""Audio and paths from Python, and the one family of errors."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import DATA, load_ark, messages, run, speech_like, write_wav

import fetools
import htk_io

SPEECH = speech_like()
pytestmark = pytest.mark.usefixtures("in_own_folder")


@pytest.mark.parametrize("name", ["take:12", "touch ran |", "| touch ran", "-", "a,b", "ark:a"])
def test_a_path_object_is_a_plain_file(name):
    path = Path(name)
    fetools.write_audio(path, SPEECH, 8000)
    np.testing.assert_array_equal(fetools.read_audio(path).samples[:, 0], SPEECH)
    np.testing.assert_array_equal(next(fetools.read_utterances(path)).samples, SPEECH)
    model = fetools.read_model(DATA / "kaldi/model/final.mdl")
    path.unlink()
    fetools.write_model(path, model)
    assert len(fetools.read_model(path).mixtures()) == 19
    fetools.WpdamModel.read(DATA / "released/inputs/wpdam-paper.mdl").write(path)
    assert fetools.Wpdam(8000, model=path).settings.recipe == "paper"
    assert fetools.Wpdam(8000, fetools.WpdamOptions(model=path)).settings.recipe == "paper"
    path.write_text("--num-ceps=9")
    assert fetools.read_options(path, fetools.MfccOptions).num_ceps == 9
    assert [each.name for each in Path().iterdir()] == [name]


def test_written_audio_is_rounded_and_clipped_with_a_warning(caplog):
    fetools.write_audio("a.wav", np.array([[0.6, -4e4], [4e4, -1.4]]), 44100)
    samples, rate = soundfile.read("a.wav", dtype="int16")
    assert (samples.tolist(), rate) == ([[1, -32768], [32767, -1]], 44100)
    assert [record.message for record in caplog.records] == [
        "a.wav: 2 samples clipped; lower the level"
    ]
    with pytest.raises(fetools.FetoolsError, match="multiply them by 32768"):
        fetools.write_audio("a.wav", SPEECH / 32768, 8000)


def test_what_read_audio_gives_goes_into_every_call_on_samples():
    column = fetools.read_audio(write_wav("a.wav", SPEECH)).samples
    for call in (
        lambda samples: fetools.resample(samples, 8000, 16000),
        lambda samples: fetools.add_noise(samples, samples[::-1], 10).ravel(),
        lambda samples: fetools.subband_weights(samples, 8000),
        lambda samples: fetools.gain_from_powers([samples], [samples // 2], [samples]),
        lambda samples: fetools.Subband(8000).streams(samples)[2],
        lambda samples: fetools.Mfcc(8000).log_bands(samples),
        lambda samples: fetools.Wpdam(8000).analyse(samples)[0],
    ):
        np.testing.assert_array_equal(call(column), call(SPEECH))


def test_utterances_are_those_that_kaldi_extracts(monkeypatch):
    monkeypatch.chdir(DATA / "kaldi")
    ours = {
        each.key: each.samples
        for each in fetools.read_utterances("scp:wav.scp", segments="segments")
    }
    theirs = load_ark("ark/wave.ark")
    assert list(ours) == list(theirs)
    for key, (_, samples) in theirs.items():
        np.testing.assert_array_equal(ours[key], samples)


def coder(settings):
    return fetools.HtkCoder(htk_io.parse_config(b"TARGETRATE = 1e5 " + settings.encode()), 8000)


def one_word():
    return fetools.read_model(DATA / "htk/models/two_files/resaved.bin").hmms()


@pytest.mark.parametrize(
    "call",
    [
        lambda: coder("TARGETKIND = MFCC NUMCHANS = x"),
        lambda: coder("TARGETKIND = MFDWC NUMCEPS = x"),
        lambda: coder("TARGETKIND = MFCC MATTRANFN = nowhere")(SPEECH),
        lambda: fetools.ModelFile.from_hmms(one_word(), "mfcc"),
        lambda: fetools.read_model(DATA / "htk/models/two_files/resaved.bin", hmm_list="echo x |"),
        lambda: fetools.FeatureSpec.from_config("htk", "nowhere"),
        lambda: fetools.copy_htk_files([("a", "b")], "nowhere"),
        lambda: fetools.ConvertOptions(htk_kind="mfcc"),
        lambda: fetools.MmfOptions(htk_kind="mfcc"),
    ],
)
def test_a_fault_in_htks_terms_is_both_errors(call):
    with pytest.raises(fetools.FetoolsError) as caught:
        call()
    error = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(error, htk_io.HtkError) and error.number == caught.value.number


@pytest.mark.parametrize(
    "call",
    [
        lambda: fetools.train_wpdam(iter([])),
        lambda: fetools.Mfcc(0),
        lambda: fetools.Mfcc(np.nan),
        lambda: fetools.Mfcc("8000"),
        lambda: fetools.HtkCoder("hcopy.cfg", 8000),
        lambda: coder("TARGETKIND = MFCC SAVEASVQ = T"),
        lambda: fetools.read_audio(3),
        lambda: list(fetools.read_table(Path("a.ark"))),
        lambda: fetools.write_audio("a.wav", SPEECH),
        lambda: fetools.write_audio("a.wav", SPEECH[None], 8000),
        lambda: fetools.write_audio("a.wav", np.array([np.nan]), 8000),
        lambda: fetools.write_table("ark:a", {"a": [[1], [1, 2]]}),
        lambda: fetools.write_table("ark:a", {1: [1.0]}),
        lambda: fetools.write_table("ark:a", {"a": iter([np.ones((1, 2)), np.ones((1, 3))])}),
        lambda: fetools.add_deltas(np.ones(5)),
        lambda: fetools.add_deltas(np.ones((5, 2)), window=0),
        lambda: fetools.add_noise(SPEECH, SPEECH[:0], 10),
        lambda: fetools.resample(SPEECH, 8000, np.inf),
        lambda: fetools.fit_mixture(np.full((9, 2), np.nan)),
        lambda: fetools.fit_mixture(np.ones((9, 2)), 0),
        lambda: fetools.Mixtures(one_word().mixtures.gaussians, np.ones(1), np.ones(1, int)),
        lambda: one_word().mixtures.log_likelihoods(np.ones(39)),
        lambda: fetools.Decoder(one_word())(np.full((50, len(one_word().mixtures)), np.nan)),
        lambda: fetools.train_hmms({"a": np.full((50, 2), np.nan)}, {"a": ["one"]}),
        lambda: fetools.weigh_by_fit(np.ones(5), np.ones(4), np.ones(5), [1] * 5),
        lambda: fetools.plot_features([]),
    ],
)
def test_bad_input_is_our_error_and_writes_nothing(call):
    with pytest.raises(fetools.FetoolsError):
        call()
    assert not list(Path().iterdir())


@pytest.mark.parametrize("output", [["htk:out"], ["--output-format=htk", "ark:out"]])
def test_what_htk_cannot_hold_counts_as_skipped(output):
    write_wav("short.wav", SPEECH[:99])
    *options, wspecifier = output
    run("compute-mfcc", *options, "short.wav", wspecifier, status=1)
    assert not Path("out").exists()
    Path("list").write_text(f"short short.wav\nlong {write_wav('long.wav', SPEECH)}\n")
    result = run("compute-mfcc", "--write-num-frames=ark,t:-", *options, "scp:list", wspecifier)
    assert result.stdout == b"long 48 \n" and "Done 1 out of 2" in messages(result, "LOG")[-1]


def test_a_job_protects_its_inputs_as_its_command_does():
    fetools.write_table("ark:a", {"a": np.ones((2, 2))})
    with pytest.raises(fetools.FetoolsError, match="both an input and an output"):
        fetools.convert_features("ark:a", "ark,t:a")
