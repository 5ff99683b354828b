"""Damaged files give a result or one line of error: no traceback, hang or huge allocation."""

import gzip
import io
import random
import struct
import tracemalloc
from functools import partial

import numpy as np
import pytest
import soundfile
from support import refusal, speech_like, write_wav

import fetools
from fetools.compensation.clean_model.cmvn import mean_from
from fetools.files.outputs import Outputs
from fetools.tables.corpus import AudioOptions, Corpus
from fetools.tables.lists import read_transcripts
from fetools.tables.reader import NumberTable
from fetools.tables.writer import TableWriter

MODEL = b"""<TransitionModel> <Topology> <TopologyEntry> <ForPhones> 1 2 </ForPhones>
<State> 0 <PdfClass> 0 <Transition> 0 0.5 <Transition> 1 0.5 </State> <State> 1 </State>
</TopologyEntry> </Topology> <Triples> 2 1 0 0 2 0 0 </Triples>
<LogProbs> [ 0 -0.7 -0.7 -0.7 -0.7 ] </LogProbs> </TransitionModel> <DIMENSION> 2 <NUMPDFS> 1
<DiagGMM> <WEIGHTS> [ 0.5 0.5 ] <MEANS_INVVARS> [
1 2
3 4 ] <INV_VARS> [
1 1
2 2 ] </DiagGMM>"""
TROUBLE = [
    b"\0",
    b"\xff\xff\xff\x7f",
    b"\xff\xff\xff\xff",
    b"999999999",
    b"-1",
    b"1e999",
    b"nan",
    b"[",
    b"]",
    b"\n",
    b" ",
]


def mutations(data, count=400):
    generator = random.Random(len(data))
    for _ in range(count):
        mutant = bytearray(data)
        for _ in range(generator.randint(1, 3)):
            place = generator.randrange(min(len(mutant), generator.choice([64, 4096])) + 1)
            patch = generator.choice(
                [*TROUBLE, b"", generator.randbytes(1), generator.randbytes(4)]
            )
            mutant[place : place + generator.choice([0, 1, len(patch), len(patch), 9999])] = patch
        yield bytes(mutant).replace(b"|", b"/")  # a list must not come to name a command


def archive(flags="", method=0):
    with Outputs() as outputs:
        writer = TableWriter(outputs, f"ark{flags}:seed", compression_method=method)
        for key, value in {
            "a": np.arange(30.0).reshape(10, 3),
            "b": np.ones(2),
            "c": np.arange(3),
        }.items():
            writer.write(key, value)
    with open("seed", "rb") as file:
        return file.read()


def audio(format, subtype, seconds=0.02):
    buffer = io.BytesIO()
    soundfile.write(buffer, speech_like(seconds) / 32768, 8000, subtype, format=format)
    return buffer.getvalue()


def binary_model():
    with open("seed", "wb") as file:
        file.write(MODEL)
    return fetools.read_model("seed").encode(binary=True)


def read_archive(path):
    return list(fetools.read_table(f"ark:{path}"))


def convert_model(path):
    model = fetools.read_model(path)
    return model.encode(binary=True), model.encode(binary=False)


def use_config(path):
    options = fetools.read_options(path, fetools.MfccOptions)
    return fetools.Mfcc(8000, options)(speech_like(0.1))


