#!/usr/bin/env python3
"""Train a built-in speech prior: fluent sentences from LibriSpeech, and pauses from AN4."""

import argparse
from pathlib import Path

from data_folders import read_mono, run
from training_speech import speech_files

from fetools import SpeechPriorOptions, train_speech_prior


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("librispeech", type=Path, help="folder of train-clean-100 files")
    parser.add_argument("an4", type=Path)
    parser.add_argument("rate", type=int)
    parser.add_argument("prior", type=Path, help="file to write")
    arguments = parser.parse_args()
    sentences, spelled = speech_files(arguments.librispeech, arguments.an4)
    # Half of AN4 is left out, so that its few words do not outweigh the sentences.
    takes = (read_mono(path, arguments.rate) for path in sentences + spelled[::2])
    options = SpeechPriorOptions(sample_minutes=90)
    train_speech_prior(takes, arguments.rate, options).write(arguments.prior)


if __name__ == "__main__":
    run(main)
