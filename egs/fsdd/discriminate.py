#!/usr/bin/env python3
"""Hwang and Wang's discriminative test on the digit task, for weighted PMC at several factors.

For each speaker, each digit is one Gaussian of MFCC, fitted to the loudest frames of its clean
takes. Those Gaussians are compensated, and the same frames, now noisy, are scored against the best
rival digit. Prints the mean log-likelihood ratio per frame: higher is better.
"""

import argparse
from collections import defaultdict
from pathlib import Path
from statistics import fmean

import numpy as np

import fetools

FACTORS = (1, 2, 5, 10)
LOUDEST_FRAMES = 7
MFCC = fetools.Mfcc(8000, fetools.MfccOptions(use_energy=False))

Stretches = dict[str, dict[str, np.ndarray]]  # by speaker, then by digit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the data folder that run.sh made")
    parser.add_argument("conditions", nargs="+", help="such as white_0 babble_0")
    arguments = parser.parse_args()
    clean = read_features(arguments.data / "clean/wav")
    loudest = loudest_frames(clean)
    models = {speaker: fit(digits) for speaker, digits in stretches(clean, loudest).items()}
    print("| Factor |", " | ".join(map(str, FACTORS)), "|\n|---" + "|--:" * len(FACTORS) + "|")
    for condition in arguments.conditions:
        noisy = stretches(read_features(arguments.data / condition / "wav"), loudest)
        noise = fetools.fit_mixture(features_of(arguments.data / condition / "noise.wav"))
        scores = (f"{mean_score(models, noise, noisy, factor):.2f}" for factor in FACTORS)
        print(f"| {condition} |", " | ".join(scores), "|")


def features_of(path: Path) -> np.ndarray:
    return MFCC(fetools.read_audio(path).samples[:, 0], path.stem)


def read_features(folder: Path) -> dict[str, np.ndarray]:
    return {path.stem: features_of(path) for path in sorted(folder.glob("*.wav"))}


def loudest_frames(features: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {key: np.argsort(frames[:, 0])[-LOUDEST_FRAMES:] for key, frames in features.items()}


def stretches(features: dict[str, np.ndarray], rows: dict[str, np.ndarray]) -> Stretches:
    parts: dict[str, dict[str, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
    for key, frames in features.items():
        speaker, digit, _ = key.split("-")
        parts[speaker][digit].append(frames[rows[key]])
    return {name: {d: np.vstack(takes) for d, takes in own.items()} for name, own in parts.items()}


def fit(digits: dict[str, np.ndarray]) -> fetools.Gaussians:
    means = np.array([frames.mean(axis=0) for frames in digits.values()])
    return fetools.Gaussians(means, np.array([frames.var(axis=0) for frames in digits.values()]))


def mean_score(
    models: dict[str, fetools.Gaussians], noise: fetools.Mixtures, noisy: Stretches, factor: float
) -> float:
    options = fetools.CompensationOptions(method="weighted", contraction=factor)
    scores = []
    for speaker, gaussians in models.items():
        compensated = fetools.compensate(gaussians, noise, MFCC.linear_map(), options).gaussians
        scores += [
            r.score for r in fetools.discriminative_test(compensated, noisy[speaker]).values()
        ]
    return fmean(scores)


if __name__ == "__main__":
    main()