CASES = {
    "binary archive": (archive, read_archive),
    "text archive": (lambda: archive(",t"), read_archive),
    "compressed archive": (lambda: archive(method=2), read_archive),
    "ranges": (
        lambda: archive() and b"x seed:2[1:4,0:1]\ny seed:2\n",
        lambda path: list(fetools.read_table(f"scp:{path}")),
    ),
    "numbers": (
        lambda: b"a 0.9\nb \0B\4" + struct.pack("<f", 1),
        lambda path: list(NumberTable(f"ark:{path}")),
    ),
    "wav": (lambda: audio("WAV", "PCM_16"), fetools.read_audio),
    "float wav": (lambda: audio("WAVEX", "FLOAT"), fetools.read_audio),
    "flac": (lambda: audio("FLAC", "PCM_16"), fetools.read_audio),
    "sphere": (lambda: audio("NIST", "ULAW"), fetools.read_audio),
    **{
        f"{format} {subtype}": (partial(audio, format, subtype, 0.3), fetools.read_audio)
        for format, subtype in [
            ("MP3", "MPEG_LAYER_III"),
            ("OGG", "VORBIS"),
            ("OGG", "OPUS"),
            ("WAV", "GSM610"),
            ("WAV", "IMA_ADPCM"),
            ("WAV", "MS_ADPCM"),
            ("AIFF", "PCM_24"),
            ("AU", "G721_32"),
            ("CAF", "ALAC_16"),
            ("RF64", "PCM_16"),
            ("W64", "FLOAT"),
            ("VOC", "PCM_16"),
        ]
    },
    "gzip": (lambda: gzip.compress(archive(), mtime=0), read_archive),
    "HTK in an archive": (
        lambda: (b"a " + struct.pack(">iihh", 2, 100000, 4, 9) + bytes(8)) * 2,
        read_archive,
    ),
    "wave archive": (
        lambda: (b"a " + audio("WAV", "PCM_16")) * 2,
        lambda path: list(Corpus(f"ark:{path}")),
    ),
    "wav.scp": (lambda: b"a a.wav\nb a.wav\n", lambda path: list(Corpus(f"scp:{path}"))),
    "segments": (
        lambda: b"x a 0.1 0.3\ny a 0 -1 0\n",
        lambda path: list(Corpus("a.wav", AudioOptions(segments=path))),
    ),
    "transcripts": (lambda: b"a one two\nb three\n", read_transcripts),
    "config": (
        lambda: b"--num-ceps=13\n--frame-length=25 # ms\n--vtln-warp=1.1\n--dither=0\n",
        use_config,
    ),
    "statistics": (lambda: b" [\n 1 2 4\n 3 4 0 ]\n", lambda path: mean_from(path, 2)),
    "text model": (lambda: MODEL, convert_model),
    "binary model": (binary_model, convert_model),
}


@pytest.mark.parametrize("name", CASES)
def test_mutations(name, tmp_path, monkeypatch, caplog):
    caplog.set_level("ERROR", "fetools")  # warnings quote raw bytes, which xdist cannot pass on
    monkeypatch.chdir(tmp_path)
    write_wav("a.wav", speech_like())
    make, read = CASES[name]
    seed = make()
    (tmp_path / "file").write_bytes(seed)
    read("file")
    num_refused = 0
    tracemalloc.start()
    try:
        for mutant in mutations(seed):
            (tmp_path / "file").write_bytes(mutant)
            try:
                read("file")
            except fetools.FetoolsError as error:
                assert "\n" not in str(error)
                num_refused += 1
        assert num_refused and tracemalloc.get_traced_memory()[1] < 100 << 20
    finally:
        tracemalloc.stop()


HUGE = struct.pack("<bi", 4, 2**31 - 1)


@pytest.mark.parametrize(
    ("words", "data", "cause"),
    [
        (["convert-feats", "ark:file", "ark:-"], b"a \0BFM " + HUGE * 2, "truncated"),
        (
            ["convert-feats", "ark:file", "ark:-"],
            b"a \0BCM " + bytes(8) + HUGE[1:] * 2,
            "truncated",
        ),
        (["convert-feats", "ark:file", "ark:-"], b"k" * 5000, "runs past 4096 bytes"),
        (["convert-feats", "ark:/dev/zero", "ark:-"], b"", "not a Kaldi"),
        (["convert-feats", "scp:/dev/zero", "ark:-"], b"", "binary file"),
        (["convert-model", "/dev/zero", "-"], b"", "neither a Kaldi model nor an HTK one"),
        (
            ["convert-model", "file", "-"],
            MODEL.replace(b"<NUMPDFS> 1", b"<NUMPDFS> 999999999"),
            "pdf 1",
        ),
        (
            ["convert-model", "file", "-"],
            MODEL.replace(b"> 1 2 <", b"> 1 999999999 <"),
            "numbered 1 to",
        ),
        (
            ["compute-mfcc", "file", "ark:-"],
            b"RIFF\xff\0\0\0WAVE" + b"JUNK\0\0\0\0" * 2000,
            "1000 chunks",
        ),
        (["compute-mfcc", "--frame-length=100000", "a.wav", "ark:-"], b"", "to 65536"),
        (["compute-mfcc", "--num-mel-bins=99999999", "a.wav", "ark:-"], b"", "at most 1024"),
        (
            ["compute-mfcc", "--sample-frequency=1e6", "--allow-upsample", "a.wav", "ark:-"],
            b"",
            "cannot resample",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits_hold_under_a_cap_on_memory_and_time(words, data, cause, tmp_path):
    (tmp_path / "file").write_bytes(data)
    write_wav(tmp_path / "a.wav", speech_like())
    assert cause in refusal(*words, cwd=tmp_path, memory_mib=512, timeout=60)
