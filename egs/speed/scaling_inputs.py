"""Inputs for the jobs whose cost could grow faster than they do, cut from hour.wav."""

from collections.abc import Iterable
from pathlib import Path

import fetools

CLIP_SECONDS = 3
LABELS_PER_CLIP = 10


def make_scaling_inputs(minutes: int) -> None:
    """Write two recordings of that length, and lists of their pieces, in a folder of that name."""
    folder = Path(str(minutes))
    folder.mkdir(exist_ok=True)
    hour = fetools.read_audio("hour.wav")
    rate, samples = hour.rate, hour.samples[: minutes * 60 * hour.rate, 0]
    for name in "ab":
        fetools.write_audio(folder / f"{name}.wav", samples, rate)
        fetools.compute_features(fetools.Mfcc, folder / f"{name}.wav", f"ark:{folder}/{name}.ark")
        fetools.copy_htk_files([(folder / f"{name}.wav", folder / f"{name}.mfc")], "hcopy.cfg")
    starts = range(0, minutes * 60 - CLIP_SECONDS, CLIP_SECONDS)
    for start in starts:
        clip = samples[start * rate : (start + CLIP_SECONDS) * rate]
        fetools.write_audio(folder / f"{start}.wav", clip, rate)

    def write(name: str, lines: Iterable[str]) -> None:
        (folder / name).write_text("".join(line + "\n" for line in lines))

    pieces = [(f"u{t}{r}", f"{folder}/{r}", t, t + CLIP_SECONDS) for t in starts for r in "ab"]
    write("wav.scp", [f"{folder}/a {folder}/a.wav"])
    write("piped.scp", (f"{folder}/{name} cat {folder}/{name}.wav |" for name in "ab"))
    write("clips.scp", (f"u{start} {folder}/{start}.wav" for start in starts))
    write("segments", (f"{key} {name} {a} {b}" for key, name, a, b in pieces[::2]))
    write("interleaved", (f"{key} {name} {a} {b}" for key, name, a, b in pieces))
    write("ranges.scp", (f"{key} {name}.ark:2[{100 * a}:{100 * b}]" for key, name, a, b in pieces))
    write("cuts.scp", (f"{key}={name}.mfc[{100 * a},{100 * b}]" for key, name, a, b in pieces))
    write("cuts.pairs", (f"{n}.wav[{rate * a},{rate * b}] scratch/{k}" for k, n, a, b in pieces))
    labelled = range(LABELS_PER_CLIP * len(starts))
    write("labelled.pairs", (f"d/u{n}.wav={folder}/0.wav[0,799] scratch/{n}" for n in labelled))
    write("labels.mlf", ["#!MLF!#", *(f'"*/u{n}.*"\n0 100000 a\n.' for n in labelled)])
