#!/usr/bin/env python3
"""Keep the frames of 25 ms MFCC that WPDAM keeps, then remove their mean and the static energy."""

import argparse
from collections.abc import Iterator

import numpy as np
from data_folders import Floats

from fetools import read_table, write_table

NUM_STATICS = 13


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("feats_rspecifier", "vad_rspecifier", "feats_wspecifier"):
        parser.add_argument(name)
    arguments = parser.parse_args()
    write_table(
        arguments.feats_wspecifier, dropped(arguments.feats_rspecifier, arguments.vad_rspecifier)
    )


def dropped(feats_rspecifier: str, vad_rspecifier: str) -> Iterator[tuple[str, Floats]]:
    decisions = dict(read_table(vad_rspecifier))
    for key, features in read_table(feats_rspecifier):
        # WPDAM's frames are 48 ms long, so its frame m has the centre of MFCC's frame m + 1.
        kept = features.take(np.flatnonzero(decisions[key]) + 1, axis=0, mode="clip")
        kept[:, :NUM_STATICS] -= kept[:, :NUM_STATICS].mean(axis=0)
        yield key, kept[:, 1:]


if __name__ == "__main__":
    main()
