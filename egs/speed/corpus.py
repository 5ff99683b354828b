"""The benchmark's inputs: a corpus, ten times that, an hour-long file, and a large model."""

from pathlib import Path

import numpy as np
from data_folders import AUDIO_SUFFIXES, Floats, read_mono

import fetools

RATE = 16000
SAMPLE_FILES = 390
NOISE_RMS = 100
STATES, GAUSSIANS_PER_STATE = 1000, 10


def make_inputs(speech: Path, hours: float) -> float:
    """Write the lists in the working folder, and return the hours that `corpus` holds."""
    sources = sorted(path for path in speech.rglob("*") if path.suffix.lower() in AUDIO_SUFFIXES)
    if not sources:
        raise fetools.FetoolsError(f"{speech}: no audio files")
    Path("wav").mkdir(exist_ok=True)
    signals = [read_mono(path, RATE) for path in sources]
    names = [f"wav/{number}.wav" for number in range(len(signals))]
    for name, signal in zip(names, signals, strict=True):
        fetools.write_audio(Path(name), signal, RATE)
    fetools.write_audio(Path("hour.wav"), np.resize(np.concatenate(signals), 3600 * RATE), RATE)
    _make_model(signals[:SAMPLE_FILES])
    have = sum(map(len, signals)) / RATE / 3600
    repeats = max(1, round(hours / have))
    lists = {"short": names[:1], "hour": ["hour.wav"], "corpus": names * repeats}
    lists["sample"] = _write_noisy(signals[:SAMPLE_FILES])
    for name, paths in (lists | {"tenfold": names * repeats * 10}).items():
        Path(f"{name}.scp").write_text("".join(f"u{n} {path}\n" for n, path in enumerate(paths)))
        Path(f"{name}.pairs").write_text(
            "".join(f"{path} scratch/{n}\n" for n, path in enumerate(paths))
        )
    return have * repeats


def _write_noisy(signals: list[Floats]) -> list[str]:
    random = np.random.default_rng(1)
    names = [f"wav/noisy{number}.wav" for number in range(len(signals))]
    for name, signal in zip(names, signals, strict=True):
        fetools.write_audio(Path(name), signal + random.normal(0, NOISE_RMS, len(signal)), RATE)
    return names


def _make_model(signals: list[Floats]) -> None:
    """A model of a real size, whose means are frames of the speech. It is timed, not judged."""
    random, mfdwc = (
        np.random.default_rng(0),
        fetools.Mfdwc(RATE, fetools.MfdwcOptions(delta_order=1)),
    )
    frames = np.vstack([mfdwc(signal) for signal in signals]).astype(np.float64)
    means = random.choice(frames, STATES * GAUSSIANS_PER_STATE)
    gaussians = fetools.Gaussians(means, np.tile(frames.var(axis=0) / 4, (len(means), 1)))
    sizes = np.full(STATES, GAUSSIANS_PER_STATE)
    mixtures = fetools.Mixtures(gaussians, np.full(len(means), 1 / GAUSSIANS_PER_STATE), sizes)
    loop = np.array([[0, 1, 0], [0, 0.5, 0.5], [0, 0, 0]])
    hmms = {f"s{state}": fetools.Hmm(np.array([state]), loop) for state in range(STATES)}
    fetools.write_model(
        "large.mmf", fetools.ModelFile.from_hmms(fetools.HmmSet(mixtures, hmms)), binary=True
    )
    fetools.write_audio(Path("noise.wav"), random.normal(0, NOISE_RMS, 4 * RATE), RATE)
    Path("sample.seconds").write_text(str(sum(map(len, signals)) / RATE))
