#!/usr/bin/env python3
"""Write Gaussian noises with sharp band limits: inside one sub-band, or across an edge."""

import argparse
from pathlib import Path

import numpy as np
from data_folders import Floats

from fetools import generator_for, write_audio

RATE = 8000
SECONDS = 20
LEVEL = 5000  # RMS: far above the rounding noise, and far below clipping
LIMITS = {
    "inside": [(100, 450), (550, 950), (1100, 1900), (2200, 3800)],
    "across": [(400, 600), (850, 1200), (1700, 2400)],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rate", type=int, default=RATE, help="the limits move in proportion")
    arguments = parser.parse_args()
    folder, rate = arguments.folder, arguments.rate
    folder.mkdir(parents=True, exist_ok=True)
    for place, limits in LIMITS.items():
        for low, high in np.array(limits) * rate // RATE:
            write_audio(folder / f"{place}-{low}-{high}.wav", band_noise(low, high, rate), rate)


def band_noise(low: float, high: float, rate: int) -> Floats:
    spectrum = np.fft.rfft(generator_for(f"{low} {high}").standard_normal(SECONDS * rate))
    frequencies = np.arange(len(spectrum)) / SECONDS
    noise = np.fft.irfft(spectrum * ((low <= frequencies) & (frequencies <= high)))
    return np.asarray(noise * LEVEL / noise.std())


if __name__ == "__main__":
    main()
