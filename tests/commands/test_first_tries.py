"""What a shell user tries first: folders, lone files, NumPy, help and pictures."""

import re
import shutil
from importlib import import_module
from pathlib import Path

import kaldiio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from support import load_ark, messages, refusal, run, shell, speech_like, write_corpus, write_wav

import fetools
from fetools.commands import COMMANDS, SUBCOMMANDS, module_of
from fetools.commands.common.usage import help_text
from fetools.inspection.pictures import scale_groups
from fetools.options import PAPER_SWITCHES, flag

KALDI_STYLE = [name for name in COMMANDS + SUBCOMMANDS if name != "hcopy"]


@pytest.fixture(autouse=True)
def corpus(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_corpus(tmp_path / "audio")


def test_a_folder_of_audio_is_its_wav_scp():
    run("compute-mfcc", "scp:audio/wav.scp", "ark:listed")
    Path("audio/more |").mkdir()
    Path("audio/utt0.wav").rename("audio/more |/utt0.WAV")
    Path("audio/._utt1.wav").write_text("macOS leaves these")
    Path("audio/loop").symlink_to(".")
    assert (
        "besides them 1 with .scp"
        in run("compute-mfcc", "--num-jobs=2", "audio", "ark:found").stderr
    )
    assert Path("found").read_bytes() == Path("listed").read_bytes()
    run("remove-noise", "audio", "cleaned/")
    assert [each.key for each in fetools.read_utterances("wav:cleaned")] == ["utt0", "utt1", "utt2"]
    assert "both an input and an output" in refusal("remove-noise", "cleaned", "wav:cleaned")


def test_a_folder_that_will_not_do_says_why():
    Path("data").mkdir()
    assert "no audio files" in refusal("compute-mfcc", "data", "ark:out")
    shutil.copy("audio/wav.scp", "data")
    assert "write scp:data/wav.scp" in refusal("compute-mfcc", "data", "ark:out")


def test_one_feature_file_of_any_kind():
    matrix = np.arange(12, dtype="f4").reshape(4, 3) / 4
    np.save("a.npy", np.asfortranarray(matrix.astype(">f8")))
    kaldiio.save_mat("a.ark", matrix)
    Path("a.txt").write_text(" [\n" + "\n".join(" ".join(map(str, row)) for row in matrix) + " ]\n")
    for name, order in (("a.mfc", ">"), ("a.little", "<")):
        header = (
            np.array([4, 100000], order + "i4").tobytes()
            + np.array([12, 9], order + "i2").tobytes()
        )
        Path(name).write_bytes(header + matrix.astype(order + "f4").tobytes())
    for name in ("a.npy", "a.ark", "a.txt", "a.mfc", "a.little"):
        run("convert-feats", name, "ark:out")
        assert np.array_equal(load_ark("out")["a"], matrix), name
    assert "without ark:" in refusal("convert-feats", "ark:a.ark", "ark:out")
    assert "needs ark:" in refusal("convert-feats", "out", "ark:again")
    assert "both an input and an output" in refusal("convert-feats", "a.mfc", "ark:a.mfc")


def test_npy_files_are_numpys():
    run("compute-mfcc", "audio", "ark:feats")
    run("compute-mfcc", "audio", "npy:arrays")
    for key, matrix in load_ark("feats").items():
        assert np.array_equal(np.load(f"arrays/{key}.npy"), matrix)
    for source in ("npy:arrays", "scp:arrays/npy.scp", "arrays"):
        run("convert-feats", source, "ark:again")
        assert Path("again").read_bytes() == Path("feats").read_bytes()
    assert "plain float32" in refusal("compute-mfcc", "--compress", "audio", "npy:arrays")
    np.save("pickled.npy", np.array([{}], object), allow_pickle=True)
    assert "found object" in refusal("convert-feats", "pickled.npy", "ark:out")


@given(
    arrays("f4", array_shapes(max_dims=2), elements=st.floats(-1e9, 1e9, width=32)),
    st.integers(0, 200),
    st.binary(max_size=3),
)
def test_an_npy_file_reads_back_and_a_damaged_one_is_refused_or_read(array, place, damage):
    fetools.write_table("npy:out", {"a": array})
    assert np.array_equal(dict(fetools.read_table("npy:out"))["a"], array)
    data = Path("out/a.npy").read_bytes()
    Path("out/a.npy").write_bytes(data[:place] + damage + data[place + 2 :])
    try:
        assert np.isfinite(dict(fetools.read_table("npy:out"))["a"]).all()
    except fetools.FetoolsError as error:
        assert "a.npy" in str(error)


def test_the_noise_sample_is_as_loud_as_what_was_added():
    noise = np.random.default_rng(0).normal(0, 3000, 64000)
    write_wav("noise.wav", noise, 16000)
    options = "--snr=6", "--noise-start=1", "--write-noise-sample=sample.wav"
    assert not messages(run("add-noise", *options, "audio", "noise.wav", "wav:noisy"), "WARNING")
    clean, noisy = (fetools.read_audio(f"{f}/utt1.wav").samples for f in ("audio", "noisy"))
    sample = fetools.read_audio("sample.wav")
    assert (sample.rate, len(sample.samples)) == (8000, 8000)
    assert sample.samples.std() == pytest.approx((noisy - clean).std(), rel=0.01)
    kept_back = fetools.resample(noise[:16000], 16000, 8000)
    assert np.corrcoef(sample.samples[:, 0], kept_back)[0, 1] > 0.95
    write_wav("audio/utt0.wav", speech_like() / 10)
    assert "--speech-rms" in run("add-noise", *options, "audio", "noise.wav", "wav:noisy").stderr


@pytest.mark.parametrize("name", COMMANDS + SUBCOMMANDS)
def test_every_command_tells_its_version(name):
    assert f"{name} {fetools.__version__}" in run("fetools", name, "--version").stdout.decode()


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("compute-mfcc -C hcopy.cfg a.wav a.mfc", "hcopy takes HTK's"),
        ("apply-pmc -C hcopy.cfg noise.wav", "--feature-config=FILE"),
        ("decode-hmm -H macros -H hmmdefs htk:test.scp ark,t:-", "macros,hmmdefs"),
        ("convert-feats -S list ark:out", "htk:FILE"),
    ],
)
def test_htks_flags_get_a_hint(line, hint):
    assert hint in refusal(*line.split())


