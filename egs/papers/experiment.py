"""Training, scoring and printing, for every paper."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean
from typing import TypeVar

from data_folders import Floats, Take
from digits import Task
from table import print_markdown

import fetools

T = TypeVar("T")
Features = Callable[[Floats, str], Floats]  # of samples and a key, as a front end is
Rows = dict[str, list[float]]

LOOP = fetools.DecoderOptions(grammar="loop")


def train(takes: list[Take], features: Features, options: fetools.TrainerOptions) -> fetools.HmmSet:
    """On the takes that have a frame for each of their states."""
    words = {take.key: take.text.split() for take in takes}
    frames = {take.key: features(take.samples, take.key) for take in takes}
    usable = {k: f for k, f in frames.items() if len(f) >= options.num_states * len(words[k])}
    return fetools.train_hmms(usable, words, options)


def accuracy(takes: Sequence[Take], heard: Iterable[Sequence[str]]) -> float:
    """In percent. Substitutions, deletions and insertions all count."""
    spoken = [take.text.split() for take in takes]
    errors = sum(fetools.count_errors(*pair) for pair in zip(spoken, heard, strict=True))
    return 100 - 100 * errors / sum(map(len, spoken))


def recognise(decoder: fetools.Decoder, likelihoods: Floats) -> list[str]:
    """No words, where the frames are too few for any."""
    try:
        return decoder(likelihoods).words
    except fetools.FetoolsError as error:
        if "too short" not in str(error):
            raise
        return []


def by_snr(
    task: Task, snrs: Sequence[float], decoder: fetools.Decoder, features: Features
) -> list[float]:
    """Accuracy on clean speech, at each SNR as the mean of the noises, and the mean of those."""

    def score(takes: list[Take]) -> float:
        frames = (features(take.samples, take.key) for take in takes)
        likelihoods = map(decoder.hmms.mixtures.log_likelihoods, frames)
        return accuracy(takes, [recognise(decoder, each) for each in likelihoods])

    noisy = [fmean(score(noise.added_to(task.test, snr)) for noise in task.noises) for snr in snrs]
    return [score(task.test), *noisy, fmean(noisy)]


def in_parallel(function: Callable[[str], T], names: Iterable[str], task: Task) -> dict[str, T]:
    names = list(names)
    with ProcessPoolExecutor(task.num_jobs) as pool:
        return dict(zip(names, pool.map(function, names), strict=True))


def decibels(snrs: Iterable[float]) -> list[str]:
    return [f"{snr:g} dB" for snr in snrs]


def print_table(title: str, columns: Sequence[str], rows: Mapping[str, list[float]]) -> None:
    print_markdown([title, *columns], rows)
    print(flush=True)
