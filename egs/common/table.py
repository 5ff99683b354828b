#!/usr/bin/env python3
"""Print scores/<row>/<noise>_<snr> and scores/<row>/clean as Markdown tables."""

import argparse
from collections.abc import Iterable, Mapping
from pathlib import Path
from statistics import fmean

Scores = dict[str, dict[str, float]]  # by row, then by condition


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scores", type=Path)
    parser.add_argument("--by-noise", action="store_true", help="add a table for each noise")
    arguments = parser.parse_args()
    scores = read_scores(arguments.scores)
    noises = noises_of(scores)
    print_table(f"Mean of {len(noises)} noises" if len(noises) > 1 else "", scores, noises)
    for noise in noises if arguments.by_noise and len(noises) > 1 else []:
        print()
        print_table(noise, scores, [noise])


def read_scores(folder: Path) -> Scores:
    rows = sorted(folder.iterdir())
    return {
        row.name: {file.name: float(file.read_text()) for file in row.iterdir()} for row in rows
    }


def noises_of(scores: Scores) -> list[str]:
    return sorted({name.rpartition("_")[0] for row in scores.values() for name in row} - {""})


def snrs_of(scores: Scores) -> list[str]:
    found = {name.rpartition("_")[2] for row in scores.values() for name in row} - {"clean"}
    return sorted(found, key=float, reverse=True)


def mean_at(row: dict[str, float], noises: list[str], snr: str) -> float | None:
    """None unless every noise was run, since a mean of fewer would not compare."""
    names = ["clean"] if snr == "clean" else [f"{noise}_{snr}" for noise in noises]
    return fmean(row[name] for name in names) if all(name in row for name in names) else None


def print_table(title: str, scores: Scores, noises: list[str]) -> None:
    snrs = snrs_of(scores)
    means = {
        name: [mean_at(row, noises, snr) for snr in ["clean", *snrs]]
        for name, row in scores.items()
    }
    print_markdown([title, "clean", *(f"{snr} dB" for snr in snrs)], means)


def print_markdown(head: list[str], rows: Mapping[str, Iterable[float | None]]) -> None:
    lines = [head]
    for name, values in rows.items():
        lines.append([name, *("" if value is None else f"{value:.1f}" for value in values)])
    width = max(len(line[0]) for line in lines)
    lines.insert(1, ["-" * width, *["-----:"] * (len(head) - 1)])
    for name, *cells in lines:
        print("|", " | ".join([name.ljust(width), *(cell.rjust(6) for cell in cells)]), "|")


if __name__ == "__main__":
    main()
