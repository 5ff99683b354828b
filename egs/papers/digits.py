"""The digits and the noises, in the forms that the papers use."""

import argparse
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from data_folders import LEVEL, Floats, Take, audio_files, levelled, read_noise
from prepare_digits import RATE, level_and_pad, read_takes, span

from fetools import add_noise, generator_for

_MAX_WORDS = 7  # in a string, as in Aurora 2


class Noise(NamedTuple):
    name: str
    sample: Floats  # its start, which compensation may hear
    rest: Floats

    def sample_at(self, snr: float) -> Floats:
        return np.asarray(levelled(self.sample) * 10 ** (-snr / 20))

    def added_to(self, takes: Iterable[Take], snr: float) -> list[Take]:
        """The SNR is against the level of the words, whatever pauses they have."""
        return [
            take._replace(
                samples=add_noise(take.samples, self.rest, snr, key=take.key, speech_rms=LEVEL)
            )
            for take in takes
        ]


class Task(NamedTuple):
    """Takes are at one level, and have no pauses but what was recorded."""

    train: list[Take]
    test: list[Take]
    noises: list[Noise]
    training_noises: list[Noise]
    num_jobs: int

    def with_noises(self, *names: str) -> "Task":
        """With only the noises whose names start so, if the folder has any such."""
        chosen = [noise for noise in self.noises if noise.name.startswith(names)]
        return self._replace(noises=chosen or self.noises)

    def with_pauses(self) -> "Task":
        return self._replace(train=_padded(self.train), test=_padded(self.test))

    def connected(self) -> "Task":
        """Strings of one speaker's takes, joined end to end, with a pause around each string."""
        return self._replace(train=_strings(self.train), test=_strings(self.test)).with_pauses()


def read_task(description: str | None) -> Task:
    """The task that the command line names."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("noises", type=Path)
    parser.add_argument("--noise-train", required=True)
    parser.add_argument("--train-takes", type=span, required=True)
    parser.add_argument("--test-takes", type=span, required=True)
    parser.add_argument("--nj", type=int, required=True)
    arguments = parser.parse_args()
    train, test = (
        [take._replace(samples=levelled(take.samples)) for take in takes]
        for takes in read_takes(arguments.recordings, arguments.train_takes, arguments.test_takes)
    )
    others = _read_noises(Path(arguments.noise_train)) if arguments.noise_train else []
    return Task(train, test, _read_noises(arguments.noises), others, arguments.nj)


def speech_shaped_noise(takes: list[Take]) -> Noise:
    """Their long-term spectrum, with random phases."""
    spectrum = np.abs(np.fft.rfft(np.concatenate([take.samples for take in takes])))
    phases = generator_for("speech-shaped").uniform(0, 2 * np.pi, len(spectrum))
    samples = np.fft.irfft(spectrum * np.exp(1j * phases))
    return Noise("speech-shaped", samples, samples)


def _read_noises(folder: Path) -> list[Noise]:
    return [Noise(path.stem, *read_noise(path, RATE)) for path in audio_files(folder)]


def _padded(takes: list[Take]) -> list[Take]:
    return [take._replace(samples=level_and_pad(take.samples, take.key)) for take in takes]


def _strings(takes: list[Take]) -> list[Take]:
    strings = []
    for speaker, group in groupby(takes, lambda take: take.speaker):
        random, own = generator_for(f"strings {speaker}"), list(group)
        left = [own[index] for index in random.permutation(len(own))]
        while left:
            length = random.integers(1, _MAX_WORDS + 1)
            words, left = left[:length], left[length:]
            text = " ".join(word.text for word in words)
            samples = np.concatenate([word.samples for word in words])
            strings.append(Take(words[0].key, speaker, text, samples))
    return strings
