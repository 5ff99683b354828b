"""Word errors of other people's recognisers, before and after remove-noise. Prints Markdown."""

import argparse
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from data_folders import Floats, audio_files, read_mono, run

from fetools import NoiseRemover, add_noise, count_errors

RATE = 16000

Recogniser = Callable[[Floats], str]
Sentences = list[tuple[list[str], Floats]]


def pocketsphinx() -> Recogniser:
    from pocketsphinx import Decoder

    decoder = Decoder(samprate=RATE, loglevel="ERROR")

    def hear(samples: Floats) -> str:
        decoder.start_utt()
        data = np.rint(samples).clip(-32768, 32767).astype("<i2").tobytes()
        decoder.process_raw(data, full_utt=True)
        decoder.end_utt()
        return decoder.hyp().hypstr if decoder.hyp() else ""

    return hear


def neural(model: str, **options: object) -> Recogniser:
    from transformers import pipeline

    transcribe = pipeline("automatic-speech-recognition", model)
    return lambda samples: transcribe(samples.astype(np.float32) / 32768, **options)["text"]


RECOGNISERS: dict[str, Callable[[], Recogniser]] = {
    "pocketsphinx": pocketsphinx,
    "wav2vec2": partial(neural, "facebook/wav2vec2-base-960h"),
    # The limit stops it from repeating one phrase without end.
    "whisper": partial(
        neural, "openai/whisper-tiny", generate_kwargs={"language": "en", "max_new_tokens": 120}
    ),
}


def words_of(text: str) -> list[str]:
    return re.findall(r"[\w']+", text.lower())


def read_sentences(folder: Path) -> Sentences:
    """With a Kaldi `text`, or with one `transcript.txt` for every file."""
    paths = audio_files(folder)
    if (folder / "text").exists():
        lines = filter(str.strip, (folder / "text").read_text("utf-8-sig").splitlines())
        texts = dict(line.split(maxsplit=1) for line in lines)
    else:
        text = (folder / "transcript.txt").read_text("utf-8-sig")
        texts = {path.stem: text for path in paths}
    return [(words_of(texts[path.stem]), read_mono(path, RATE)) for path in paths]


def with_noise(sentences: Sentences, path: Path, snr: float) -> Sentences:
    noise = read_mono(path, RATE)
    return [
        (words, add_noise(clean, noise, snr, key=" ".join(words))) for words, clean in sentences
    ]


def error_rate(hear: Recogniser, sentences: Sentences) -> float:
    errors = sum(count_errors(words, words_of(hear(samples))) for words, samples in sentences)
    return 100 * errors / sum(len(words) for words, _ in sentences)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fluent", type=Path)
    parser.add_argument("rooms", type=Path)
    parser.add_argument("noises", type=Path, nargs="+")
    parser.add_argument("--recognisers", default="")
    parser.add_argument("--snr", type=float, default=5)
    parser.add_argument("--every", type=int, default=1)
    arguments = parser.parse_args()
    remover, fluent = NoiseRemover(RATE), read_sentences(arguments.fluent)
    changes = [np.sum((remover(clean) - clean) ** 2) / np.sum(clean**2) for _, clean in fluent]
    ninth = 10 * np.log10(max(np.quantile(changes, 0.9), 1e-12))
    print(f"Nine in ten clean files change by under {ninth:.1f} dB.\n")

    fluent = fluent[:: arguments.every]
    conditions = {"clean": fluent, "rooms": read_sentences(arguments.rooms)}
    conditions |= {path.stem: with_noise(fluent, path, arguments.snr) for path in arguments.noises}
    print("| | Condition | Words | As is | After `remove-noise` |\n|---|---|--:|--:|--:|")
    for name in arguments.recognisers.split():
        hear = RECOGNISERS[name]()
        for condition, noisy in conditions.items():
            cleaned = [(words, remover(samples)) for words, samples in noisy]
            count = sum(len(words) for words, _ in noisy)
            before, after = error_rate(hear, noisy), error_rate(hear, cleaned)
            print(f"| {name} | {condition} | {count} | {before:.1f} | {after:.1f} |", flush=True)


if __name__ == "__main__":
    run(main)
