"""Builds files as users really bring them, from two clean recordings of synthetic speech."""

import io
import shutil
import struct

import numpy as np
import soundfile
from scipy.signal import resample_poly
from support import DATA, write_wav

import fetools
import htk_io

MARK = "\ufeff"


def build(root):
    for name, write in (("audio", _audio), ("kaldi", _kaldi), ("htk", _htk)):
        (root / name).mkdir()
        write(root / name)
    return root


def _audio(folder):
    (folder / "with space").mkdir()
    for name in ("clean.wav", "with space/take 2.wav", "señal_七.wav"):
        shutil.copyfile(DATA / "inputs/clean.wav", folder / name)
    shutil.copyfile(DATA / "inputs/clean2.wav", folder / "clean2.wav")
    clean = soundfile.read(folder / "clean.wav", dtype="int16")[0]
    for name, samples in {
        "stereo": np.column_stack([clean, clean[::-1]]),
        "stereo-channel1": clean[::-1],
        "no-samples": clean[:0],
        "short-199": clean[1000:1199],
        "one-frame-200": clean[1000:1200],
        "silence": np.zeros(4000),
        "silence-padded": np.pad(clean, 1600),
    }.items():
        write_wav(folder / f"{name}.wav", samples)
    write_wav(folder / "rate16k.wav", resample_poly(clean.astype(float), 2, 1), 16000)
    _other_encodings(folder, clean)
    _odd_headers(folder, (folder / "clean.wav").read_bytes())


def _other_encodings(folder, clean):
    for name, container, encoding in [
        ("pcm24.wav", "WAV", "PCM_24"),
        ("pcm32.wav", "WAV", "PCM_32"),
        ("extensible.wav", "WAVEX", "PCM_16"),
        ("sphere-named.WAV", "NIST", "PCM_16"),
        ("clean.flac", "FLAC", "PCM_16"),
    ]:
        soundfile.write(folder / name, clean, 8000, encoding, format=container)
    soundfile.write(folder / "float32.wav", clean / 32768, 8000, "FLOAT")
    for name, encoding in {"mulaw": "ULAW", "alaw": "ALAW", "pcm8": "PCM_U8"}.items():
        soundfile.write(folder / f"{name}.wav", clean, 8000, encoding)
        decoded = soundfile.read(io.BytesIO((folder / f"{name}.wav").read_bytes()), dtype="int16")
        write_wav(folder / f"{name}-decoded.wav", decoded[0])


def _odd_headers(folder, wav):
    def chunk(name, body):
        return name + struct.pack("<I", len(body)) + body

    def streamed(size):
        return wav[:4] + struct.pack("<I", size) + wav[8:40] + struct.pack("<I", size) + wav[44:]

    notes = chunk(b"LIST", b"INFO" + chunk(b"ICMT", b"a take"))
    body = chunk(b"fmt ", wav[20:36] + b"\0\0") + notes + wav[36:] + notes
    for name, data in {
        "extra-chunks": chunk(b"RIFF", b"WAVE" + body),
        "streamed-7ffff000": streamed(0x7FFFF000),
        "streamed-ffffffff": streamed(0xFFFFFFFF),
        "streamed-zero": streamed(0),
        "truncated": wav[: 44 + 2 * 2000],
        "truncated-header": wav[:30],
        "zero-bytes": b"",
        "not-audio": b"These are only the words that were to be spoken.\n",
    }.items():
        (folder / f"{name}.wav").write_bytes(data)


