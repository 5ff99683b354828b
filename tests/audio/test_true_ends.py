"""Audio whose header is wrong or silent about its length, that is damaged, or that is unknown."""

import gzip
import io
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import DATA, load_ark, messages, run, speech_like, write_wav

import fetools
from fetools import FetoolsError, read_audio
from fetools.audio.reading import open_audio
from fetools.audio.wav import make_header

FAULTS = DATA / "faults"
SPEECH = np.tile(speech_like(2, 16000), 3)


def coded(format, subtype=None, samples=SPEECH, rate=16000):
    buffer = io.BytesIO()
    soundfile.write(buffer, samples, rate, subtype, format=format)
    return buffer.getvalue()


def samples_of(data):
    Path("file").write_bytes(data)
    return read_audio("file").samples[:, 0]


def sphere(body, **fields):
    fields = {"sample_count": len(SPEECH), "sample_rate": 16000, "sample_n_bytes": 2} | fields
    lines = [
        f"{k} -i {v}" if isinstance(v, int) else f"{k} -s{len(v)} {v}" for k, v in fields.items()
    ]
    return "\n".join(["NIST_1A", "   1024", *lines, "end_head\n"]).encode().ljust(1024) + body


@pytest.mark.parametrize(
    ("path", "seconds"),
    [
        ("mp3-vbr-cut-short/vbr.mp3", 4.1),
        ("mp3-from-sox-crash/plain.mp3", 1.04),
    ],
)
def test_mp3_with_no_length_tag(path, seconds, caplog):
    audio = read_audio(FAULTS / path)
    assert len(audio.samples) / audio.rate == pytest.approx(seconds, abs=0.02) and not caplog.text


@pytest.mark.parametrize(("name", "count"), [("gsm.wav", 4800), ("g721.wav", None)])
def test_codings_that_end_short_of_their_count(name, count):
    path = FAULTS / "gsm-wav-crash" / name
    assert np.array_equal(
        read_audio(path).samples[:, 0], soundfile.read(path, dtype="int16")[0][:count]
    )


def test_flac_of_unknown_length(caplog):
    piped, same = (
        read_audio(FAULTS / "flac-unknown-length" / n) for n in ("piped.flac", "same.wav")
    )
    assert np.array_equal(piped.samples, same.samples) and not caplog.text


def test_espnets_archives(monkeypatch):
    monkeypatch.chdir(FAULTS / "espnet-audio-ark")
    for source in ("scp:wav.scp", "ark:flac.ark"):
        first, second = fetools.read_utterances(source)
        assert np.array_equal(first.samples, read_audio("u1.wav").samples[:, 0])
        assert second.key == "u2"


@pytest.mark.parametrize("name", ["memo.m4a", "browser.webm", "call.amr"])
def test_phone_formats_need_no_program(name, monkeypatch):
    awkward = Path("-i http:x |")
    awkward.write_bytes((FAULTS / "phone-formats" / name).read_bytes())
    monkeypatch.setenv("PATH", "")
    audio = read_audio(awkward)
    assert len(audio.samples) / audio.rate == pytest.approx(0.6, abs=0.05)


def test_a_playlist_is_never_followed():
    write_wav("other.wav", SPEECH)
    with pytest.raises(FetoolsError, match="not a known audio format: it is text"):
        samples_of(b"ffconcat version 1.0\nfile other.wav\n")


@pytest.mark.parametrize("first", [0, -1, -1025])
def test_samples_with_no_header_get_a_hint(first):
    with pytest.raises(FetoolsError, match=r"if it has no header.* -t raw"):
        samples_of(np.append(first, SPEECH).astype("<i2").tobytes())


@pytest.mark.parametrize("format", ["WAV", "FLAC", "OGG", "MP3"])
def test_files_joined_by_cat_are_read_to_the_end(format):
    padding = len(samples_of(3 * coded(format))) - 3 * len(SPEECH)
    assert 0 <= padding <= {"OGG": 1024, "MP3": 4096}.get(format, 0)
    with pytest.raises(FetoolsError, match=r"unlike rates|rate change"):
        samples_of(coded(format) + coded(format, rate=8000))


@pytest.mark.parametrize("format", ["WAV", "AIFF", "AU", "RF64", "W64", "CAF", "FLAC", "MP3"])
def test_a_header_that_was_left_behind_by_the_samples(format, caplog):
    short, whole = coded(format, samples=SPEECH[:16000]), coded(format)
    size = {"FLAC": 42, "MP3": whole.find(b"Xing") + 16}.get(format, len(whole) - 2 * len(SPEECH))
    assert len(samples_of(short[:size] + whole[size:])) >= len(SPEECH)
    assert format in ("FLAC", "MP3") or "past the length in its header" in caplog.text


