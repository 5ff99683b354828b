"""Speech in everyday noise and in measured rooms, as egs/real/README.md describes it."""

from collections import Counter
from pathlib import Path

import numpy as np
from an4_corpus import RATE, read_takes, split_held_out
from data_folders import Floats, Take, audio_files, levelled, read_mono, write_folder
from scipy.signal import fftconvolve

from fetools import add_noise, read_transcripts

NOISE_SNR, BOTH_SNR = 5, 10


def read_an4(folder: Path, is_held_out: bool) -> list[Take]:
    """The test set, or for development some speakers of the training set."""
    takes = read_takes(folder, "train" if is_held_out else "test")
    takes = split_held_out(takes)[1] if is_held_out else takes
    return [take._replace(samples=levelled(take.samples)) for take in takes]


def in_halves(takes: list[Take]) -> list[Take]:
    """Deal each speaker's utterances alternately to two speakers."""
    counts, halves = Counter[str](), []
    for take in sorted(takes, key=lambda take: take.key):
        halves.append(take._replace(speaker=f"{take.speaker}{counts[take.speaker] % 2}"))
        counts[take.speaker] += 1
    return halves


def read_sentences(folder: Path) -> list[Take]:
    """Each sentence counts as a speaker of its own."""
    texts = read_transcripts(folder / "text")
    paths = audio_files(folder)
    return [Take(p.stem, p.stem, " ".join(texts[p.stem]), read_mono(p, RATE)) for p in paths]


def write_conditions(data: Path, takes: list[Take], real: Path) -> None:
    """Each speaker has one noise and one room, which are taken in turn."""
    noises, rooms = (
        [read_mono(p, RATE) for p in audio_files(real / each)] for each in ("noise", "rir")
    )
    speakers = sorted({take.speaker for take in takes})

    def recorded(take: Take, has_room: bool, snr: float | None) -> Take:
        turn = speakers.index(take.speaker)
        samples = levelled(
            in_room(take.samples, rooms[turn % len(rooms)]) if has_room else take.samples
        )
        if snr is not None:
            samples = add_noise(samples, noises[turn % len(noises)], snr, key=take.key)
        return take._replace(samples=samples)

    conditions = {
        "clean": (False, None),
        "noise": (False, NOISE_SNR),
        "rooms": (True, None),
        "both": (True, BOTH_SNR),
    }
    for name, (has_room, snr) in conditions.items():
        write_folder(data / name, [recorded(take, has_room, snr) for take in takes], RATE)


def in_room(samples: Floats, response: Floats) -> Floats:
    """The response's first millisecond comes before the direct sound, so times stay the same."""
    return np.asarray(fftconvolve(samples, response)[RATE // 1000 :][: len(samples)])
