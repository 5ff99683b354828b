#!/usr/bin/env python3
"""Score each <aligner>/<method>/<corpus>/<condition>/ctm against that of the clean recordings.

A word has two boundaries. Those of an utterance that was not aligned count as missed.
"""

import argparse
from collections import defaultdict
from pathlib import Path
from statistics import mean

TOLERANCE_MS = 20
METHODS = ("none", "remove-noise", "compensated")

Boundaries = dict[str, list[int]]  # in ms, by utterance


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("alignments", type=Path)
    root = parser.parse_args().alignments
    rows: dict[str, dict[str, float]] = defaultdict(dict)
    losses = []
    paths = sorted(root.glob("*/*/*/*/ctm"))
    for path in sorted(paths, key=lambda each: (each.parts[-5], METHODS.index(each.parts[-4]))):
        aligner, method, corpus, condition, _ = path.parts[-5:]
        found, untreated = read_boundaries(path), root / aligner / "none" / corpus
        clean = read_boundaries(untreated / "clean/ctm")
        rows[f"{aligner}, {method}"][f"{corpus} {condition}"] = percent_within(found, clean)
        if (before := untreated / condition / "ctm").exists():
            losses += [f"{path}: {key}" for key in read_boundaries(before).keys() - found.keys()]
    for row in rows.values():
        if steady := [value for name, value in row.items() if name[-1].isdigit()]:
            row["an4 steady"] = mean(steady)
    columns = sorted({name for row in rows.values() for name in row})
    print(f"Percent of word boundaries within {TOLERANCE_MS} ms of the clean alignment:\n")
    print("| |", " | ".join(columns), "|\n|---|" + "--:|" * len(columns))
    for name, row in rows.items():
        print("|", name, "|", " | ".join(f"{row[c]:.1f}" if c in row else "" for c in columns), "|")
    print(f"\nUtterances that were aligned only without a remedy: {len(losses)}", *losses, sep="\n")


def read_boundaries(ctm: Path) -> Boundaries:
    boundaries: Boundaries = defaultdict(list)
    for key, _, start, length, word, *_ in map(str.split, ctm.read_text().splitlines()):
        if word != "sil":
            times = float(start), float(start) + float(length)
            boundaries[key] += [round(1000 * time) for time in times]
    return boundaries


def percent_within(found: Boundaries, clean: Boundaries) -> float:
    near = sum(
        abs(ours - theirs) <= TOLERANCE_MS
        for key in clean.keys() & found.keys()
        for ours, theirs in zip(found[key], clean[key], strict=True)
    )
    return 100 * near / sum(map(len, clean.values()))


if __name__ == "__main__":
    main()
