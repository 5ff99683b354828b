"""compute-mfcc and compute-fbank against Kaldi's own programs."""

import struct

import numpy as np
import pytest
from support import (
    assert_close_by_column,
    load_ark,
    run,
    shell,
    speech_like,
    write_corpus,
    write_wav,
)

pytestmark = pytest.mark.usefixtures("kaldi")

TOLERANCE = 2e-3


def compare(name, options, source, folder, tolerance=TOLERANCE):
    run(f"compute-{name}", "--dither=0", *options, source, f"ark:{folder}/ours")
    run(f"compute-{name}-feats", "--dither=0", *options, source, f"ark:{folder}/theirs")
    ours, theirs = load_ark(folder / "ours"), load_ark(folder / "theirs")
    assert list(ours) == list(theirs) != []
    for key in theirs:
        assert_close_by_column(ours[key], theirs[key], tolerance)


def random_options(name, rate, random):
    boolean = ["true", "false"]
    choices = {
        "frame-length": [20, 25, 32, 40],
        "frame-shift": [5, 10, 12.5, 45],
        "snip-edges": boolean,
        "remove-dc-offset": boolean,
        "preemphasis-coefficient": [0, 0.5, 0.97, 1],
        "window-type": ["povey", "hamming", "hanning", "sine", "rectangular", "blackman"],
        "blackman-coeff": [0.42, 0.45],
        "num-mel-bins": [15, 23, 30],
        "low-freq": [0, 20, 64],
        "high-freq": [0, -200, rate / 2 - 100],
        "vtln-warp": [1, 0.85, 1.15],
        "vtln-low": [100, 200],
        "vtln-high": [-500, 3000],
        "use-energy": boolean,
        "raw-energy": boolean,
        "energy-floor": [0, 1e7],
        "htk-compat": boolean,
        "subtract-mean": boolean,
    }
    if name == "mfcc":
        choices |= {"num-ceps": [1, 7, 13, 15], "cepstral-lifter": [0, 10, 22]}
    else:
        choices |= {"use-power": boolean, "use-log-fbank": boolean}
    if rate != 44100:  # where most frames have an odd length, which Kaldi's FFT cannot take
        choices["round-to-power-of-two"] = boolean
    return [
        f"--{option}={values[random.integers(len(values))]}" for option, values in choices.items()
    ]


@pytest.mark.usefixtures("either_kernel")
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("rate", [8000, 16000, 44100])
@pytest.mark.parametrize("name", ["mfcc", "fbank"])
def test_any_mix_of_options(name, rate, seed, tmp_path):
    options = (
        random_options(name, rate, np.random.default_rng([seed, rate, len(name)])) if seed else []
    )
    scp = write_corpus(tmp_path, 2, rate, seconds=1.5)
    compare(name, [f"--sample-frequency={rate}", *options], f"scp:{scp}", tmp_path)


