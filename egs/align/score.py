#!/usr/bin/env python3
"""Score <aligner>/<method>/<condition>/ctm against <aligner>/none/clean/ctm, for table.py.

A word has two boundaries. Those of an utterance that was not aligned count as missed.
"""

import argparse
from collections import defaultdict
from pathlib import Path

TOLERANCES_MS = (20, 50)

Boundaries = dict[str, list[int]]  # in ms, by utterance


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("alignments", type=Path)
    parser.add_argument("scores", type=Path)
    parser.add_argument("--pair", action="store_true", help="compare two CTMs, and print the score")
    arguments = parser.parse_args()
    if arguments.pair:
        found, clean = map(read_boundaries, (arguments.alignments, arguments.scores))
        print(f"{percent_within(found, clean, TOLERANCES_MS[0]):.2f}")
        return
    for path in arguments.alignments.glob("*/*/*/ctm"):
        aligner, method, condition, _ = path.parts[-4:]
        clean = read_boundaries(arguments.alignments / aligner / "none/clean/ctm")
        row = aligner if method == "none" else f"{aligner} + {method}"
        for tolerance in TOLERANCES_MS:
            folder = arguments.scores / str(tolerance) / row
            folder.mkdir(parents=True, exist_ok=True)
            share = percent_within(read_boundaries(path), clean, tolerance)
            (folder / condition).write_text(f"{share:.2f}\n")


def read_boundaries(ctm: Path) -> Boundaries:
    boundaries: Boundaries = defaultdict(list)
    for key, _, start, length, *_ in map(str.split, ctm.read_text().splitlines()):
        boundaries[key] += [
            round(1000 * float(start)),
            round(1000 * (float(start) + float(length))),
        ]
    return boundaries


def percent_within(found: Boundaries, clean: Boundaries, tolerance: int) -> float:
    near = sum(
        abs(ours - theirs) <= tolerance
        for key in clean.keys() & found.keys()
        for ours, theirs in zip(found[key], clean[key], strict=True)
    )
    return 100 * near / sum(map(len, clean.values()))


if __name__ == "__main__":
    main()
