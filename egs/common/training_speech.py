"""The clean speech that the built-in priors and the network may learn from."""

from pathlib import Path

from an4_corpus import HELD_OUT_EVERY
from data_folders import audio_files

# The far-field test recordings replay these readers.
TEST_READERS = {83, 93, 150, 188, 196, 208, 242, 250, 288, 296, 492, 652, 882, 948, 1066}


def speech_files(librispeech: Path, an4: Path) -> tuple[list[Path], list[Path]]:
    """Sentences from LibriSpeech, and spelled words with pauses from AN4's training set."""
    sentences = [
        p for p in audio_files(librispeech) if int(p.name.split("-")[0]) not in TEST_READERS
    ]
    speakers = sorted(an4.glob("*/an4_clstk/*/"))
    del speakers[::HELD_OUT_EVERY]
    return sentences, [path for speaker in speakers for path in audio_files(speaker)]