@pytest.mark.usefixtures("either_kernel")
@pytest.mark.parametrize("offset", [0, 3, 20000])
@pytest.mark.parametrize("name", ["mfcc", "fbank"])
def test_digital_silence_beside_speech_at_any_dc_offset(name, offset, tmp_path):
    write_wav(tmp_path / "a.wav", np.pad(speech_like() // 4, 1000) + offset)
    options = ["--sample-frequency=8000", "--use-energy=true"]
    compare(name, options, f"scp:echo a {tmp_path}/a.wav |", tmp_path)


def test_a_signal_shorter_than_the_frame_is_mirrored_many_times(tmp_path):
    write_wav(tmp_path / "a.wav", speech_like()[2000:2050])
    options = ["--sample-frequency=8000", "--snip-edges=false"]
    compare("mfcc", options, f"scp:echo a {tmp_path}/a.wav |", tmp_path)


@pytest.mark.parametrize(("rate", "target"), [(44100, 16000), (16000, 8000), (8000, 11025)])
def test_resampling(rate, target, tmp_path):
    options = [f"--sample-frequency={target}", "--allow-downsample", "--allow-upsample"]
    compare(
        "mfcc", [*options, "--high-freq=3800"], f"scp:{write_corpus(tmp_path, 2, rate)}", tmp_path
    )


def test_warps_by_speaker(wav_scp, tmp_path):
    (tmp_path / "utt2spk").write_text("utt0 a\nutt1 b\nutt2 unwarped\n")
    (tmp_path / "spk2warp").write_text("a 0.9\nb 1.1\n")
    tables = [f"--vtln-map=ark:{tmp_path}/spk2warp", f"--utt2spk=ark:{tmp_path}/utt2spk"]
    compare("mfcc", ["--sample-frequency=8000", *tables], f"scp,p:{wav_scp}", tmp_path)


def test_real_speech(test_data, tmp_path, either_kernel):
    paths = sorted((test_data / "data/fsdd/recordings").glob("*_0.wav"))
    (tmp_path / "wav.scp").write_text("".join(f"{path.stem} {path}\n" for path in paths))
    compare("mfcc", ["--sample-frequency=8000"], f"scp:{tmp_path}/wav.scp", tmp_path)


def test_dither_has_kaldis_strength(tmp_path):
    write_wav(tmp_path / "a.wav", np.zeros(160000), 16000)
    for program in ("compute-fbank", "compute-fbank-feats"):
        run(
            program,
            "--dither=2",
            "--use-energy",
            "scp:echo a a.wav |",
            f"ark:{program}",
            cwd=tmp_path,
        )
    ours, theirs = (
        load_ark(tmp_path / name)["a"] for name in ("compute-fbank", "compute-fbank-feats")
    )
    np.testing.assert_allclose(ours.mean(axis=0), theirs.mean(axis=0), atol=0.15)


def test_mfdwc_is_the_published_matrix_on_kaldis_bands(test_data, wav_scp, tmp_path):
    bands = "--num-mel-bins=33 --frame-length=32 --window-type=hamming --sample-frequency=8000"
    shell(
        f"compute-fbank-feats --dither=0 {bands} scp:{wav_scp} ark:bands\n"
        f"compute-mfdwc --dither=0 scp:{wav_scp} ark:ours",
        cwd=tmp_path,
    )
    matrix = np.loadtxt(test_data / "methods/mfdwc-transform.txt")
    for key, log_bands in load_ark(tmp_path / "bands").items():
        assert_close_by_column(load_ark(tmp_path / "ours")[key], log_bands @ matrix.T, TOLERANCE)


def test_deltas_segments_and_durations(wav_scp, tmp_path):
    (tmp_path / "segments").write_text(
        "a utt0 0.013 0.3\nb utt2 0.1 -1\nc utt0 0.2 0.9\nd utt1 0 0.05\n"
    )
    shared = "--sample-frequency=8000 --dither=0"
    shell(
        f"""extract-segments scp:{wav_scp} segments ark:- | tee waves |
              compute-mfcc-feats {shared} --write-utt2dur=ark:their-lengths ark:- ark:- |
              add-deltas --delta-order=3 --delta-window=3 ark:- ark:theirs
            compute-mfcc {shared} --delta-order=3 --delta-window=3 --segments=segments \\
              --write-utt2dur=ark:our-lengths scp:{wav_scp} ark:ours
            cat waves | compute-mfcc {shared} --delta-order=3 --delta-window=3 ark:- ark:piped
            cmp piped ours
            cmp our-lengths their-lengths""",
        cwd=tmp_path,
    )
    ours, theirs = load_ark(tmp_path / "ours"), load_ark(tmp_path / "theirs")
    assert list(ours) == list(theirs) == ["a", "b", "c"]
    for key in theirs:
        assert_close_by_column(ours[key], theirs[key], TOLERANCE)


def test_htk_format_has_kaldis_header_but_the_true_period(wav_scp, tmp_path):
    headers = []
    for program in ("compute-mfcc", "compute-mfcc-feats"):
        options = ["--sample-frequency=8000", "--frame-shift=20", "--output-format=htk"]
        run(program, *options, f"scp:{wav_scp}", "scp,p:echo utt1 out |", cwd=tmp_path)
        headers.append(struct.unpack_from(">iihH", (tmp_path / "out").read_bytes()))
    assert headers[0] == (headers[1][0], 200000, *headers[1][2:])
