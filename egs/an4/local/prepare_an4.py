#!/usr/bin/env python3
"""Make Kaldi data folders and a dictionary from CMU's AN4.

Training speech stays as recorded. Each test utterance is scaled to one level, so that a noise of
one level gives every file the stated SNR.
"""

import argparse
import re
from pathlib import Path

import numpy as np
from an4_corpus import RATE, read_takes, split_held_out
from data_folders import (
    LEVEL,
    Take,
    audio_files,
    levelled,
    read_mono,
    run,
    write_folder,
    write_test_folders,
)

from fetools import add_noise, generator_for


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("noises", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--snrs", default="10")
    parser.add_argument("--held-out", choices=["true", "false"], default="false")
    parser.add_argument("--changing", choices=["true", "false"], default="false")
    arguments = parser.parse_args()

    train, test = (read_takes(arguments.corpus, part) for part in ("train", "test"))
    if arguments.held_out == "true":
        train, test = split_held_out(train)
    test = [take._replace(samples=levelled(take.samples)) for take in test]
    write_folder(arguments.data / "train", train, RATE)
    if arguments.changing == "true":
        write_changing_folders(arguments.data, test, arguments.noises, arguments.snrs.split())
    else:
        write_test_folders(arguments.data, test, RATE, arguments.noises, arguments.snrs.split())
    write_dictionary(arguments.corpus / "etc/an4.dic", arguments.data / "dict")


def write_changing_folders(data: Path, takes: list[Take], folder: Path, snrs: list[str]) -> None:
    """A recording for each speaker. Each 4 to 10 s has its own noise, within 6 dB of the SNR."""
    noises = [read_mono(path, RATE) for path in audio_files(folder)]

    def recording(speaker: str, snr: float) -> Take:
        own = [take for take in takes if take.speaker == speaker]
        samples, random = np.concatenate([take.samples for take in own]), generator_for(speaker)
        start = 0
        while len(part := samples[start : start + int(random.uniform(4, 10) * RATE)]):
            noise, decibels = noises[random.integers(len(noises))], snr + random.uniform(-6, 6)
            part[:] = add_noise(part, noise, decibels, key=f"{speaker} {start}", speech_rms=LEVEL)
            start += len(part)
        return Take(speaker, speaker, " ".join(take.text for take in own), samples)

    for snr in snrs:
        recordings = [recording(each, float(snr)) for each in sorted({t.speaker for t in takes})]
        write_folder(data / f"changing_{snr}", recordings, RATE)
    (data / "conditions").write_text("".join(f"changing_{snr}\n" for snr in snrs))


def write_dictionary(source: Path, folder: Path) -> None:
    entries = [re.sub(r"\(\d+\)", "", line).split() for line in source.read_text().splitlines()]
    files = {
        "lexicon.txt": sorted({" ".join(entry) for entry in entries if entry} | {"<UNK> SIL"}),
        "nonsilence_phones.txt": sorted({phone for entry in entries for phone in entry[1:]}),
        "silence_phones.txt": ["SIL"],
        "optional_silence.txt": ["SIL"],
    }
    folder.mkdir(exist_ok=True)
    for name, lines in files.items():
        (folder / name).write_text("".join(line + "\n" for line in lines))


if __name__ == "__main__":
    run(main)
