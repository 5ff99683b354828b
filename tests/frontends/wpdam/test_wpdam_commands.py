"""compute-wpdam, train-wpdam and hcopy, as users run them."""

import sys

import kaldiio
import numpy as np
import pytest
from support import ROOT, load_ark, messages, refusal, run, shell, write_wav
from wpdam_corpus import VERSION_1, corpus, spoken, white_noise

import htk_io
from fetools.errors import SkipUtterance
from fetools.frontends.wpdam import Wpdam, WpdamModel, WpdamOptions
from fetools.tables.alignments import open_alignments

AUDIO = corpus()


def states_of(key):
    """A number for each 25 ms frame: 0 in the pauses, and eight in each word."""
    count = 1 + (len(AUDIO[key]) - 200) // 80
    states = np.zeros(count, np.int32)
    states[29:-29] = 1 + 8 * int(key[1]) + np.arange(count - 58) * 8 // (count - 58)
    return states


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wpdam")
    paths = {key: write_wav(folder / f"{key}.wav", samples) for key, samples in AUDIO.items()}
    (folder / "wav.scp").write_text("".join(f"{key} {path}\n" for key, path in paths.items()))
    (folder / "text").write_text("".join(f"{key} {key[:2]}\n" for key in AUDIO))
    write_wav(folder / "noise.wav", white_noise(), 16000)
    return folder


def test_the_command_equals_the_python_call_with_any_number_of_jobs(data):
    words = [f"--model={VERSION_1}", "--num-jobs=2", "scp:wav.scp", "ark:feats.ark"]
    assert not messages(run("compute-wpdam", *words, cwd=data), "WARNING")
    features, front_end = (
        load_ark(data / "feats.ark"),
        Wpdam(8000, WpdamOptions(model=str(VERSION_1))),
    )
    assert all(np.array_equal(features[key], front_end(AUDIO[key])) for key in AUDIO)


def test_kaldi_drops_the_same_frames_from_the_written_decisions(kaldi, data):
    shell(
        "compute-wpdam --non-speech=keep --write-vad=ark:vad.ark scp:wav.scp ark:all.ark\n"
        "select-voiced-frames ark:all.ark ark:vad.ark ark:selected.ark",
        cwd=data,
    )
    whole, selected = load_ark(data / "all.ark"), load_ark(data / "selected.ark")
    for key, samples in AUDIO.items():
        assert np.array_equal(selected[key], Wpdam(8000, non_speech="drop")(samples))
        assert len(selected[key]) < len(whole[key])


def test_other_rates_are_resampled_with_one_note(tmp_path):
    from scipy.signal import resample_poly

    for factor in 1, 2, 6:
        write_wav(
            tmp_path / f"{factor}.wav", resample_poly(spoken(1) * 1.0, factor, 1), 8000 * factor
        )
    (tmp_path / "wav.scp").write_text("a 1.wav\nb 2.wav\nc 6.wav\n")
    result = run("compute-wpdam", "--bandwidth=narrow", "scp:wav.scp", "ark:f.ark", cwd=tmp_path)
    assert result.stderr.count("resampled") == 1
    native, *others = load_ark(tmp_path / "f.ark").values()
    assert [np.std(other - native) < 0.05 * np.std(native) for other in others] == [True, True]


def test_hcopy_has_it_as_a_target_kind(data):
    (data / "config").write_text(f'SOURCEFORMAT = WAV\nTARGETKIND = WPDAM\nMODEL = "{VERSION_1}"\n')
    run("hcopy", "-C", "config", "w1-0.wav", "w1-0.htk", cwd=data)
    written = htk_io.read_parameters(data / "w1-0.htk")
    assert written.period == 100_000
    assert np.array_equal(
        written.data, Wpdam(8000, model=WpdamModel.read(VERSION_1))(AUDIO["w1-0"])
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--recipe=paper"], "needs a model: make one with train-wpdam"),
        (["--non-speech=fill"], "--non-speech=fill needs a model"),
        (["--recipe=words", f"--model={VERSION_1}"], "trained with --recipe=paper"),
        (["--model=text"], "text: not a model from train-wpdam"),
    ],
)
def test_compute_refuses_by_name(data, options, cause):
    assert cause in refusal("compute-wpdam", *options, "scp:wav.scp", "ark:no.ark", cwd=data)
    assert not (data / "no.ark").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "either --text or --alignments"),
        (["--alignments=text"], "not an MLF; for a Kaldi table, write ark:text"),
        (["--text=wav.scp", "--lda-dim=130"], "more than the 129 features"),
        (["--text=text", "--num-states=200"], "Nothing was written"),
    ],
)
def test_a_refused_training_leaves_the_older_model(data, tmp_path, options, cause):
    (tmp_path / "m").write_text("older")
    assert cause in refusal("train-wpdam", *options, "scp:wav.scp", tmp_path / "m", cwd=data)
    assert (tmp_path / "m").read_text() == "older"


