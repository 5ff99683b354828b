"""Long audio is read in pieces, and gives what it would give in memory."""

import numpy as np
import pytest
import soundfile
from support import assert_close_by_column, load_ark, messages, refusal, run, shell, speech_like

import fetools
import htk_io
from fetools.audio.reading import open_audio
from fetools.dsp.lazy import is_lazy

RATE = 16000
RANDOM = np.random.default_rng(0)
LONG = np.concatenate([speech_like(2, RATE, seed) // 2 for seed in range(10)] * 7)
LONG += RANDOM.integers(-300, 300, len(LONG), np.int16)  # which FLAC cannot pack
CONFIG = "TARGETKIND = MFCC_0_D_A\nTARGETRATE = 100000\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    fetools.write_audio(folder / "long.wav", LONG, RATE)
    fetools.write_audio(folder / "noise.wav", RANDOM.normal(9, 500, 3 * RATE), RATE)
    return folder


def written(folder, name, *words):
    run(*words, "long.wav", f"ark:{name}.ark", cwd=folder)
    return load_ark(folder / f"{name}.ark")["long"]


@pytest.mark.parametrize(
    "kind",
    [
        "WAV PCM_16",
        "WAV PCM_16 BIG",
        "WAV PCM_24",
        "WAV FLOAT",
        "WAV ULAW",
        "RF64 PCM_16",
        "FLAC PCM_24",
        "AIFF PCM_16",
        "NIST PCM_16",
        "NIST PCM_16 BIG",
        "HTK PCM_16",
    ],
)
def test_formats_that_stay_on_disk(kind, tmp_path):
    form, subtype, endian = [*kind.split(), None][:3]
    path = str(tmp_path / "audio")
    samples = np.tile(LONG, 2) if form == "HTK" else np.c_[LONG, LONG[::-1]]
    soundfile.write(
        path, samples / 32768 if subtype == "FLOAT" else samples, 44100, subtype, endian, form
    )
    whole, audio = fetools.read_audio(path), open_audio(path, listed=False, on_disk=True)
    assert is_lazy(audio.samples)
    assert (audio.rate, audio.samples.shape) == (whole.rate, whole.samples.shape)
    for rows in (slice(0, 5), slice(-70_001, None), slice(12_345, 99_999), slice(9, 9)):
        assert np.array_equal(np.asarray(audio.samples[rows, -1]), whole.samples[rows, -1])


@pytest.mark.parametrize(
    ("name", "front_end"),
    [
        ("mfcc", fetools.Mfcc(RATE, delta_order=2, subtract_mean=True, snip_edges=False)),
        ("hdmfcc", fetools.Hdmfcc(RATE, delta_order=2, subtract_mean=True, snip_edges=False)),
        ("wpdam", fetools.Wpdam(RATE)),
    ],
)
def test_front_ends(name, front_end, folder):
    options = ["--delta-order=2", "--subtract-mean", "--snip-edges=false"] * (name != "wpdam")
    words = f"compute-{name}", *options
    features = written(folder, name, *words, f"--write-num-frames=ark,t:{name}.frames")
    assert np.array_equal(features, front_end(LONG, "long"))
    assert np.array_equal(features, written(folder, name, *words, "--num-jobs=2"))
    assert (folder / f"{name}.frames").read_text().split() == ["long", str(len(features))]


def test_all_sub_band_streams(folder):
    run("compute-subband-feats", "--delta-order=1", "long.wav", "ark:{band}.ark", cwd=folder)
    plain = fetools.Subband(RATE, delta_order=1, centre_columns=False).streams(LONG, "long")
    for band, stream in enumerate(plain):
        expected = stream - stream.mean(axis=0, dtype=np.float64)
        assert_close_by_column(load_ark(folder / f"{band}.ark")["long"], expected, 1e-5)


@pytest.mark.parametrize("target", ["ark,t:text", "htk:htk", "npy:npy"])
def test_outputs_that_need_the_whole_matrix(target, folder):
    run("compute-mfcc", "long.wav", target, cwd=folder)
    source = {"ark,t:text": "ark:text", "htk:htk": "htk/long.htk", "npy:npy": "npy/long.npy"}
    run("convert-feats", source[target], "ark:back.ark", cwd=folder)
    expected = fetools.Mfcc(RATE)(LONG, "long")
    assert_close_by_column(load_ark(folder / "back.ark")["long"], expected, 1e-6)


def test_resampling(folder):
    features = written(
        folder, "slow", "compute-fbank", "--sample-frequency=11025", "--allow-downsample"
    )
    expected = fetools.Fbank(11025)(fetools.resample(LONG, RATE, 11025), "long")
    assert_close_by_column(features, expected, 1e-4)


@pytest.mark.parametrize("noise", ["noise.wav", "long.wav"])
def test_adding_noise(noise, folder, tmp_path):
    run("add-noise", "--snr=10", "long.wav", noise, tmp_path / "noisy.wav", cwd=folder)
    found = fetools.read_audio(tmp_path / "noisy.wav").samples[:, 0]
    expected = fetools.add_noise(LONG, fetools.read_audio(folder / noise).samples, 10, key="long")
    assert np.array_equal(found, np.rint(expected))


@pytest.mark.parametrize("extra", ["", "REMOVENOISE = T", "HWAVEFILTER = 'cat $'"])
def test_hcopy(extra, folder, tmp_path):
    soundfile.write(tmp_path / "stereo.wav", np.c_[LONG, LONG], RATE)
    (tmp_path / "config").write_text(f"{CONFIG}SOURCEFORMAT = WAV\n{extra}\n")
    run("hcopy", "-C", "config", "stereo.wav", "out", cwd=tmp_path)
    expected = fetools.HtkCoder(htk_io.read_config(tmp_path / "config"), RATE)(LONG)
    assert np.array_equal(htk_io.read_parameters(tmp_path / "out").data, expected)


def test_hcopy_cuts_and_converts_waveforms(folder, tmp_path):
    run("hcopy", folder / "long.wav", "long.htk", cwd=tmp_path)
    run("hcopy", "-s", "10000000", "-O", "NOHEAD", "long.htk", "cut.raw", cwd=tmp_path)
    (tmp_path / "config").write_text("SOURCEFORMAT = NOHEAD\nSOURCERATE = 625\nBYTEORDER = NONVAX")
    run("hcopy", "-C", "config", "cut.raw", "cut.htk", cwd=tmp_path)
    assert np.array_equal(htk_io.read_parameters(tmp_path / "cut.htk").data[:, 0], LONG[RATE:])


def test_a_fault_deep_in_a_file_costs_that_file_alone(folder, tmp_path):
    samples = LONG / 32768
    samples[-50_000] = np.nan
    soundfile.write(tmp_path / "bad.wav", samples, RATE, "FLOAT")
    (tmp_path / "wav.scp").write_text(f"bad bad.wav\ngood {folder}/noise.wav\n")
    assert "key bad" in refusal("compute-mfcc", "scp:wav.scp", "ark:out", cwd=tmp_path)
    assert not (tmp_path / "out").exists()
    result = run("compute-mfcc", "scp,p:wav.scp", "ark:out", cwd=tmp_path)
    assert list(load_ark(tmp_path / "out")) == ["good"] and len(messages(result, "WARNING")) == 1
    result = run(
        "add-noise", "--snr=9", "scp,p:wav.scp", folder / "noise.wav", "ark:-", cwd=tmp_path
    )
    assert result.stdout.startswith(b"good RIFF")


@pytest.mark.parametrize("filler", [b"", bytes(30_000)], ids=["removed", "zeroed"])
def test_a_hole_in_a_long_flac_file_is_refused(filler, tmp_path):
    soundfile.write(path := tmp_path / "long.flac", np.tile(LONG, 2), RATE)
    data = path.read_bytes()
    assert len(data) > 5_000_000
    path.write_bytes(data[:2_000_000] + filler + data[2_030_000:])
    assert "damaged" in refusal("compute-mfcc", path, "ark:/dev/null")


def test_a_users_own_front_end_still_gets_an_array(folder, tmp_path):
    class Halved(fetools.Mfcc):
        def __call__(self, samples, key=""):
            return super().__call__(samples / 2, key)

    fetools.compute_features(Halved, folder / "long.wav", f"ark:{tmp_path}/out")
    assert np.array_equal(load_ark(tmp_path / "out")["long"], fetools.Mfcc(RATE)(LONG / 2, "long"))


def test_a_long_pipe_runs_once_however_its_segments_come(tmp_path):
    fetools.write_audio(tmp_path / "long.wav", np.tile(LONG, 4), RATE)
    pipes = (f"{name} echo {name} >> runs; cat long.wav |\n" for name in "ab")
    (tmp_path / "wav.scp").write_text("".join(pipes))
    cuts = (f"u{n} {'ab'[n % 2]} {n} {n + 1}\n" for n in range(8))
    (tmp_path / "segments").write_text("".join(cuts))
    run("compute-mfcc", "--segments=segments", "scp:wav.scp", "ark:out", cwd=tmp_path)
    assert (tmp_path / "runs").read_text().split() == ["a", "b"]


def test_long_pipes(tmp_path):
    samples = np.tile(LONG, 4)
    soundfile.write(tmp_path / "long.wav", samples, RATE)
    assert is_lazy(open_audio(f"cat {tmp_path}/long.wav |", listed=True, spools_pipes=True).samples)
    shell(
        """compute-mfcc --dither=0 'cat long.wav |' ark:command
           cat long.wav | compute-mfcc --dither=0 - ark:wav
           tail -c +45 long.wav | compute-mfcc --dither=0 --sample-frequency=16000 - ark:raw""",
        cwd=tmp_path,
    )
    for name in ("command", "wav", "raw"):
        assert np.array_equal(
            load_ark(tmp_path / name)["stdin"], fetools.Mfcc(RATE, dither=0)(samples)
        )
