#!/usr/bin/env python3
"""Other noise removers, to stand beside ours. They need `pip install pyrnnoise noisereduce`."""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
from data_folders import SHARP_ZEROS, Floats, run

from fetools import read_utterances, resample, write_audio

RNNOISE_DELAY = 960  # samples at its 48 kHz


def rnnoise(samples: Floats, rate: float) -> Floats:
    from pyrnnoise import rnnoise as library

    size, state = library.FRAME_SIZE, library.create()
    wide = resample(samples, rate, library.SAMPLE_RATE, zeros=SHARP_ZEROS)
    padded = np.pad(wide, (0, RNNOISE_DELAY + -len(wide) % size)).clip(-32768, 32767)
    frames = np.rint(padded).astype(np.int16).reshape(-1, size)
    cleaned = np.concatenate([library.process_mono_frame(state, frame)[0] for frame in frames])
    library.destroy(state)
    narrow = resample(cleaned[RNNOISE_DELAY:], library.SAMPLE_RATE, rate, zeros=SHARP_ZEROS)
    return narrow[: len(samples)]


def rnnoise_mixed(samples: Floats, rate: float) -> Floats:
    return 0.9 * rnnoise(samples, rate) + 0.1 * samples


def noisereduce(samples: Floats, rate: float) -> Floats:
    from noisereduce import reduce_noise

    return np.asarray(reduce_noise(samples, int(rate), stationary=True, prop_decrease=0.9))


PEERS: dict[str, Callable[[Floats, float], Floats]] = {
    "rnnoise": rnnoise,
    "rnnoise-mixed": rnnoise_mixed,
    "noisereduce": noisereduce,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("wav_rspecifier")
    parser.add_argument("folder", type=Path, help="gets <key>.wav and wav.scp")
    arguments = parser.parse_args()
    folder, lines = arguments.folder, []
    folder.mkdir(parents=True, exist_ok=True)
    for key, samples, rate, _ in read_utterances(arguments.wav_rspecifier):
        cleaned = PEERS[arguments.peer](samples.astype(np.float32), rate)
        write_audio(folder / f"{key}.wav", cleaned, int(rate))
        lines.append(f"{key} {folder / key}.wav\n")
    (folder / "wav.scp").write_text("".join(lines))


if __name__ == "__main__":
    run(main)
