"""Word errors of other people's recognisers on data folders. They download their models."""

import argparse
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from data_folders import Floats, run

from fetools import count_errors, read_transcripts, read_utterances

RATE = 16000

Recogniser = Callable[[Floats], str]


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


def error_rate(hear: Recogniser, folder: Path) -> float:
    texts = {
        key: words_of(" ".join(words)) for key, words in read_transcripts(folder / "text").items()
    }
    errors = sum(
        count_errors(texts[utterance.key], words_of(hear(utterance.samples)))
        for utterance in read_utterances(f"scp:{folder}/wav.scp", sample_frequency=RATE)
    )
    return 100 * errors / sum(map(len, texts.values()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recogniser", choices=RECOGNISERS)
    parser.add_argument("folders", type=Path, nargs="+", help="each gets <recogniser>.score")
    arguments = parser.parse_args()
    hear = RECOGNISERS[arguments.recogniser]()
    for folder in arguments.folders:
        score = error_rate(hear, folder)
        (folder / f"{arguments.recogniser}.score").write_text(f"{score:.2f}\n")


if __name__ == "__main__":
    run(main)
