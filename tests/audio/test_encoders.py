"""What real encoders write, to a file and to a pipe, beside what ffmpeg decodes from it."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import speech_like, write_wav

import fetools

pytestmark = pytest.mark.usefixtures("encoders")

# The rate, the channels, and whether the encoder writes to a pipe.
SHAPES = [(8000, 1, True), (16000, 2, False), (44100, 1, False), (48000, 2, True)]
FFMPEG = {
    "mp3 constant": "-f mp3 -b:a 32k",
    "mp3 variable": "-f mp3 -q:a 4",
    "mp2": "-f mp2 -ar 32000 -b:a 64k",
    "mp3 in wav": "-f wav -c:a libmp3lame -q:a 4",
    "vorbis": "-f ogg -c:a libvorbis",
    "opus constant": "-f ogg -c:a libopus -vbr off",
    "opus variable": "-f ogg -c:a libopus",
    "flac": "-f flac",
    "flac in ogg": "-f ogg -c:a flac",
    "wav": "-f wav",
    "wav float": "-f wav -c:a pcm_f32le",
    "wav adpcm": "-f wav -c:a adpcm_ima_wav",
    "rf64": "-f wav -rf64 always -c:a pcm_s24le -write_bext 1 -metadata description=data",
    "w64": "-f w64",
    "w64 float": "-f w64 -c:a pcm_f32le",
    "aiff": "-f aiff",
    "au": "-f au",
    "caf": "-f caf -metadata 'comment=field data'",
    "m4a": "-f ipod -c:a aac -movflags +frag_keyframe",
    "aac": "-f adts",
    "avi": "-f avi -c:a pcm_s16le",
    "webm": "-f webm -c:a libopus",
}
SOX = {
    "mp3 constant": "-t mp3",
    "mp3 variable": "-t mp3 -C -4.2",
    "vorbis": "-t ogg",
    "flac": "-t flac",
    "wav 24": "-t wav -b 24",
    "wav gsm": "-t wav -e gsm-full-rate -c 1 -r 8000",
    "aiff": "-t aiff",
    "sphere": "-t sph",
    "sphere mu-law": "-t sph -e u-law",
}
CODINGS = [*(("ffmpeg", name) for name in FFMPEG), *(("sox", name) for name in SOX)]


def output_of(script, data=b""):
    return subprocess.run(script, shell=True, input=data, capture_output=True, check=True).stdout


def encoded(program, name, rate, channels, is_piped):
    """Loud and then faint, so that a guess from the first frames' bit rate is far too short."""
    loud = speech_like(1, rate) + np.random.default_rng(0).normal(0, 3000, rate)
    samples = np.concatenate([loud, np.zeros(rate), speech_like(0.5, rate)])
    raw = write_wav("source.wav", np.tile(samples[:, None], channels), rate)
    data, target = Path(raw).read_bytes()[44:], "- | cat > coded" if is_piped else "coded"
    if program == "sox":
        output_of(f"sox -t s16 -r {rate} -c {channels} - {SOX[name]} {target}", data)
    else:
        output_of(
            f"ffmpeg -y -f s16le -ar {rate} -ac {channels} -i - {FFMPEG[name]} {target}", data
        )
    return Path("coded")


def by_ffmpeg(path, rate):
    return np.frombuffer(output_of(f"ffmpeg -i {path} -ac 1 -ar {rate} -f s16le - || true"), "<i2")


@pytest.mark.parametrize(("program", "name"), CODINGS)
def test_all_is_decoded_and_nothing_is_said(program, name, caplog, capfd):
    for case in SHAPES:
        audio = fetools.read_audio(encoded(program, name, *case))
        ours, theirs = audio.samples.mean(axis=1), by_ffmpeg("coded", audio.rate)
        if not len(theirs):  # ffmpeg cannot read all that it writes to a pipe
            theirs = by_ffmpeg("source.wav", audio.rate)
        assert abs(len(ours) - len(theirs)) <= (320 if name in ("wav gsm", "webm") else 2), case
        count = min(len(ours), len(theirs))
        if name == "webm":  # FFmpeg 5 states too short a codec delay, which we follow
            ours = ours[-count:]
        assert np.corrcoef(ours[:count], theirs[:count])[0, 1] > 0.95, case
        assert not caplog.text and not capfd.readouterr().err, case


@pytest.mark.parametrize(("program", "name"), CODINGS)
def test_a_cut_file_gets_a_warning(program, name, caplog):
    data = encoded(program, name, 16000, 1, is_piped=False).read_bytes()
    whole = len(fetools.read_audio("coded").samples)
    Path("cut").write_bytes(data[: len(data) * 9 // 10 + 3])
    assert 0 < len(fetools.read_audio("cut").samples) < whole
    # That MP3 states no length, and a part of a frame decodes with no error.
    assert "cut: truncated" in caplog.text or (program, name) == ("sox", "mp3 constant")


BEEP = "aevalsrc='0.5*sin(4400*t)*between(t,4,4.3)':s=48000:d=6"


def beep_time(path):
    audio = fetools.read_audio(path)
    return np.argmax(np.abs(audio.samples[:, 0]) > 8000) / audio.rate


@pytest.mark.parametrize(
    "target",
    ["libopus a.webm", "libopus -page_duration 20000 a.opus", "aac a.m4a", "pcm_s24le a.mkv"],
)
def test_a_gap_in_the_timestamps_is_filled_with_silence(target, caplog):
    gap = "asetnsamples=960,aselect='not(between(t,2,2.99))'"
    output_of(f'ffmpeg -f lavfi -i "{BEEP}" -af "{gap}" -c:a {target}')
    assert beep_time(target.split()[-1]) == pytest.approx(4, abs=0.03)
    assert "of silence fill them" in caplog.text


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4", "a.ts"])
def test_times_count_from_the_start_of_the_video(name):
    video = "-f lavfi -i color=s=32x32:d=7"
    output_of(f'ffmpeg {video} -itsoffset 0.5 -f lavfi -i "{BEEP}" -c:v mpeg4 -c:a aac {name}')
    assert beep_time(name) == pytest.approx(4.5, abs=0.03)


@pytest.mark.parametrize(
    ("tracks", "message"), [("-map 1 -map 1", "2 audio tracks; pick one.*0:a:1"), ("", "no audio")]
)
def test_a_video_needs_exactly_one_audio_track(tracks, message):
    output_of(f'ffmpeg -f lavfi -i color=s=32x32:d=1 -f lavfi -i "{BEEP}" -map 0 {tracks} a.mp4')
    with pytest.raises(fetools.FetoolsError, match=message):
        fetools.read_audio("a.mp4")


def test_an_m4a_whose_recorder_never_finished_it_is_refused():
    output_of(f'ffmpeg -f lavfi -i "{BEEP}" a.m4a')
    Path("cut.m4a").write_bytes(Path("a.m4a").read_bytes().partition(b"moov")[0][:-9])
    with pytest.raises(fetools.FetoolsError, match="truncated MP4"):
        fetools.read_audio("cut.m4a")
