"""Files as users really bring them, each with its right result."""

import os
import shutil

import kaldiio
import numpy as np
import pytest
from support import messages, refusal, run, shell

from fetools import FetoolsError, read_audio


@pytest.fixture
def mfcc(awkward, tmp_path):
    """Run compute-mfcc, and give its (key, features) pairs and its warnings."""

    def compute(*words, config="mfcc.conf", env=None):
        words = f"--config=kaldi/{config}", *words, f"ark:{tmp_path}/out"
        result = run("compute-mfcc", *words, cwd=awkward, env=env)
        return list(kaldiio.load_ark(f"{tmp_path}/out")), "\n".join(messages(result, "WARNING"))

    return compute


def assert_same(ours, expected):
    assert len(ours) == len(expected)
    for (_, features), (_, wanted) in zip(ours, expected, strict=True):
        np.testing.assert_array_equal(features, wanted)


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        *((name, "clean.wav") for name in [
            "with space/take 2.wav", "señal_七.wav", "pcm24.wav", "pcm32.wav", "float32.wav",
            "extensible.wav", "extra-chunks.wav", "streamed-7ffff000.wav", "streamed-ffffffff.wav",
            "streamed-zero.wav", "sphere-named.WAV", "clean.flac",
        ]),
        *((f"{name}.wav", f"{name}-decoded.wav") for name in ["mulaw", "alaw", "pcm8"]),
    ],
)  # fmt: skip
def test_audio_that_is_the_same(name, twin, mfcc):
    features, warnings = mfcc(f"audio/{name}")
    assert_same(features, mfcc(f"audio/{twin}")[0])
    assert not warnings


@pytest.mark.parametrize(
    ("name", "frames", "warning"),
    [
        ("clean", 41, ""),
        ("clean2", 28, ""),
        ("truncated", 23, "truncated.wav: truncated"),
        ("short-199", 0, "short-199: shorter than a frame"),
        ("one-frame-200", 1, ""),
        ("silence", 48, ""),
        ("silence-padded", 81, ""),
    ],
)
def test_frame_counts(name, frames, warning, mfcc):
    [(key, features)], warnings = mfcc(f"audio/{name}.wav")
    assert (key, len(features), bool(warnings)) == (name, frames, bool(warning))
    assert warning in warnings and np.isfinite(features).all()


def test_stereo(mfcc):
    first, warning = mfcc("audio/stereo.wav")
    assert "--channel" in warning
    assert_same(first, mfcc("audio/clean.wav")[0])
    assert_same(mfcc("--channel=1", "audio/stereo.wav")[0], mfcc("audio/stereo-channel1.wav")[0])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["audio/truncated-header.wav"], "truncated-header.wav: incomplete header"),
        (["audio/zero-bytes.wav"], "zero-bytes.wav: empty audio"),
        (["audio/no-samples.wav"], "no-samples.wav: empty audio"),
        (["audio/not-audio.wav"], "not-audio.wav: not a known audio format"),
        (["scp:kaldi/utf16.scp"], "utf16.scp: the file is UTF-16"),
        (["scp:kaldi/space-in-key.scp"], "line 2, key take: cannot open '2 audio/clean.wav'"),
        (["scp:kaldi/key-only.scp"], "key-only.scp, line 2: malformed line"),
        (["scp:kaldi/empty.scp"], "no utterances in kaldi/empty.scp"),
        (["scp:kaldi/missing-file.scp"], "file not found"),
        (["scp:kaldi/pipe-fails.scp"], "key utt1b: command 'false' failed with status 1"),
        (["scp:kaldi/pipe-no-command.scp"], "drop the pipe sign"),
        (["(cat audio/streamed-zero.wav; exit 3) |"], "may be cut short"),
        (["--segments=kaldi/segments", "scp:kaldi/stereo.scp"], "a channel is needed"),
    ],
)
def test_errors(words, cause, awkward, tmp_path):
    assert cause in refusal("compute-mfcc", *words, f"ark:{tmp_path}/out", cwd=awkward)
    assert not list(tmp_path.iterdir())


