"""Whole processes, ours beside the peer in one run. Prints Markdown tables."""

import argparse
import filecmp
import multiprocessing
import os
import re
import shutil
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

NO_DITHER = "--dither=0"
NO_KERNEL = "FETOOLS_KERNEL=numpy"
FRONT_ENDS = ["mfcc", "fbank", "mfdwc", "hdmfcc", "subband-feats", "wpdam"]
HCOPY_CONFIG = Path(__file__).resolve().parents[1] / "htk/hcopy.cfg"
PEERS = Path(__file__).resolve().parents[1] / "common/peers.py"

_SHOWN = re.compile(rf"compute-.*|hcopy|HCopy|{NO_DITHER}|{NO_KERNEL}")

# For {}, each of SCALES: the minutes of a recording that scaling_inputs.py writes, with its lists.
SCALES = (3, 30)
MODEL = "--feature-type=mfdwc --sample-frequency=16000 large.mmf"
SCALING_CASES = {
    "Likelihoods of a recording's segments": (
        f"compute-pmc-likes --segments={{0}}/segments {MODEL} scp:{{0}}/wav.scp ark:/dev/null"
    ),
    "Segments of two piped recordings in turn": (
        "compute-mfcc --segments={0}/interleaved scp:{0}/piped.scp ark:/dev/null"
    ),
    "Ranges of two matrices in turn": "convert-feats scp:{0}/ranges.scp ark:/dev/null",
    "Segments of two HTK files in turn": "convert-feats htk:{0}/cuts.scp ark:/dev/null",
    "`hcopy`, on segments of two recordings": "hcopy -C hcopy.cfg -S {0}/cuts.pairs",
    "`hcopy -I`, with wildcards in file names": (
        "hcopy -I {0}/labels.mlf -i scratch/mlf -S {0}/labelled.pairs"
    ),
    "`apply-pmc --noisy-speech`": (
        f"apply-pmc --noisy-speech=scp:{{0}}/clips.scp {MODEL} noise.wav /dev/null"
    ),
    "`add-noise`, with as many noises as clips": (
        "add-noise --snr=10 scp:{0}/clips.scp scp:{0}/clips.scp ark:/dev/null"
    ),
}


class Cost(NamedTuple):
    wall: float
    cpu: float
    mib: float


class Bench:
    def __init__(self, runs: int) -> None:
        self._runs = runs

    def costs(self, *commands: list[str], runs: int = 0, pinned: bool = True) -> list[Cost]:
        """The least of each figure over several runs, in which the commands take turns."""
        rounds = [[measure(words, pinned) for words in commands] for _ in range(runs or self._runs)]
        return [Cost(*map(min, zip(*column, strict=True))) for column in zip(*rounds, strict=True)]


