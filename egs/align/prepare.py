"""Make data/<corpus>/<condition>, each with a corpus folder inside, and the dictionaries."""

import argparse
import re
from collections.abc import Iterable
from pathlib import Path

from an4_corpus import RATE
from data_folders import (
    Take,
    audio_files,
    levelled,
    read_noise,
    run,
    write_folder,
    write_test_folders,
)
from real_conditions import NOISE_SNR, in_halves, read_an4, read_sentences, write_conditions

from fetools import add_noise, read_transcripts

# AN4's models lack these phones.
NEAREST = {"DH": "D", "NG": "N", "OY": "AO IY", "SH": "CH", "UH": "UW", "ZH": "JH"}

Lexicon = dict[str, list[list[str]]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("an4", "fluent", "real", "steady", "dictionary", "data"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--held-out", choices=["true", "false"], default="false")
    given = parser.parse_args()
    lexicon = read_lexicon(given.dictionary) | read_lexicon(given.an4 / "etc/an4.dic")
    an4 = read_an4(given.an4, given.held_out == "true")
    halves = in_sorted_halves(an4)
    write_conditions(given.data / "an4", halves, given.real)
    an4 = [take._replace(speaker=take.key.partition("-")[0]) for take in halves]
    write_test_folders(given.data / "an4", an4, RATE, given.steady, [str(NOISE_SNR)])
    fluent = in_sorted_halves(
        [
            Take(key, key.partition("-")[0], text.upper(), levelled(samples))
            for key, _, text, samples in read_sentences(given.fluent)
            if lexicon.keys() >= set(text.upper().split())
        ]
    )
    if fluent:  # a small dictionary may cover no sentence
        write_conditions(given.data / "fluent", fluent, given.real)
        write_folder(given.data / "fluent/steady", in_steady_noises(fluent, given.steady), RATE)
    for listing in given.data.glob("*/*/wav.scp"):
        write_corpus(listing.parent)
    words = sorted({word for take in an4 + fluent for word in take.text.split()})
    write_dictionaries(given.data, [(word, each) for word in words for each in lexicon[word]])


def in_sorted_halves(takes: list[Take]) -> list[Take]:
    """Kaldi's scripts need each key to start with its speaker."""
    halves = [t._replace(speaker=f"{t.speaker[:-1]}-{t.speaker[-1]}") for t in in_halves(takes)]
    return [take._replace(key=f"{take.speaker}-{take.key}") for take in halves]


def read_lexicon(path: Path) -> Lexicon:
    lexicon: Lexicon = {}
    for word, *phones in filter(None, map(str.split, path.read_text().upper().splitlines())):
        lexicon.setdefault(re.sub(r"\(\d+\)", "", word), []).append(phones)
    return lexicon


def in_steady_noises(takes: list[Take], folder: Path) -> list[Take]:
    """Each speaker has one of the noises, which are taken in turn."""
    noises = [read_noise(path, RATE)[1] for path in audio_files(folder)]
    own = {s: noises[n % len(noises)] for n, s in enumerate(sorted({t.speaker for t in takes}))}
    return [
        t._replace(samples=add_noise(t.samples, own[t.speaker], NOISE_SNR, key=t.key))
        for t in takes
    ]


def write_corpus(data: Path) -> None:
    """The same recordings as a phonetician keeps them: by speaker, each beside its transcript."""
    texts = read_transcripts(data / "text")
    for key, (speaker,) in read_transcripts(data / "utt2spk").items():
        (folder := data / "corpus" / speaker).mkdir(parents=True, exist_ok=True)
        (folder / f"{key}.wav").hardlink_to(data / "wav" / f"{key}.wav")
        (folder / f"{key}.lab").write_text(" ".join(texts[key]) + "\n")


def write_dictionaries(data: Path, entries: list[tuple[str, list[str]]]) -> None:
    def write(name: str, lines: Iterable[str]) -> None:
        (data / name).write_text("".join(f"{line}\n" for line in sorted(set(lines))))

    def stressed(phone: str) -> str:
        """The dictionaries mark no stress, so AH is taken as unstressed, and no other vowel."""
        return phone + ("0" if phone == "AH" else "1") * (phone[0] in "AEIOU")

    write("an4.dict", (w + "\t" + " ".join(NEAREST.get(p, p) for p in own) for w, own in entries))
    write(
        "htk.dict", ["sil sil", *(" ".join([w, *map(stressed, own), "sp"]) for w, own in entries)]
    )


if __name__ == "__main__":
    run(main)
