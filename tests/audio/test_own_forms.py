"""A recording comes back in its own form, as libsndfile, ffprobe and Kaldi see it."""

import json
import struct
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from support import refusal, run, shell, speech_like

import fetools
from fetools.dsp.lazy import interleaved

RANDOM = np.random.default_rng(0)
SPEECH = np.pad(speech_like(0.5, 16000), 4000)[:-1] / 32768  # of an odd length
STEREO = np.c_[SPEECH, SPEECH[::-1]] + RANDOM.normal(0, 0.01, (len(SPEECH), 2))
PLAIN = ["PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW"]
FORMS = [
    *((suffix, coding) for suffix in ("wav", "rf64", "w64") for coding in ["PCM_U8", *PLAIN]),
    *((suffix, coding) for suffix in ("aiff", "au", "caf") for coding in ["PCM_S8", *PLAIN]),
    *(("nist", coding) for coding in ("PCM_16", "PCM_24", "ULAW", "ALAW")),
    *(("flac", coding) for coding in ("PCM_16", "PCM_24")),
]


def form(path):
    info = soundfile.info(path)
    container = info.format.replace("WAVEX", "WAV")
    return container, info.subtype, info.samplerate, info.channels, info.frames


def probed(path, entries):
    found = json.loads(run("ffprobe", "-of", "json", "-show_entries", entries, path).stdout)
    return found.get("format") or found["streams"][0]


@pytest.mark.parametrize(("suffix", "coding"), FORMS)
def test_a_copy_has_the_same_form_and_samples(suffix, coding, caplog):
    source, target = f"a.{suffix}", f"b.{suffix}"
    soundfile.write(source, STEREO, 44100, coding)
    fetools.convert_audio(source, target)
    fetools.convert_audio(source, target)  # our own file may be replaced
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
    assert form(target) == form(source)
    copied = soundfile.read(target)[0]
    np.testing.assert_allclose(copied, soundfile.read(source)[0], rtol=2**-23, atol=0)


@pytest.mark.parametrize("suffix", ["wav", "flac"])
def test_every_channel_is_cleaned_at_full_precision(suffix):
    soundfile.write(f"a.{suffix}", np.tile(STEREO, 3), 48000, "PCM_24")
    run("remove-noise", f"a.{suffix}", f"b.{suffix}")
    expected = fetools.remove_noise(soundfile.read(f"a.{suffix}", dtype="float32")[0], 48000)
    assert form(f"b.{suffix}") == form(f"a.{suffix}")
    np.testing.assert_allclose(soundfile.read(f"b.{suffix}")[0], expected, atol=1e-5)
    run("remove-noise", "--channel=1", f"a.{suffix}", "one.wav")
    np.testing.assert_allclose(soundfile.read("one.wav")[0], expected[:, 1], atol=1e-5)


@pytest.mark.parametrize("command", ["remove-noise a.wav", "add-noise --snr=20 a.wav a.wav"])
def test_floats_above_full_scale_are_not_clipped_or_scaled(command):
    soundfile.write("a.wav", 20 * STEREO[:, 0], 16000, "FLOAT")
    assert "WARNING" not in shell(f"{command} b.wav").stderr
    assert soundfile.read("b.wav")[0].max() > 2


def test_all_of_a_wav_files_chunks_are_kept():
    chunks = [(b"bext", b"Scene 12".ljust(602, b"\0")), (b"iXML", b"<odd/> "), (b"cue ", bytes(28))]
    packed = [
        struct.pack("<4sI", name, len(data)) + data + bytes(len(data) % 2) for name, data in chunks
    ]
    soundfile.write("a.wav", np.tile(STEREO, 3), 16000, "PCM_24", format="WAVEX")
    plain = Path("a.wav").read_bytes()
    body = b"WAVE" + packed[0] + plain[12:] + b"".join(packed[1:])
    Path("a.wav").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    shell("remove-noise a.wav b.wav; remove-noise b.wav c.wav")
    written = Path("c.wav").read_bytes()
    assert all(written.count(each) == 1 for each in [*packed, plain[12:60], b"fetools"])
    assert struct.unpack_from("<I", written, 4)[0] == len(written) - 8


