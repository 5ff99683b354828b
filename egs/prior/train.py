#!/usr/bin/env python3
"""Train a built-in speech prior: fluent sentences from LibriSpeech, and pauses from AN4."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from data_folders import Floats, audio_files, read_mono, run

from fetools import SpeechPriorOptions, train_speech_prior

# The room recordings of the results page replay this reader.
TEST_READER = "83"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("librispeech", type=Path, help="folder of train-clean-100 files")
    parser.add_argument("an4", type=Path)
    parser.add_argument("rate", type=int)
    parser.add_argument("prior", type=Path, help="file to write")
    arguments = parser.parse_args()
    takes = read_takes(arguments.librispeech, arguments.an4, arguments.rate)
    options = SpeechPriorOptions(sample_minutes=90)
    train_speech_prior(takes, arguments.rate, options).write(arguments.prior)


def read_takes(librispeech: Path, an4: Path, rate: int) -> Iterator[Floats]:
    """Half of AN4's training set, so that its few words do not outweigh the sentences."""
    fluent = [path for path in audio_files(librispeech) if path.name.split("-")[0] != TEST_READER]
    speakers = sorted(an4.glob("*/an4_clstk/*/"))
    spelled = [path for speaker in speakers for path in audio_files(speaker)]
    return (read_mono(path, rate) for path in fluent + spelled[::2])


if __name__ == "__main__":
    run(main)