@pytest.mark.parametrize("name", KALDI_STYLE)
def test_help_has_every_option_once_with_the_main_ones_first(name):
    command = import_module(module_of(name)).run
    text = help_text(command)
    flags = re.findall(r"^  (--\S+) +:", text, re.MULTILINE)
    assert sorted(flags) == sorted({flag(each.name) for each in command.options.values()})
    main = [flag(command.options[each].name) for each in command.main_options]
    assert flags[: len(main)] == main and (0 < len(main) <= 6 or len(flags) <= 20)
    titles = re.findall(r"^(\S.*):$", text, re.MULTILINE)
    assert titles[titles.index("Standard options") + 1 :] in ([], [PAPER_SWITCHES])
    assert not re.search(r"default =\n|default\n +=|\) \((str|int|float|bool)", text)


def test_only_one_front_ends_tables_share_a_scale():
    speech = np.pad(speech_like(1), 2000)
    noise = np.random.default_rng(0).normal(0, 1, len(speech))
    clean, noisy = speech + 20 * noise, speech + 700 * noise
    mfcc, fbank = fetools.Mfcc(8000), fetools.Fbank(8000, num_mel_bins=13, use_energy=False)
    cepstra = fetools.Hdmfcc(8000, static_energy=True)(clean)
    matrices = [mfcc(clean), fbank(clean) / 10, mfcc(noisy), fbank(noisy) / 10, cepstra[:, :5]]
    assert scale_groups(matrices, "auto") == [0, 1, 0, 1, 4]
    assert scale_groups(matrices, "shared") == [0, 0, 0, 0, 4]
    assert scale_groups(matrices, "separate") == [0, 1, 2, 3, 4]


def test_dropped_frames_get_no_time_axis_unless_their_times_are_given():
    write_wav("a.wav", np.pad(speech_like(), 8000) + np.random.default_rng(0).normal(0, 10, 20000))
    shell(
        "compute-mfcc a.wav ark:mfcc;"
        "compute-wpdam --recipe=words --write-vad=ark:vad a.wav ark:wpdam"
    )

    def axes(*words):
        picture = run("plot-feats", "--format=svg", *words, "-").stdout.decode()
        return re.findall(r"<!-- ((?:Time|Frame).*) -->", picture)

    assert axes("ark:wpdam") == ["Frame"]
    both = "ark:mfcc", "ark:wpdam"
    assert axes("--frame-shift=10", *both) == ["Time (s)", "Frame (some were dropped)"]
    assert axes("--vad=ark:vad", *both) == ["Time (s)"] * 2
