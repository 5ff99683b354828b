"""Running commands, and making the synthetic audio and models that tests use."""

import os
import resource
import subprocess
import sys
import wave
from pathlib import Path

import kaldiio
import numpy as np
from scipy.signal import lfilter

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "tests/data"
FEW_TAKES = ["--snrs=0", "--train-takes=5-14", "--test-takes=0-1"]  # for the recipes on digits


def environment(**extra):
    """Our commands first on PATH, under this Python; then Kaldi, if `make test` installed it."""
    folders = [Path(sys.executable).parent, ROOT / "bin", os.environ["PATH"], ROOT / ".kaldi/bin"]
    return os.environ | {"PATH": os.pathsep.join(map(str, folders))} | extra


def run(*words, status=0, stdin=b"", cwd=None, env=None, timeout=300, memory_mib=None):
    """Run a program. `status=None` accepts any; `.stdout` is bytes and `.stderr` text."""

    def limit_memory():
        resource.setrlimit(resource.RLIMIT_AS, (memory_mib << 20, memory_mib << 20))

    result = subprocess.run(
        [str(word) for word in words],
        input=stdin,
        capture_output=True,
        cwd=cwd,
        env=environment(**(env or {})),
        timeout=timeout,
        preexec_fn=limit_memory if memory_mib else None,
    )
    result.stderr = result.stderr.decode(errors="replace")
    assert "Traceback" not in result.stderr and "internal error" not in result.stderr, result.stderr
    assert status in (None, result.returncode), f"status {result.returncode}:\n{result.stderr}"
    return result


def shell(script, **options):
    return run("bash", "-euo", "pipefail", "-c", script, **options)


def messages(result, level):
    return [line for line in result.stderr.splitlines() if line.startswith(level)]


def refusal(*words, **options):
    """The one error line of a command that must fail."""
    result = run(*words, status=None, **options)
    assert result.returncode > 0, result.stderr
    (line,) = messages(result, "ERROR")
    assert result.stderr.splitlines()[-1] == line
    return line


def load_ark(path):
    """An archive as a dict, by a reader that is not ours."""
    return dict(kaldiio.load_ark(str(path)))


def speech_like(seconds=0.5, rate=8000, seed=0):
    """A gliding pulse train through resonances, over faint noise, as int16."""
    random = np.random.default_rng(seed)
    count = int(seconds * rate)
    pitch = random.uniform(90, 220) * np.linspace(1.1, 0.9, count)
    signal = np.diff(np.floor(np.cumsum(pitch / rate)), prepend=0)
    signal += 0.02 * random.standard_normal(count)
    for formant in random.uniform([300, 1000, 2300], [800, 2000, 3200]):
        radius = np.exp(-np.pi * 100 / rate)
        signal = lfilter(
            [1], [1, -2 * radius * np.cos(2 * np.pi * formant / rate), radius**2], signal
        )
    signal = (signal - signal.mean()) * np.hanning(count)
    return np.rint(2000 * signal / signal.std() + 20 * random.standard_normal(count)).astype(
        np.int16
    )


def write_wav(path, samples, rate=8000):
    samples = np.asarray(samples).astype("<i2")
    with wave.open(str(path), "wb") as file:
        file.setparams((samples.shape[1] if samples.ndim == 2 else 1, 2, rate, 0, "NONE", ""))
        file.writeframes(samples.tobytes())
    return path


def write_corpus(folder, count=3, rate=8000, seconds=0.5):
    """Utterances utt0, utt1, ... and the wav.scp that lists them."""
    folder.mkdir(exist_ok=True)
    paths = [
        write_wav(folder / f"utt{n}.wav", speech_like(seconds + 0.07 * (n % 5), rate, n), rate)
        for n in range(count)
    ]
    (folder / "wav.scp").write_text("".join(f"{path.stem} {path}\n" for path in paths))
    return folder / "wav.scp"


def assert_close_by_column(ours, theirs, tolerance):
    """Agreement within a share of each column's largest magnitude."""
    assert ours.shape == theirs.shape
    scale = np.maximum(np.abs(theirs).max(axis=0), 1e-2)
    assert (np.abs(ours - theirs).max(axis=0) / scale).max() <= tolerance


def prepare_digits(sources, data):
    script = ROOT / "egs/common/prepare_digits.py"
    run("python", script, *FEW_TAKES, *sources, data, env={"PYTHONPATH": str(ROOT)})
    return data