def test_another_rate_alone_fails_and_names_the_way_out(awkward):
    words = "--config=kaldi/mfcc.conf", "audio/rate16k.wav", "ark:-"
    (line,) = messages(run("compute-mfcc", *words, cwd=awkward, status=1), "WARNING")
    assert all(part in line for part in ("rate16k.wav", "16000", "8000", "--allow-downsample"))


@pytest.mark.parametrize("name", ["crlf", "bom", "tabs", "blank-lines", "pipe", "pipe-streamed"])
def test_lists_that_are_the_same(name, mfcc):
    features, warnings = mfcc(f"scp:kaldi/{name}.scp")
    assert [key for key, _ in features] == ["utt1", "utt2"] and not warnings
    assert_same(features, mfcc("scp:kaldi/clean.scp")[0])


@pytest.mark.parametrize("config", ["mfcc-crlf.conf", "mfcc-bom.conf"])
def test_configs_that_are_the_same(config, mfcc):
    assert_same(mfcc("scp:kaldi/clean.scp", config=config)[0], mfcc("scp:kaldi/clean.scp")[0])


@pytest.mark.parametrize("name", ["spaces", "non-ascii"])
@pytest.mark.parametrize(
    "env", [{}, {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}]
)
def test_odd_names_in_any_locale(name, env, mfcc, awkward):
    features, _ = mfcc(f"scp:kaldi/{name}.scp", env=env)
    assert features[0][0] == (awkward / f"kaldi/{name}.scp").read_text("utf-8").split()[0]
    assert_same(features[:1], mfcc("audio/clean.wav")[0])


@pytest.mark.parametrize(
    ("words", "frames", "warning"),
    [
        (["scp:kaldi/duplicate-keys.scp"], [41, 28], "duplicate key utt1 on lines 1 and 2"),
        (["scp,p:kaldi/missing-file.scp"], [41, 28], "file not found"),
        (["scp:kaldi/pipe-fails-late.scp"], [41, 41, 28], "failed with status 3"),
        (["scp:kaldi/mixed-rates.scp"], [41, 28], "sample rate differs"),
        (["scp:kaldi/one-short.scp"], [41, 0, 28], "shorter than a frame"),
        (
            ["--segments=kaldi/segments-past-end", "scp:kaldi/clean.scp"],
            [18, 21],
            "seg4: out of range",
        ),
    ],
)
def test_warnings(words, frames, warning, mfcc):
    features, warnings = mfcc(*words)
    assert [len(matrix) for _, matrix in features] == frames and warning in warnings


def test_duplicate_keys_may_not_overwrite_a_file(awkward, tmp_path):
    words = "scp:kaldi/duplicate-keys.scp", f"htk:{tmp_path}/out"
    assert "written twice" in refusal("compute-mfcc", *words, cwd=awkward)
    assert not list(tmp_path.iterdir())


def test_dither_is_small_and_repeats(mfcc):
    first, second = (mfcc("scp:kaldi/clean.scp", config="mfcc-dither.conf")[0] for _ in range(2))
    assert_same(first, second)
    assert 0 < np.abs(first[0][1] - mfcc("scp:kaldi/clean.scp")[0][0][1]).mean() < 0.2


@pytest.mark.parametrize(
    ("segments", "scp"), [("segments-crlf", "clean"), ("segments-channel", "stereo")]
)
def test_segments_that_are_the_same(segments, scp, mfcc):
    expected, _ = mfcc("--segments=kaldi/segments", "scp:kaldi/clean.scp")
    assert [len(matrix) for _, matrix in expected] == [18, 21]
    assert_same(mfcc(f"--segments=kaldi/{segments}", f"scp:kaldi/{scp}.scp")[0], expected)


def test_htk_features_and_lists_that_do_not_fit_the_model(awkward):
    def decode(features, *options):
        return "decode-hmm", *options, "htk/clean.mmf", f"htk:echo htk/{features} |", "ark,t:-"

    line = refusal(*decode("dim39.mfc"), cwd=awkward)
    assert all(part in line for part in ("do not fit", "MFCC_D_A_0 with 39", "MFCC_0 with 13"))
    line = refusal(*decode("clean.mfc", "--hmm-list=htk/missing-model.list"), cwd=awkward)
    assert "three" in line and "clean.mmf" in line
    assert run(*decode("clean.mfc", "--hmm-list=htk/crlf.list"), cwd=awkward).stdout.startswith(
        b"clean "
    )


