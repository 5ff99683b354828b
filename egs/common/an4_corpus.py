"""The utterances of CMU's AN4."""

from pathlib import Path

from data_folders import AUDIO_SUFFIXES, Take, read_mono

from fetools import FetoolsError

RATE = 16000
HELD_OUT_EVERY = 7  # of the training speakers; they stand in for the test set during development


def read_takes(corpus: Path, part: str) -> list[Take]:
    paths = {path.stem: path for path in corpus.glob("*/*/*/*") if path.suffix in AUDIO_SUFFIXES}
    takes = []
    for line in filter(
        str.strip, (corpus / f"etc/an4_{part}.transcription").read_text().splitlines()
    ):
        *words, name = (word.strip("()") for word in line.split() if word not in ("<s>", "</s>"))
        if name not in paths:
            raise FetoolsError(f"{corpus}: no audio for {name}")
        speaker = name.split("-")[1]
        takes.append(
            Take(f"{speaker}-{name}", speaker, " ".join(words), read_mono(paths[name], RATE))
        )
    return sorted(takes)


def split_held_out(train: list[Take]) -> tuple[list[Take], list[Take]]:
    """The rest of the training set, and the utterances of the held-out speakers."""
    held = sorted({take.speaker for take in train})[::HELD_OUT_EVERY]
    return [t for t in train if t.speaker not in held], [t for t in train if t.speaker in held]