@pytest.mark.parametrize(
    ("source", "target"),
    [
        *((f"a.{suffix}", f"b.{suffix}") for suffix in ("wav", "flac", "aiff", "caf", "wv")),
        *((f"a.{suffix}", "b.wav") for suffix in ("flac", "mp3", "m4a", "ogg")),
        ("a.wav", "b.flac"),
    ],
)
def test_tags_are_kept(source, target, encoders):
    soundfile.write("plain.wav", STEREO, 16000)
    tags = {"title": "Señal 12", "comment": "second visit"}
    tags |= {"speaker": "anna"} if source[1:] == target[1:] == ".flac" else {}
    options = [word for pair in tags.items() for word in ("-metadata", "=".join(pair))]
    run("ffmpeg", "-i", "plain.wav", *options, source)
    fetools.remove_noise_from_corpus(source, target)
    kept = {name.lower(): text for name, text in probed(target, "format_tags")["tags"].items()}
    assert tags.items() <= kept.items()


def test_the_fields_of_sphere_are_kept():
    soundfile.write("plain.nist", STEREO, 8000, "ULAW")
    data, field = Path("plain.nist").read_bytes(), b"speaker_id -s6 anna b\n"
    Path("a.sph").write_bytes(
        data[:1024].replace(b"end_head", field + b"end_head")[:1024] + data[1024:]
    )
    fetools.remove_noise_from_corpus("a.sph", "b.sph")
    assert field in Path("b.sph").read_bytes() and form("b.sph") == form("plain.nist")


def test_flac_of_32_bits():
    soundfile.write("a.wav", STEREO, 16000, "PCM_32")
    fetools.convert_audio("a.wav", "a.flac")
    wav, flac = fetools.read_audio("a.wav"), fetools.read_audio("a.flac")
    assert flac.format == "FLAC, PCM_32" and np.allclose(flac.samples, wav.samples, atol=1e-4)


@pytest.mark.parametrize("name", ["b.mp3", "b.m4a", "b.raw", "b.txt"])
def test_a_name_that_we_cannot_write_is_refused(name):
    soundfile.write("a.wav", STEREO, 16000)
    assert ".flac" in refusal("remove-noise", "a.wav", name) and not Path(name).exists()


def test_kaldi_reads_archives_and_standard_output_of_any_source(kaldi):
    soundfile.write("a.flac", STEREO, 16000, "PCM_24")
    Path("wav.scp").write_text("a remove-noise a.flac - |\n")
    shell("""remove-noise a.flac ark:- | compute-mfcc-feats --channel=1 --dither=0 ark:- ark:a.ark
             compute-mfcc-feats --channel=1 --dither=0 scp:wav.scp ark:b.ark""")
    assert Path("a.ark").read_bytes() == Path("b.ark").read_bytes() != b""
    assert "--channel" in refusal("remove-noise", "a.flac", "htk:out")


def test_plain_wav_needs_no_pyav():
    soundfile.write("a.wav", STEREO, 16000, "PCM_24")
    code = (
        "import sys, fetools; fetools.convert_audio('a.wav', 'b.wav'); print('av' in sys.modules)"
    )
    assert run(sys.executable, "-c", code).stdout.strip() == b"False"


@given(st.lists(st.lists(st.integers(0, 50)), min_size=1, max_size=3))
def test_channels_are_interleaved_however_they_are_cut(cuts):
    samples = np.arange(50 * len(cuts)).reshape(50, -1)
    chunks = [
        np.split(channel, sorted(each)) for channel, each in zip(samples.T, cuts, strict=True)
    ]
    assert np.array_equal(np.concatenate(list(interleaved(chunks))), samples)
