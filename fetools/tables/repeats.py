"""Detecting duplicate keys."""

import os
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from fetools.errors import log

NumberedKeys = Callable[[], Iterable[tuple[int, str]]]  # each call starts a pass over the keys

_MAX_SHOWN = 10


def repeated_keys(keys: NumberedKeys) -> list[tuple[str, int, int]]:
    """For each duplicate: the key, the line of its first occurrence, and the line of this one."""
    hashes = np.fromiter((hash(key) for _, key in keys()), np.int64)  # far smaller than the keys
    hashes.sort()
    suspects = set(hashes[1:][hashes[1:] == hashes[:-1]].tolist())
    firsts: dict[str, int] = {}
    repeats = []
    for number, key in keys() if suspects else ():
        if hash(key) in suspects:
            if key in firsts:
                repeats.append((key, firsts[key], number))
            firsts.setdefault(key, number)
    return repeats


def warn_of_repeats(name: str, repeats: list[tuple[str, int, int]], remedy: str = "") -> None:
    for key, first, again in repeats[:_MAX_SHOWN]:
        log.warning(f"{name}: duplicate key {key} on lines {first} and {again}{remedy}")
    if len(repeats) > _MAX_SHOWN:
        log.warning(f"{name}: {len(repeats) - _MAX_SHOWN} more duplicate keys")


class ArchivedKeys:
    """Collects an archive's keys. They are searched for duplicates only if they are not sorted."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._all, self._last, self._may_repeat = bytearray(), b"", False

    def note(self, key: str) -> None:
        self._may_repeat |= (encoded := os.fsencode(key)) <= self._last
        self._last = encoded
        self._all += encoded + b" "

    def warn_of_repeats(self) -> None:
        counts = Counter(bytes(self._all).split() if self._may_repeat else ())
        if repeated := [os.fsdecode(key) for key, count in counts.items() if count > 1]:
            others = f", and {len(repeated) - 1} others" if len(repeated) > 1 else ""
            log.warning(f"{self._name}: duplicate key {repeated[0]}{others}")
