"""Running Kaldi's own programs, for the features and the models that only they can compute."""

import io
import shutil
from collections.abc import Iterable, Iterator

from fetools.arrays import Floats
from fetools.errors import RunFailed
from fetools.tables import objects


def require_programs(purpose: str, *programs: str) -> None:
    if missing := [each for each in programs if not shutil.which(each)]:
        raise RunFailed(f"{purpose} needs Kaldi's {' and '.join(missing)} on PATH")


def run_kaldi(words: list[str], data: bytes = b"") -> bytes:
    """Give a program the data on its standard input, and return its output."""
    import subprocess

    done = subprocess.run(words, input=data, capture_output=True)
    if done.returncode:
        lines = done.stderr.decode(errors="replace").splitlines() or [""]
        cause = next((each for each in lines if each.startswith(("ERROR", "WARN"))), lines[-1])
        raise RunFailed(f"{words[0]} failed: {cause[:300]}")
    return done.stdout


def as_archive(matrices: Iterable[Floats]) -> bytes:
    """Their keys are numbers that sort in this order."""
    return b"".join(
        b"%09d \0B" % number + b"".join(objects.encode_floats(matrix, True))
        for number, matrix in enumerate(matrices)
    )


def from_archive(data: bytes) -> Iterator[Floats]:
    stream: io.BufferedReader = io.BufferedReader(io.BytesIO(data))
    while objects.read_token(stream):
        yield objects.read_array(stream)