def measure(words: list[str], pinned: bool) -> Cost:
    shutil.rmtree("scratch", ignore_errors=True)
    os.mkdir("scratch")
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)} if pinned else cores)  # the child inherits it
    with open("last.log", "wb") as log:
        start = time.perf_counter()
        process = subprocess.Popen(words, stdout=log, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
    os.sched_setaffinity(0, cores)
    if process.returncode:
        sys.exit(f"{' '.join(words)} failed; see {os.path.abspath('last.log')}")
    return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def features(
    name: str, *options: str, source: str = "corpus", target: str = "/dev/null"
) -> list[str]:
    return [f"compute-{name}", *options, f"scp:{source}.scp", f"ark:{target}"]


def hcopy(program: str, source: str = "corpus") -> list[str]:
    return [program, "-C", str(HCOPY_CONFIG), "-S", f"{source}.pairs"]


def every_front_end(source: str) -> dict[str, list[str]]:
    commands = {f"compute-{name}": features(name, source=source) for name in FRONT_ENDS}
    commands["compute-subband-feats"][-1] = "ark:scratch/band{band}.ark"  # all five streams
    return commands | {"hcopy": hcopy("hcopy", source)}


def row(*cells: object) -> None:
    print(
        "|",
        " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in cells),
        "|",
        flush=True,
    )


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def throughput(bench: Bench, hours: float) -> None:
    heading(f"{hours:.1f} hours, one core", "CPU s", "Peer", "CPU s", "Times as fast")
    for options in ([NO_DITHER], []):
        ours = {name: features(name, *options) for name in ("mfcc", "fbank", "mfdwc")}
        theirs = {name: features(f"{name}-feats", *options) for name in ("mfcc", "fbank")}
        pairs = [(words, theirs.get(name, theirs["mfcc"])) for name, words in ours.items()]
        if options:
            pairs.append((["env", NO_KERNEL, *ours["mfcc"]], theirs["mfcc"]))
        compare(bench, pairs)
    if shutil.which("HCopy"):
        compare(bench, [(hcopy("hcopy"), hcopy("HCopy"))])
        if os.path.exists("clips.pairs"):
            compare(bench, [(hcopy("hcopy", "clips"), hcopy("HCopy", "clips"))], ", short clips")


def compare(bench: Bench, pairs: list[tuple[list[str], list[str]]], remark: str = "") -> None:
    """A row for each of our commands and its peer. A peer of several runs only once a round."""
    commands = list(dict.fromkeys(tuple(words) for pair in pairs for words in pair))
    costs = dict(zip(commands, bench.costs(*map(list, commands)), strict=True))
    for pair in pairs:
        ours, theirs = (costs[tuple(words)].cpu for words in pair)
        names = [" ".join(filter(_SHOWN.fullmatch, words)) for words in pair]
        row(f"`{names[0]}`{remark}", ours, f"`{names[1]}`", theirs, theirs / ours)


def growth(bench: Bench, hours: float) -> None:
    """One run each. The slower front ends share the loop, and are spared the tenfold corpus."""
    heading("One core", "Times real time", "Peak MiB", "Tenfold corpus: CPU", "Peak MiB")
    tenfold = every_front_end("tenfold")
    for name, words in every_front_end("corpus").items():
        once, grown = measure(words, pinned=True), ["", ""]
        if name in ("compute-mfcc", "compute-mfdwc", "hcopy"):
            large = measure(tenfold[name], pinned=True)
            grown = [f"{large.cpu / once.cpu:.1f} times", f"{large.mib:.0f}"]
        row(f"`{name}`", round(hours * 3600 / once.cpu), round(once.mib), *grown)


def extremes(bench: Bench, hours: float) -> None:
    heading("One file", "Short: time over `import numpy`", "An hour long: peak MiB")
    for (name, short), long in zip(
        every_front_end("short").items(), every_front_end("hour").values(), strict=True
    ):
        ours, numpy = bench.costs(short, [sys.executable, "-c", "import numpy"], runs=15)
        row(f"`{name}`", ours.wall / numpy.wall, round(bench.costs(long, runs=1)[0].mib))
    noisy = ["add-noise", "--snr=10", "hour.wav", "noise.wav", "/dev/null"]
    row("`add-noise`", "", round(bench.costs(noisy, runs=1)[0].mib))
    row(
        "`compute-mfcc-feats`",
        "",
        round(bench.costs(features("mfcc-feats", source="hour"), runs=1)[0].mib),
    )


def jobs(bench: Bench, hours: float) -> None:
    heading("Wall time", "One job, s", "`--num-jobs=2`, s", "Times as fast", "Same bytes")
    for name, source in (("compute-mfcc", "corpus"), ("remove-noise", "sample")):
        commands = [[name, f"--num-jobs={count}", f"scp:{source}.scp"] for count in (1, 2)]
        one, two = bench.costs(*([*words, "ark:/dev/null"] for words in commands), pinned=False)
        for count, words in enumerate(commands, 1):  # untimed, since the disk would be in the time
            measure([*words, f"ark:{source}{count}.ark"], pinned=False)
        same = "yes" if filecmp.cmp(f"{source}1.ark", f"{source}2.ark", shallow=False) else "NO"
        row(f"`{name}`", one.wall, two.wall, one.wall / two.wall, same)


def models(bench: Bench, hours: float) -> None:
    heading("10,000 Gaussians on MFDWC with deltas, one core", "CPU s", "Times real time")
    seconds = _sample_seconds()
    words = MODEL.split()
    for method in ("extended", "sampling", "weighted", "vts"):
        (cost,) = bench.costs(["apply-pmc", f"--method={method}", *words, "noise.wav", "/dev/null"])
        row(f"`apply-pmc --method={method}`", cost.cpu, "")
    keys = [line.split()[0] for line in Path("sample.scp").read_text().splitlines()]
    Path("utt2spk").write_text("".join(f"{key} {n // 13}\n" for n, key in enumerate(keys)))
    for options in ([], ["--utt2spk=ark:utt2spk"]):  # 13 utterances to a speaker, as in AN4
        command = ["compute-pmc-likes", *options]
        (cost,) = bench.costs([*command, *words, "scp:sample.scp", "ark:/dev/null"], runs=1)
        row(f"`{' '.join(command)}`", cost.cpu, round(seconds / cost.cpu))
    heading("An hour in one file", "Peak MiB")
    for command in (["compute-pmc-likes"], ["apply-pmc", "--noise-from-speech=true"]):
        target = "/dev/null" if command[1:] else "ark:/dev/null"
        cost = measure([*command, *words, "hour.wav", target], pinned=True)
        row(f"`{' '.join(command)}`", round(cost.mib))


def removal(bench: Bench, hours: float) -> None:
    heading("Built-in prior, one core", "Times real time", "An hour long: peak MiB", "Over RNNoise")
    words, seconds = ["remove-noise"], _sample_seconds()
    commands = [[*words, "scp:sample.scp", "wav:scratch"]]
    if find_spec("pyrnnoise"):
        commands.append([sys.executable, str(PEERS), "rnnoise", "scp:sample.scp", "scratch"])
    ours, *theirs = bench.costs(*commands)
    hour = measure([*words, "scp:hour.scp", "ark:/dev/null"], pinned=True)
    ratio = theirs[0].cpu / ours.cpu if theirs else "needs pyrnnoise"
    row("`remove-noise`", round(seconds / ours.cpu), round(hour.mib), ratio)
    live = measure([*words, "--online=true", "hour.wav", "/dev/null"], pinned=True)
    row("`remove-noise --online=true`", round(3600 / live.cpu), round(live.mib), "")


def _sample_seconds() -> float:
    return float(Path("sample.seconds").read_text())


def scaling(bench: Bench, hours: float) -> None:
    """Jobs that could take time or memory out of all proportion."""
    heading("One core", "CPU s", "Peak MiB", "Ten times the size: CPU s", "Peak MiB")
    for name, line in SCALING_CASES.items():
        once, tenfold = bench.costs(*(line.format(size).split() for size in SCALES), runs=1)
        row(name, once.cpu, round(once.mib), tenfold.cpu, round(tenfold.mib))
    heading("Through a pipe that then pauses for 2 s", "First byte after, s")
    for program in ("compute-mfcc", "compute-mfcc-feats"):
        row(f"`{program}`", first_byte_after(program))


def first_byte_after(program: str) -> float:
    script = f"(printf 'key '; cat wav/0.wav; sleep 2) | {program} ark:- ark:- 2> last.log"
    start = time.perf_counter()
    with subprocess.Popen(script, shell=True, stdout=subprocess.PIPE) as process:
        assert process.stdout
        process.stdout.read(1)
        seconds = time.perf_counter() - start
        process.stdout.read()
    return seconds


PARTS = {
    part.__name__: part for part in (throughput, jobs, extremes, growth, models, removal, scaling)
}


def prepare(speech: Path, hours: float, clips: Path | None) -> float:
    from corpus import make_inputs
    from scaling_inputs import make_scaling_inputs

    from htk_io import write_script

    hours = make_inputs(speech, hours)
    Path("clips.pairs").unlink(missing_ok=True)
    if clips:
        paths = sorted(clips.rglob("*.wav"))
        lines = ((str(path), f"scratch/{number}") for number, path in enumerate(paths))
        write_script("clips.pairs", lines)
    shutil.copy(HCOPY_CONFIG, ".")
    for minutes in SCALES:
        make_scaling_inputs(minutes)
    return hours


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("speech", type=Path)
    parser.add_argument("hours", type=float)
    parser.add_argument("runs", type=int)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--clips", type=Path)
    arguments = parser.parse_args()
    # In another process, because a child's peak memory starts from its parent's.
    with multiprocessing.Pool(1) as pool:
        hours = pool.apply(prepare, (arguments.speech, arguments.hours, arguments.clips))
    for name in arguments.parts:
        PARTS[name](Bench(arguments.runs), hours)


if __name__ == "__main__":
    main()
