"""What the recipes' data scripts share: reading audio, and writing clean and noisy data folders."""

import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fetools import FetoolsError, add_noise, read_audio, resample, write_audio

Floats = NDArray[np.floating[Any]]

SHARP_ZEROS = 32  # of the resampler, for less aliasing than Kaldi's has
LEVEL = 1000  # the RMS of test speech, on the 16-bit scale
SAMPLE_SECONDS = 4  # the start of each noise, which compensation hears and the test files do not
AUDIO_SUFFIXES = (".wav", ".flac", ".sph")


class Take(NamedTuple):
    key: str
    speaker: str
    text: str
    samples: Floats


def run(main: Callable[[], None]) -> None:
    try:
        main()
    except (FetoolsError, OSError) as error:
        sys.exit(f"{Path(sys.argv[0]).name}: {error}")


def audio_files(folder: Path) -> list[Path]:
    paths = sorted(path for path in folder.glob("[!.]*") if path.suffix.lower() in AUDIO_SUFFIXES)
    if not paths:
        raise FetoolsError(f"{folder}: no audio files")
    return paths


def read_mono(path: Path, rate: int) -> Floats:
    """The first channel, without its mean."""
    audio = read_audio(path)
    samples = resample(audio.samples[:, 0], audio.rate, rate, zeros=SHARP_ZEROS)
    if samples.min() == samples.max():
        raise FetoolsError(f"{path}: the audio is silent")
    return np.asarray(samples - samples.mean())


def read_noise(path: Path, rate: int) -> tuple[Floats, Floats]:
    """The start, which compensation may hear, and the rest, which is added to speech."""
    sample, rest = np.split(read_mono(path, rate), [SAMPLE_SECONDS * rate])
    if len(rest) < 2 * rate:
        raise FetoolsError(f"{path}: a noise must be longer than {SAMPLE_SECONDS + 2} s")
    return sample, rest


def levelled(samples: Floats) -> Floats:
    return samples * LEVEL / float(samples.std(dtype=np.float64))


def write_test_folders(
    data: Path,
    takes: list[Take],
    rate: int,
    noises: Path,
    snrs: list[str],
    gain: float = 1,
    level: float | None = LEVEL,
) -> None:
    """Write clean/, a <noise>_<snr>/ with a noise.wav for each condition, and their list.

    The SNR is against `level`, or against each take's own if that is None.
    """
    write_folder(data / "clean", takes, rate, gain)
    conditions = ["clean"]
    for path in audio_files(noises):
        sample, rest = read_noise(path, rate)
        for snr in snrs:
            conditions.append(f"{re.sub('[^A-Za-z0-9]', '-', path.stem)}_{snr}")
            folder, decibels = data / conditions[-1], float(snr)
            noisy = [_with_noise(take, rest, decibels, level) for take in takes]
            write_folder(folder, noisy, rate, gain)
            write_audio(
                folder / "noise.wav", levelled(sample) * gain * 10 ** (-decibels / 20), rate
            )
    (data / "conditions").write_text("".join(name + "\n" for name in conditions))


def write_folder(folder: Path, takes: list[Take], rate: int, gain: float = 1) -> None:
    """A Kaldi data folder, with the audio inside it."""
    (folder / "wav").mkdir(parents=True, exist_ok=True)
    audio, by_speaker = (folder / "wav").resolve(), dict[str, list[str]]()
    for take in takes:
        write_audio(audio / f"{take.key}.wav", take.samples * gain, rate)
        by_speaker.setdefault(take.speaker, []).append(take.key)
    lists = {
        "wav.scp": {take.key: f"{audio / take.key}.wav" for take in takes},
        "text": {take.key: take.text for take in takes},
        "utt2spk": {take.key: take.speaker for take in takes},
        "spk2utt": {speaker: " ".join(keys) for speaker, keys in by_speaker.items()},
    }
    for name, lines in lists.items():
        text = "".join(f"{key} {value}\n" for key, value in lines.items())
        (folder / name).write_text(text, "utf-8")


def _with_noise(take: Take, noise: Floats, snr: float, level: float | None) -> Take:
    return take._replace(
        samples=add_noise(take.samples, noise, snr, key=take.key, speech_rms=level)
    )