def _kaldi(folder):
    first, second = "utt1 audio/clean.wav\n", "utt2 audio/clean2.wav\n"
    scp, config = first + second, "--sample-frequency=8000\n--dither=0\n"
    segments = "seg1 utt1 0 0.2\nseg2 utt1 0.2 0.43\n"
    middles = {
        "key-only": "",
        "missing-file": "audio/nowhere.wav",
        "mixed-rates": "audio/rate16k.wav",
        "one-short": "audio/short-199.wav",
        "pipe-fails": "false |",
        "pipe-fails-late": "(cat audio/clean.wav; exit 3) |",
        "pipe-no-command": "audio/clean.wav |",
    }
    files = {
        "clean.scp": scp,
        "crlf.scp": _windows(scp),
        "bom.scp": MARK + scp,
        "utf16.scp": scp.encode("utf-16"),
        "tabs.scp": scp.replace(" ", "\t ").replace("\n", " \n").rstrip("\n"),
        "blank-lines.scp": scp.replace("\n", "\n\n"),
        "empty.scp": "",
        "spaces.scp": "utt1 audio/with space/take 2.wav\n" + second,
        "non-ascii.scp": "señal_七 audio/señal_七.wav\n" + second,
        "space-in-key.scp": second + "take 2 audio/clean.wav\n",
        "duplicate-keys.scp": scp.replace("utt2", "utt1"),
        "pipe.scp": "utt1 cat audio/clean.wav|\nutt2 cat audio/clean2.wav |\n",
        "pipe-streamed.scp": "utt1 cat audio/streamed-ffffffff.wav |\n" + second,
        "stereo.scp": "utt1 audio/stereo.wav\n",
        "mfcc.conf": config,
        "mfcc-crlf.conf": _windows(config),
        "mfcc-bom.conf": MARK + _windows(config),
        "mfcc-dither.conf": config.replace("--dither=0", ""),
        "segments": segments,
        "segments-crlf": _windows(segments),
        "segments-channel": segments.replace("\n", " 0\n"),
        "segments-past-end": segments.replace("0.43", "0.44") + "seg3 utt1 0 2\nseg4 utt1 1 1.2\n",
    }
    files |= {f"{name}.scp": f"{first}utt1b {entry}\n{second}" for name, entry in middles.items()}
    _write(folder, files)


def _htk(folder):
    for name in ("clean.mfc", "little-endian.mfc", "dim39.mfc"):
        shutil.copyfile(DATA / "inputs" / name, folder / name)
    config = (DATA / "inputs/clean.cfg").read_text()
    script = "audio/clean.wav out/utt1.mfc\naudio/clean2.wav out/utt2.mfc\n"
    models = _two_models(htk_io.read_parameters(folder / "clean.mfc").data)
    files = {
        "clean.cfg": config,
        "crlf.cfg": _windows(config),
        "bom.cfg": MARK + _windows(config),
        "utf16.cfg": config.encode("utf-16"),
        "misspelt.cfg": config.replace("NUMCHANS", "NUMCHANNELS"),
        "no-sourceformat.cfg": config.replace("SOURCEFORMAT = WAV", ""),
        "nist.cfg": config.replace("WAV", "NIST"),
        "natural-write.cfg": config + "NATURALWRITEORDER = T\n",
        "natural-read.cfg": "NATURALREADORDER = T\n",
        "clean.scp": script,
        "crlf.scp": _windows(script),
        "bom.scp": MARK + _windows(script),
        "backslashes.scp": script.replace("/", "\\"),
        "non-ascii.scp": script.replace("clean.wav", "señal_七.wav"),
        "spaces-quoted.scp": script.replace("audio/clean.wav", '"audio/with space/take 2.wav"'),
        "spaces-unquoted.scp": script.replace("clean.wav", "with space/take 2.wav"),
        "odd-count.scp": script.replace(" out/utt2.mfc", ""),
        "truncated.mfc": (folder / "clean.mfc").read_bytes()[: 12 + 19 * 52],
        "clean.mmf": models,
        "crlf.mmf": _windows(models),
        "clean.list": "seven\nzero\n",
        "crlf.list": _windows("seven\nzero\n"),
        "missing-model.list": "seven\nthree\nzero\n",
    }
    _write(folder, files)


def _two_models(features):
    halves = np.array([features[:20], features[-20:]], float)
    gaussians = fetools.Gaussians(halves.mean(axis=1), halves.var(axis=1))
    loop = np.array([[0, 1, 0], [0, 0.5, 0.5], [0, 0, 0]])
    hmms = {word: fetools.Hmm(np.array([n]), loop) for n, word in enumerate(["seven", "zero"])}
    states = fetools.Mixtures(gaussians, np.ones(2), np.ones(2, int))
    return fetools.ModelFile.from_hmms(fetools.HmmSet(states, hmms), "MFCC_0").encode().decode()


def _windows(text):
    return text.replace("\n", "\r\n")


def _write(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
