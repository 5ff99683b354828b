"""hcopy against what real HCopy wrote, and on files as users really bring them."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import DATA

from htk_io import parse_parameters, read_parameters

CASES, ERRORS = (sorted(os.listdir(DATA / "htk/hcopy" / kind)) for kind in ("cases", "errors"))


@pytest.fixture(scope="module")
def trees(tmp_path_factory):
    """A copy of the reference folders, since the cases write beside their inputs."""
    root = tmp_path_factory.mktemp("reference")
    for name in ("htk/audio", "htk/hcopy"):
        shutil.copytree(DATA / name, root / name)
    return root


@pytest.fixture
def inputs(hcopy, awkward):
    for name in ("audio", "htk"):
        Path(name).symlink_to(awkward / name)
    Path("out").mkdir()


def assert_matches(ours, theirs, tolerance=1e-4):
    ours, theirs = Path(ours).read_bytes(), Path(theirs).read_bytes()
    assert (ours[:12], len(ours)) == (theirs[:12], len(theirs))
    ours, theirs = (parse_parameters(data).data for data in (ours, theirs))
    assert np.all(abs(ours - theirs) <= tolerance * abs(theirs).max(axis=0))


@pytest.mark.parametrize("case", CASES)
def test_case(case, trees, hcopy, monkeypatch, either_kernel):
    monkeypatch.chdir(trees / "htk/hcopy/cases" / case)
    status, messages = hcopy(*Path("cmd").read_text().split())
    assert status == 0
    assert len(messages) == (case in ("config_syntax", "plp_magnitude_vtln"))
    for expected in Path().glob("expected*"):
        ours = Path(expected.name.replace("expected", "out"))
        if expected.suffix or case.startswith(("wave_", "store_")):
            assert ours.read_bytes() == expected.read_bytes()
        else:
            assert_matches(ours, expected, 1e-3 if case.startswith("lp") else 1e-4)


@pytest.mark.parametrize("case", ERRORS)
def test_error(case, trees, hcopy, monkeypatch):
    monkeypatch.chdir(trees / "htk/hcopy/errors" / case)
    # With no format set we recognise a WAV file, so this one fails only when HTK is insisted on.
    insisting = ["-F", "HTK"] if case == "wav_read_as_htk" else []
    status, messages = hcopy(*insisting, *Path("cmd").read_text().split())
    assert status == int(re.search(r"exit (\d+)", Path("message").read_text())[1])
    assert len(messages) == 1
    assert not Path("out").exists()


def coded(hcopy, source, config="clean"):
    """The bytes for one of the awkward audio files, and the warnings."""
    status, messages = hcopy("-C", f"htk/{config}.cfg", f"audio/{source}", "out/one")
    assert status == 0
    return Path("out/one").read_bytes(), messages


SAME_AS_CLEAN = """señal_七.wav pcm24.wav pcm32.wav float32.wav extensible.wav extra-chunks.wav
    streamed-7ffff000.wav streamed-ffffffff.wav streamed-zero.wav sphere-named.WAV clean.flac"""


@pytest.mark.parametrize(
    ("source", "plain"),
    [(name, "clean.wav") for name in [*SAME_AS_CLEAN.split(), "with space/take 2.wav"]]
    + [(f"{name}.wav", f"{name}-decoded.wav") for name in ("mulaw", "alaw", "pcm8")],
)
def test_audio_in_other_containers(source, plain, hcopy, inputs):
    assert coded(hcopy, source) == (coded(hcopy, plain)[0], [])


@pytest.mark.parametrize(
    ("source", "frames", "warnings"),
    [
        ("clean.wav", 41, 0),
        ("clean2.wav", 28, 0),
        ("truncated.wav", 23, 1),
        ("one-frame-200.wav", 1, 0),
        ("silence.wav", 48, 0),
        ("silence-padded.wav", 81, 0),
        ("rate16k.wav", 41, 0),
    ],
)
def test_frame_counts(source, frames, warnings, hcopy, inputs):
    data, messages = coded(hcopy, source)
    assert parse_parameters(data).data.shape == (frames, 13)
    assert ["truncated" in line for line in messages] == [True] * warnings


def test_stereo_is_mixed_unless_a_side_is_chosen(hcopy, inputs):
    def samples(name, mode=""):
        assert hcopy("--overwrite=true", f"audio/{name}.wav", "out/wave", config=mode) == (0, [])
        return read_parameters("out/wave").data.astype(int)

    left, right = samples("clean"), samples("stereo-channel1")
    np.testing.assert_array_equal(samples("stereo"), np.trunc((left + right) / 2))
    np.testing.assert_array_equal(samples("stereo", "STEREOMODE = LEFT"), left)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (
            "-C htk/clean.cfg audio/truncated-header.wav out/x",
            "truncated-header.wav: incomplete header",
        ),
        ("-C htk/clean.cfg audio/zero-bytes.wav out/x", "zero-bytes.wav: empty audio"),
        ("-C htk/clean.cfg audio/no-samples.wav out/x", "no-samples.wav: empty audio"),
        ("-C htk/clean.cfg audio/not-audio.wav out/x", "not-audio.wav: not a known audio format"),
        ("-C htk/clean.cfg audio/short-199.wav out/x", "short-199.wav: .*shorter than a frame"),
        ("-C htk/utf16.cfg audio/clean.wav out/x", "utf16.cfg: the file is UTF-16"),
        ("-C htk/clean.cfg -S htk/backslashes.scp", "clean.wav.*not found.*backslashes"),
        ("-C htk/clean.cfg -S htk/spaces-unquoted.scp", "audio/with.*not found.*quotes"),
        ("htk/little-endian.mfc out/x", "little-endian.mfc: .*byte-swapped.*NATURALREADORDER"),
    ],
)
def test_unusable_inputs(arguments, cause, hcopy, inputs):
    status, (message,) = hcopy(*arguments.split())
    assert status
    assert re.search(cause, message)
    assert os.listdir("out") == []


@pytest.mark.parametrize(
    ("config", "script"),
    [
        ("clean", "clean"),
        ("crlf", "crlf"),
        ("bom", "bom"),
        ("clean", "spaces-quoted"),
        ("clean", "non-ascii"),
        ("no-sourceformat", "clean"),
    ],
)
def test_configs_and_scripts_as_saved(config, script, hcopy, inputs):
    assert hcopy("-C", f"htk/{config}.cfg", "-S", f"htk/{script}.scp") == (0, [])
    assert_matches("out/utt1.mfc", "htk/clean.mfc")
    assert Path("out/utt2.mfc").read_bytes() == coded(hcopy, "clean2.wav")[0]


def test_a_last_source_without_a_target(hcopy, inputs):
    status, (message,) = hcopy("-C", "htk/clean.cfg", "-S", "htk/odd-count.scp")
    assert (status, "clean2.wav' is a source without a target" in message) == (0, True)
    assert_matches("out/utt1.mfc", "htk/clean.mfc")


def test_a_misspelt_setting(hcopy, inputs):
    data, (message,) = coded(hcopy, "clean.wav", "misspelt")
    assert re.search(r"misspelt.cfg: line \d+: unknown setting NUMCHANNELS; .*NUMCHANS", message)
    hcopy("audio/clean.wav", "out/x", config=Path("htk/clean.cfg").read_text() + "NUMCHANS = 20")
    assert data == Path("out/x").read_bytes()


def test_sphere_by_name(hcopy, inputs):
    assert coded(hcopy, "sphere-named.WAV", "nist") == coded(hcopy, "clean.wav")


def test_the_machine_byte_order(hcopy, inputs):
    data, theirs = (
        coded(hcopy, "clean.wav", "natural-write")[0],
        Path("htk/little-endian.mfc").read_bytes(),
    )
    assert (data[:12], len(data)) == (theirs[:12], len(theirs))
    assert hcopy("-C", "htk/natural-read.cfg", "htk/little-endian.mfc", "out/x") == (0, [])
    np.testing.assert_array_equal(*(read_parameters(p).data for p in ("out/x", "htk/clean.mfc")))


def test_a_truncated_feature_file(hcopy, inputs):
    status, (message,) = hcopy("htk/truncated.mfc", "out/x")
    assert re.search(r"truncated.mfc: truncated.* 41 frames, 19 are", message)
    assert (status, len(read_parameters("out/x").data)) == (0, 19)


@pytest.mark.parametrize(
    ("source", "plain"), [("a16k.aiff", "a16k.wav"), ("a8k_24bit.wav", "a8k.wav")]
)
def test_audio_that_htk_cannot_read(source, plain, hcopy):
    audio = DATA / "htk/audio"
    assert hcopy(audio / source, "ours", audio / plain, "plain") == (0, [])
    assert Path("ours").read_bytes() == Path("plain").read_bytes()
