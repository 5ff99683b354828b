#!/usr/bin/env python3
"""Other noise removers, to stand beside ours. They need `pip install pyrnnoise noisereduce`.

GTCRN (Rong et al. 2024) needs onnxruntime, and in GTCRN_MODEL the path of its authors' file
stream/onnx_models/gtcrn_simple.onnx.
"""

import argparse
import os
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np
from data_folders import SHARP_ZEROS, Floats, run
from scipy.signal import ShortTimeFFT, get_window

from fetools import NoiseRemover, read_transcripts, read_utterances, resample, write_audio

Peer = Callable[[Floats, float], Floats]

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


def gtcrn(samples: Floats, rate: float) -> Floats:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(os.environ["GTCRN_MODEL"], options)
    names = [each.name for each in session.get_inputs()]
    caches = [np.zeros(each.shape, np.float32) for each in session.get_inputs()[1:]]
    transform = ShortTimeFFT(np.sqrt(get_window("hann", 512)), 256, rate, phase_shift=None)
    spectra = transform.stft(samples / 32768)
    for spectrum in spectra.T:
        frame = np.stack([spectrum.real, spectrum.imag], axis=1)[None, :, None].astype(np.float32)
        cleaned, *caches = session.run(None, dict(zip(names, [frame, *caches], strict=True)))
        spectrum[:] = cleaned[0, :, 0] @ [1, 1j]
    return np.asarray(32768 * transform.istft(spectra, k1=len(samples)))


def mixed(peer: Peer) -> Peer:
    """With a tenth of the input, which serves recognisers better."""
    return lambda samples, rate: 0.9 * peer(samples, rate) + 0.1 * samples


def noisereduce(samples: Floats, rate: float) -> Floats:
    from noisereduce import reduce_noise

    return np.asarray(reduce_noise(samples, int(rate), stationary=True, prop_decrease=0.9))


def online(samples: Floats, rate: float) -> Floats:
    """Our own live cleaning."""
    cleaning = NoiseRemover(rate).online()
    return np.concatenate([cleaning.accept(samples), cleaning.finish()])


PEERS: dict[str, Peer] = {
    "online": online,
    "rnnoise": rnnoise,
    "rnnoise-mixed": mixed(rnnoise),
    "gtcrn": gtcrn,
    "gtcrn-mixed": mixed(gtcrn),
    "noisereduce": noisereduce,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("wav_rspecifier")
    parser.add_argument("folder", type=Path, help="gets <key>.wav and wav.scp")
    parser.add_argument("--utt2spk", help="to clean each speaker's utterances as one stream")
    arguments = parser.parse_args()
    folder, lines = arguments.folder, []
    folder.mkdir(parents=True, exist_ok=True)
    speakers = read_transcripts(arguments.utt2spk) if arguments.utt2spk else {}
    streams = defaultdict(list)
    for utterance in read_utterances(arguments.wav_rspecifier):
        streams[speakers.get(utterance.key, [utterance.key])[0]].append(utterance)
    for own in streams.values():
        rate, ends = own[0].rate, np.cumsum([len(each.samples) for each in own])
        cleaned = PEERS[arguments.peer](np.concatenate([u.samples for u in own], dtype="f4"), rate)
        for (key, *_), samples in zip(own, np.split(cleaned, ends[:-1]), strict=True):
            write_audio(folder / f"{key}.wav", samples, int(rate))
            lines.append(f"{key} {folder / key}.wav\n")
    (folder / "wav.scp").write_text("".join(sorted(lines)))


if __name__ == "__main__":
    run(main)
