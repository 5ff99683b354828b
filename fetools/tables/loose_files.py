"""A plain file or a folder of files, read as a table. Each file's stem is its key."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import PurePath
from typing import NamedTuple

from fetools.errors import FetoolsError, log
from fetools.files.recordings import AUDIO_SUFFIXES
from fetools.files.streams import command_of, is_standard_stream
from fetools.paths import PlainPath


class FileKind(NamedTuple):
    """The files that a folder is searched for, and the Kaldi list that would name them."""

    what: str
    list_name: str
    suffixes: list[str]


AUDIO_FILES = FileKind("audio", "wav.scp", AUDIO_SUFFIXES)
_FEATURE_SUFFIXES = ".htk .mfc .mfcc .fbk .fbank .plp .fea .feat .param .npy .mat"
FEATURE_FILES = FileKind("feature", "feats.scp", _FEATURE_SUFFIXES.split())


def loose_files(name: str, kind: FileKind) -> list[tuple[str, str]]:
    """Each file's key and name, sorted by key as Kaldi requires."""
    if is_standard_stream(name) or command_of(name) is not None:
        return [("stdin", name)]
    if not os.path.isdir(name):
        return [(key_of(name), name)]
    paths: dict[str, str] = {}
    others: Counter[str] = Counter()
    for path in _files_under(name, set()):
        if (suffix := PurePath(path).suffix.lower()) not in kind.suffixes:
            others[suffix or "no suffix"] += 1
        elif paths.setdefault(key := key_of(path), PlainPath(path)) != path:
            raise FetoolsError(
                f"'{paths[key]}' and '{path}' would both have the key {key}; "
                f"list the files in a {kind.list_name}, under keys of your own"
            )
    left_out = ", ".join(f"{count} with {suffix}" for suffix, count in others.most_common(5))
    if not paths:
        listing = os.path.join(name, kind.list_name)
        hint = f"; for its list, write scp:{listing}" if os.path.isfile(listing) else ""
        found = f" (it has {left_out})" if others and not hint else ""
        raise FetoolsError(f"no {kind.what} files in the folder '{name}'{found}{hint}")
    if others:
        log.info(f"{name}: taking {len(paths)} {kind.what} files, and leaving out {left_out}")
    return sorted(paths.items(), key=lambda item: os.fsencode(item[0]))


def key_of(path: str) -> str:
    return re.sub(r"[\x00-\x20\x7f]", "_", PurePath(path.removesuffix(".gz")).stem)


def _files_under(folder: str, seen: set[str]) -> Iterator[str]:
    """Yield all files that are not hidden. Links are followed, and no folder is entered twice."""
    seen.add(os.path.realpath(folder))
    try:
        names = sorted(name for name in os.listdir(folder) if not name.startswith("."))
    except OSError as error:
        raise FetoolsError(f"cannot read the folder '{folder}': {error.strerror}") from None
    for path in (os.path.join(folder, name) for name in names):
        if not os.path.isdir(path):
            yield path
        elif os.path.realpath(path) not in seen:
            yield from _files_under(path, seen)