@pytest.mark.parametrize("format", ["WAV", "AIFF", "FLAC", "OGG", "MP3"])
def test_tags_padding_and_gzip_change_nothing(format, caplog, capfd):
    data = coded(format)
    id3 = b"ID3\3\0\0\0\0\x20\0" + bytes(4096)
    for variant in (id3 + data, data + b"TAG".ljust(128), data + bytes(4000), gzip.compress(data)):
        samples = samples_of(variant)
        assert np.array_equal(samples[: len(SPEECH)], samples_of(data))
        assert len(samples) - len(SPEECH) <= 576 * (format == "MP3")
    assert not caplog.text and not capfd.readouterr().err


@pytest.mark.parametrize("format", ["FLAC", "OGG", "MP3"])
@pytest.mark.parametrize("lost", [b"", bytes(700)])
def test_a_hole_is_refused_since_it_would_move_all_later_times(format, lost):
    data = coded(format)
    middle = len(data) // 2
    with pytest.raises(FetoolsError, match="file: damaged audio"):
        samples_of(data[:middle] + lost + data[middle + 700 :])


def test_a_long_file_that_is_cut_is_skipped_or_read_but_never_fatal():
    data = coded("FLAC", samples=np.random.default_rng(0).normal(0, 0.1, 3_000_000))
    Path("cut.flac").write_bytes(data[:-20000])
    Path("segments").write_text("a cut 180 -1\n")
    result = run("compute-mfcc", "--segments=segments", "cut.flac", "ark:out")
    assert "truncated" in messages(result, "WARNING")[0] and len(load_ark("out")["a"]) > 600


def test_sphere_ends_at_its_count_and_needs_no_channel_count(caplog):
    assert np.array_equal(samples_of(sphere(SPEECH.tobytes() + bytes(4000))), SPEECH)
    assert not caplog.text
    big = sphere(SPEECH.astype(">i2").tobytes() * 2, sample_byte_format="10")
    assert np.array_equal(samples_of(big), SPEECH) and "follow its sample_count" in caplog.text


def test_shortpack():
    samples, body = np.append(SPEECH[:1000], [-32768, 32767, 0]).astype(int), b""
    for block in np.array_split(samples, 7):
        width = int(abs(block).max()).bit_length() if block.min() > -32768 else 15
        bits = "".join(f"{value < 0:d}{abs(value) % 32768:0{width}b}" for value in block)
        bits += "0" * (-len(bits) % 16)
        body += bytes([len(block), width]) + int(bits, 2).to_bytes(len(bits) // 8, "big")
    for field in (
        {"sample_byte_format": "shortpack-v0"},
        {"sample_coding": "pcm,embedded-shortpack-v0"},
    ):
        assert np.array_equal(samples_of(sphere(body, sample_count=len(samples), **field)), samples)


def test_a_header_or_a_scale_that_cannot_be_right(caplog):
    data = coded("WAV")
    samples_of(data[:28] + struct.pack("<I", 16000) + data[32:])
    assert "16000 Hz, which is taken, but 16000 bytes a second" in caplog.text
    with pytest.raises(fetools.FetoolsError, match="divide them by 32768"):
        samples_of(coded("WAV", "FLOAT", SPEECH.astype("f4")))
    assert samples_of(coded("WAV", "FLOAT", SPEECH / 500)).max() > 10 * 32768


def test_a_flipped_bit_in_flac_is_refused():
    data = bytearray(coded("FLAC"))
    data[len(data) // 2] ^= 1
    with pytest.raises(FetoolsError, match="damaged audio"):
        samples_of(bytes(data))


def test_an_ogg_file_that_has_lost_a_whole_page_is_refused():
    pages = coded("OGG").split(b"OggS")
    with pytest.raises(FetoolsError, match="damaged audio"):
        samples_of(b"OggS".join(pages[:4] + pages[5:]))


def test_sphere_that_names_mu_law_as_its_byte_format():
    body = coded("RAW", "ULAW")
    expected = samples_of(coded("WAV", "ULAW"))
    assert np.array_equal(
        samples_of(sphere(body, sample_n_bytes=1, sample_byte_format="mu-law")), expected
    )


@pytest.mark.parametrize("coding", ["PCM_16", "PCM_24"])
@pytest.mark.parametrize("is_rf64", [True, False])
def test_a_recording_of_over_4_gib(coding, is_rf64):
    """Both files are sparse. The one that is not RF64 has a stream's placeholder for its size."""
    data, width = coded("WAV", coding), int(coding[-2:]) // 8
    count = 2_200_000_000
    header = make_header(
        [(b"fmt ", data[20:36])], count * width, rf64_count=count if is_rf64 else None
    )
    with open("long.wav", "wb") as file:
        file.write(header)
        file.seek(len(header) + (count - len(SPEECH)) * width)
        file.write(data[44:])
    samples = open_audio("long.wav", listed=False, on_disk=True).samples
    assert len(samples) == count and np.array_equal(samples[-len(SPEECH) :, 0], SPEECH)
