#!/usr/bin/env python3
"""Make the digit task's data folders from recordings named <word>_<speaker>_<take>.wav.

Writes train/, clean/ and a <noise>_<snr>/ for each condition, each with wav.scp, text, utt2spk and
spk2utt. A noisy one also has noise.wav, the sample that compensation may hear. The file
`conditions` lists the test folders.
"""

import argparse
import re
from pathlib import Path

import numpy as np
from data_folders import (
    LEVEL,
    Floats,
    Take,
    audio_files,
    levelled,
    read_mono,
    run,
    write_folder,
    write_test_folders,
)
from scipy.signal import lfilter

from fetools import FetoolsError, generator_for

RATE = 8000
PADDING = round(0.3 * RATE)
NAMES = ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
DIGITS = {str(digit): name for digit, name in enumerate(NAMES)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("noises", type=Path, help="folder of noises, each longer than 6 s")
    parser.add_argument("data", type=Path, help="folder to write")
    parser.add_argument("--snrs", default="20 10 5 0 -5", help="in dB, with blanks between")
    parser.add_argument("--test-takes", type=span, default="0-4")
    parser.add_argument("--train-takes", type=span, default="0-999999", help="less the test takes")
    parser.add_argument("--test-gain", type=float, default=0, help="dB added to all test files")
    parser.add_argument("--as-recorded", choices=["true", "false"], default="false")
    arguments = parser.parse_args()

    train, test = read_takes(arguments.recordings, arguments.train_takes, arguments.test_takes)
    if arguments.as_recorded == "false":
        train, test = (
            [take._replace(samples=level_and_pad(take.samples, take.key)) for take in takes]
            for takes in (train, test)
        )
    level = LEVEL if arguments.as_recorded == "false" else None
    gain = 10 ** (arguments.test_gain / 20)
    write_folder(arguments.data / "train", train, RATE)
    write_test_folders(
        arguments.data, test, RATE, arguments.noises, arguments.snrs.split(), gain, level
    )


def span(text: str) -> range:
    first, last = map(int, text.split("-"))
    return range(first, last + 1)


def read_takes(
    folder: Path, train_takes: range, test_takes: range
) -> tuple[list[Take], list[Take]]:
    train: list[Take] = []
    test: list[Take] = []
    for path in audio_files(folder / "recordings" if (folder / "recordings").is_dir() else folder):
        name = re.fullmatch(r"([^\W_]+)_([^\W_]+)_([0-9]+)", path.stem)
        if not name:
            raise FetoolsError(f"{path}: expected a name such as seven_anna_0.wav")
        label, speaker, number = name[1], name[2], int(name[3])
        if number in test_takes or number in train_takes:
            key = f"{speaker}-{label}-{number}"
            take = Take(key, speaker, DIGITS.get(label, label), read_mono(path, RATE))
            (test if number in test_takes else train).append(take)
    if not (train and test):
        split = f"takes {test_takes[0]} to {test_takes[-1]} are for testing, the rest for training"
        raise FetoolsError(f"{folder}: {split}, and one of the two sets is empty")
    return sorted(train), sorted(test)


def level_and_pad(samples: Floats, key: str) -> Floats:
    """One level, a pause at each end, and a faint floor whose colour and level vary by file."""
    padded = np.pad(levelled(samples), PADDING)
    random = generator_for(f"floor {key}")
    floor = lfilter([1], [1, -random.uniform(0, 0.95)], random.standard_normal(len(padded)))
    return np.asarray(padded + levelled(floor) * 10 ** (-random.uniform(30, 50) / 20))


if __name__ == "__main__":
    run(main)
