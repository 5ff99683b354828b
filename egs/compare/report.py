#!/usr/bin/env python3
"""Score <out>/heard/<row>/<condition>, print the table, and draw it."""

import argparse
import math
from pathlib import Path
from statistics import fmean

from data_folders import run
from table import Scores, mean_at, noises_of, print_markdown, snrs_of

from fetools import count_errors, read_transcripts

Table = dict[str, dict[str, float | None]]  # by row, then by column


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("text", type=Path)
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    said, out = read_transcripts(arguments.text), arguments.out
    scores = {
        row.name: {file.name: word_error_rate(said, file) for file in sorted(row.iterdir())}
        for row in (out / "heard").iterdir()
    }
    table = best_first(summarised(scores))
    columns = list(next(iter(table.values())))
    print_markdown(
        ["Word errors, %", *columns], {name: row.values() for name, row in table.items()}
    )
    num_words = sum(map(len, said.values()))
    print(f"Of {num_words} words; at 20% errors, one standard error is {40 / num_words**0.5:.1f}.")
    lines = (f"{n},{c},{rate:.2f}\n" for n in table for c, rate in scores[n].items())
    (out / "results.csv").write_text("method,condition,word errors\n" + "".join(lines))
    print(f"Each noise's own figures are in {out / 'results.csv'}.")
    try:
        draw(table, out / "results.png")
        print(f"The plot is {out / 'results.png'}.")
    except ImportError:
        print("The plot needs matplotlib: pip install matplotlib")


def word_error_rate(said: dict[str, list[str]], path: Path) -> float:
    """An utterance with no answer has lost all its words."""
    heard = read_transcripts(path) if path.stat().st_size else {}
    errors = sum(count_errors(words, heard.get(key, [])) for key, words in said.items())
    return 100 * errors / sum(map(len, said.values()))


def summarised(scores: Scores) -> Table:
    """The mean over the noises at each SNR."""
    if all(list(row) == ["given"] for row in scores.values()):
        return {name: {"as given": row["given"]} for name, row in scores.items()}
    levels = {"clean": "clean"} | {f"{snr} dB": snr for snr in snrs_of(scores)}
    return {
        name: {title: mean_at(row, noises_of(scores), snr) for title, snr in levels.items()}
        for name, row in scores.items()
    }


def best_first(table: Table) -> Table:
    def in_noise(name: str) -> float:
        return fmean(rate or 0 for column, rate in table[name].items() if column != "clean")

    return {name: table[name] for name in sorted(sorted(table), key=in_noise)}


def draw(table: Table, path: Path) -> None:
    from matplotlib.figure import Figure

    columns = list(next(iter(table.values())))
    size = (3.2 + 2.2 * len(columns), 1.1 + 0.32 * len(table))
    figure = Figure(figsize=size, dpi=120, layout="constrained")
    panels = figure.subplots(1, len(columns), sharex=True, sharey=True, squeeze=False)[0]
    # What needs no retraining stands out from the front ends, which do.
    colours = ["tab:blue" if " + " in name else "0.6" for name in table]
    for axes, column in zip(panels, columns, strict=True):
        rates = [math.nan if (rate := row[column]) is None else rate for row in table.values()]
        axes.bar_label(axes.barh(list(table), rates, color=colours), fmt="%.1f", padding=2)
        axes.set(title=column, xlabel="Word errors (%)")
        axes.margins(x=0.2)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].invert_yaxis()
    figure.supxlabel("Blue: remedies for a model that is already trained", fontsize="small")
    figure.savefig(path)


if __name__ == "__main__":
    run(main)
