"""Make the data folders of the real-noise task, as data/<corpus>/<condition>."""

import argparse
from pathlib import Path

from an4_corpus import RATE
from data_folders import run, write_folder, write_test_folders
from real_conditions import in_halves, read_an4, read_sentences, write_conditions

NUM_SENTENCES = 12


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("an4", "fluent", "real", "steady", "data"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--held-out", choices=["true", "false"], default="false")
    given = parser.parse_args()
    an4, fluent = read_an4(given.an4, given.held_out == "true"), read_sentences(given.fluent)
    write_test_folders(given.data / "an4", an4, RATE, given.steady, ["10"])
    write_conditions(given.data / "an4", in_halves(an4), given.real)
    chosen = fluent[:: max(1, len(fluent) // NUM_SENTENCES)][:NUM_SENTENCES]
    write_conditions(given.data / "fluent", chosen, given.real)
    write_folder(given.data / "fluent/far", read_sentences(given.real / "far"), RATE)


if __name__ == "__main__":
    run(main)