@pytest.mark.parametrize(
    ("pattern", "twin", "tolerance"),
    [
        ("sphere/123_2alaw.sph", "sphere/123_2alaw.wav", 0),
        ("sphere/stereo.sph", "sphere/stereo.wav", 0),
        ("wav-afsp/M1F1-[if]*", "wav-afsp/M1F1-int16-AFsp.wav", 0),
        ("wav-afsp/*law*", "wav-afsp/M1F1-int16-AFsp.wav", 245),
        ("wav-scipy/*1ch-4bytes*", "wav-scipy/test-44100Hz-le-1ch-4bytes.wav", 0),
        ("wav-scipy/*32bit-float*", "wav-scipy/test-44100Hz-2ch-32bit-float-le.wav", 0.003),
        ("wav-scipy/*wavex*", "wav-scipy/test-48000Hz-2ch-64bit-float-le-wavex.wav", 0.003),
        ("wav-scipy/*1byteu*", "wav-scipy/test-8000Hz-le-2ch-1byteu.wav", 0),
    ],
)
@pytest.mark.filterwarnings("ignore::scipy.io.wavfile.WavFileWarning")
def test_other_peoples_audio(pattern, twin, tolerance, test_data):
    from scipy.io import wavfile

    rate, raw = wavfile.read(test_data / "data/formats" / twin)
    scales = {"uint8": (128, 256), "int16": (0, 1), "int32": (0, 2**-16)}
    offset, scale = scales.get(raw.dtype.name, (0, 32768))
    paths = list((test_data / "data/formats").glob(pattern))
    assert paths
    for audio in map(read_audio, paths):
        expected = ((raw.astype(float) - offset) * scale).astype(np.float32).reshape(len(raw), -1)
        assert audio.rate == rate and np.abs(audio.samples - expected).max() <= tolerance


@pytest.mark.external
@pytest.mark.parametrize("name", ["1ulaw", "2ulaw"])
def test_shorten_is_decoded_by_sph2pipe(name, test_data):
    if not shutil.which("sph2pipe"):
        pytest.skip("sph2pipe is not installed")
    stem = test_data / f"data/formats/sphere/123_{name}"
    np.testing.assert_array_equal(
        read_audio(f"{stem}_shn.sph").samples, read_audio(f"{stem}.wav").samples
    )


@pytest.mark.parametrize("name", ["1pcle", "1pcbe", "2pcle"])
def test_linear_shorten_needs_no_program(name, test_data, monkeypatch):
    stem = test_data / f"data/formats/sphere/123_{name}"
    monkeypatch.setenv("PATH", "")
    np.testing.assert_array_equal(
        read_audio(f"{stem}_shn.sph").samples, read_audio(f"{stem}.wav").samples
    )


def test_mu_law_shorten_goes_whole_to_sph2pipe(test_data, tmp_path, monkeypatch):
    stem, programs = test_data / "data/formats/sphere/123_1ulaw", os.environ["PATH"]
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(FetoolsError, match="needs sph2pipe"):
        read_audio(f"{stem}_shn.sph")
    (tmp_path / "sph2pipe").write_text(
        f'#!/bin/sh\nPATH="{programs}"\ncmp -s -- "$4" {stem}_shn.sph && exec cat {stem}.wav'
    )
    (tmp_path / "sph2pipe").chmod(0o755)
    np.testing.assert_array_equal(
        read_audio(f"{stem}_shn.sph").samples, read_audio(f"{stem}.wav").samples
    )


def test_a_strangers_model_is_compensated_with_its_own_config(test_data, tmp_path):
    shell(
        f"""apply-pmc --feature-config=HCopy.cfg --sample-frequency=16000 --hmm-list=hmmlist \\
              macros,hmmdefs {test_data}/data/noise/pink.wav {tmp_path}/noisy""",
        cwd=test_data / "data/formats/htk-prosodylab-eng",
    )
    assert (tmp_path / "noisy").read_text().count("~h ") == 70