def test_training_gives_the_same_bytes_from_a_pipe_and_with_two_jobs(data):
    (data / "most").write_text((data / "text").read_text().partition("\n")[2])
    words = [
        "train-wpdam",
        "--recipe=paper",
        "--num-gaussians=2",
        "--text=most",
        "--noise=noise.wav",
    ]
    listed = run(*words, "scp:wav.scp", "-", cwd=data)
    (warning,) = messages(listed, "WARNING")
    assert "key w0-0: no transcript in most" in warning and "Done 17 out of 18" in listed.stderr
    archive = b"".join(f"{key} ".encode() + (data / f"{key}.wav").read_bytes() for key in AUDIO)
    piped = run(*words, "--num-jobs=2", "ark:-", "-", stdin=archive, cwd=data)
    assert piped.stdout == listed.stdout
    assert WpdamModel.decode(piped.stdout).settings.recipe == "paper"


def test_kaldi_and_htk_alignments_train_the_same_model(data):
    kaldiio.save_ark(str(data / "ali.ark"), {key: states_of(key) for key in reversed(AUDIO)})
    lines = ["#!MLF!#"]
    for key in AUDIO:
        names = [f"w[{state}]" if state else "sil" for state in states_of(key)]
        # Our frame m is centred in the 10 ms from m + 2, and on Kaldi's frame m + 1.
        labels = [f"{m + 1}00000 {m + 2}00000 {name}" for m, name in enumerate(names)]
        lines += [f'"mfc/{key}.rec"', *labels, "."]
    (data / "ali.mlf").write_text("\r\n".join(lines))
    sources = [["--alignments=ark:ali.ark", "--silence=0"], ["--alignments=ali.mlf"]]
    models = [run("train-wpdam", *each, "scp:wav.scp", "-", cwd=data).stdout for each in sources]
    assert models[0] == models[1] and WpdamModel.decode(models[0]).lda.shape == (39, 129)


def test_the_labels_of_an_mlf_become_classes(tmp_path):
    (tmp_path / "a.mlf").write_text(
        '#!MLF!#\n"*/states.rec"\n0 100000 s2 -7.1 ah -20.5 A\n100000 300000 s3 -6.0\n.\n'
        '"*/words.lab"\n100000 500000 one -80.0\n.\n"*/untimed.lab"\none\n.\n'
    )
    alignments = open_alignments(str(tmp_path / "a.mlf"), num_states=2)
    assert alignments.find("states", 0.04) == ["ah[2]", "ah[3]", "ah[3]", None]
    assert alignments.find("words", 0.05) == [None, "one[0]", "one[0]", "one[1]", "one[1]"]
    assert alignments.find("other", 1) is None
    for key, seconds, cause in ("untimed", 1, "has no times"), ("words", 0, "lies outside"):
        with pytest.raises(SkipUtterance, match=cause):
            alignments.find(key, seconds)


def test_computing_imports_neither_scipy_nor_the_trainer(data):
    command = [sys.executable, "-X", "importtime", ROOT / "bin/compute-wpdam"]
    imports = run(*command, f"--model={VERSION_1}", "noise.wav", "ark:-", cwd=data).stderr
    assert "wpdam.model" in imports and "scipy" not in imports and "recognizer" not in imports


def test_real_digits_are_recognised_at_0_db(digits, tmp_path):
    """Trained on 200 clean takes, with a model that never saw noise."""
    (tmp_path / "wav.scp").write_text(
        "".join((digits / "train/wav.scp").read_text().splitlines(keepends=True)[::3])
    )
    shell(
        f"train-wpdam --recipe=words --text={digits}/train/text scp:wav.scp wpdam.mdl\n"
        "compute-wpdam --model=wpdam.mdl scp:wav.scp ark:train.ark\n"
        f"train-hmm --num-gaussians=2 ark:train.ark {digits}/train/text words.mmf\n"
        f"compute-wpdam --model=wpdam.mdl scp:{digits}/pink_0/wav.scp ark:- |"
        "decode-hmm words.mmf ark:- ark,t:heard",
        cwd=tmp_path,
    )
    heard, said = (
        {tuple(line.split()) for line in path.read_text().splitlines()}
        for path in (tmp_path / "heard", digits / "pink_0/text")
    )
    assert len(heard & said) / len(said) > 0.65
