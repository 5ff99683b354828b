"""A plain file or a folder of files, read as a table. Its sub-folders stand for speakers."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import PurePath
from typing import NamedTuple

from fetools.errors import FetoolsError, log
from fetools.files.recordings import AUDIO_SUFFIXES, has_audio_header
from fetools.files.streams import command_of, is_standard_stream
from fetools.paths import PlainPath


class FileKind(NamedTuple):
    """The files that a folder is searched for, and the Kaldi list that would name them."""

    what: str
    list_name: str
    suffixes: list[str]
    output_folder: str = ""  # which is not searched, if it lies inside
    sorts_by_speaker: bool = False  # the keys must, for Kaldi to accept a utt2spk

    def includes(self, path: str) -> bool:
        has_suffix = suffix_of(path) in self.suffixes
        return has_suffix or (self.what == "audio" and has_audio_header(path))


AUDIO_FILES = FileKind("audio", "wav.scp", AUDIO_SUFFIXES)
_FEATURE_SUFFIXES = ".htk .mfc .mfcc .fbk .fbank .plp .fea .feat .param .npy .mat"
FEATURE_FILES = FileKind("feature", "feats.scp", _FEATURE_SUFFIXES.split())


def loose_files(name: str, kind: FileKind) -> list[tuple[str, str]]:
    """Each file's key and name, sorted by key as Kaldi requires."""
    if is_standard_stream(name) or command_of(name) is not None:
        return [("stdin", name)]
    if not os.path.isdir(name):
        return [(_key_of(name), name)]
    paths, others = [], Counter[str]()
    for path in files_under(name, kind.output_folder):
        if kind.includes(path):
            paths.append(PlainPath(path))
        else:
            others[suffix_of(path) or "no suffix"] += 1
    left_out = ", ".join(f"{count} with {suffix}" for suffix, count in others.most_common(5))
    if not paths:
        listing = os.path.join(name, kind.list_name)
        hint = f"; for its list, write scp:{listing}" if os.path.isfile(listing) else ""
        found = f" (it has {left_out})" if others and not hint else ""
        raise FetoolsError(f"no {kind.what} files in the folder '{name}'{found}{hint}")
    if others:
        log.info(f"{name}: it has {len(paths)} {kind.what} files, and besides them {left_out}")
    keys = keys_of([os.path.relpath(path, name) for path in paths], kind.sorts_by_speaker)
    return sorted(zip(keys, paths, strict=True), key=lambda pair: os.fsencode(pair[0]))


def speakers_of(names: dict[str, str]) -> dict[str, str]:
    """Each key's speaker, given its file's name within a folder, or {} if it has no sub-folders.

    A file that lies in no sub-folder is a speaker of its own.
    """
    folders = {key: name.partition(os.sep)[0] for key, name in names.items() if os.sep in name}
    return {key: _token(folders.get(key, key)) for key in names} if folders else {}


def suffix_of(path: str) -> str:
    return PurePath(path.removesuffix(".gz")).suffix.lower()


def files_under(folder: str, skipped_folder: str = "") -> Iterator[str]:
    """Yield all files that are not hidden. Links are followed, and no folder is entered twice."""
    return _files_under(folder, {os.path.realpath(skipped_folder or folder)})


def keys_of(names: list[str], sorts_by_speaker: bool) -> list[str]:
    """The files' stems if those will do, or else their paths with a dash between the folders."""
    stems = [_key_of(name) for name in names]
    if len(set(stems)) == len(stems) and not (sorts_by_speaker and _mixes_speakers(stems, names)):
        return stems
    for separator in "-+!":  # one that sorts lower is needed for speakers like ann and ann-marie
        keys: dict[str, None] = {}
        for name, stem in zip(names, stems, strict=True):
            key = first = _token(separator.join([*name.split(os.sep)[:-1], stem]))
            number = 1
            while key in keys:
                key = f"{first}_{(number := number + 1)}"
            keys[key] = None
        if not _mixes_speakers(list(keys), names):
            break
    return list(keys)


def _mixes_speakers(keys: list[str], names: list[str]) -> bool:
    speakers = speakers_of(dict(zip(keys, names, strict=True)))
    in_order = [os.fsencode(speakers[key]) for key in sorted(speakers, key=os.fsencode)]
    return in_order != sorted(in_order)


def _key_of(path: str) -> str:
    return _token(PurePath(path.removesuffix(".gz")).stem)


def _token(text: str) -> str:
    """Kaldi's scripts accept no blank of any kind in a key, and no bytes that are not UTF-8."""
    return re.sub(r"[\x00-\x20\x7f\s\udc80-\udcff]", "_", text)


def _files_under(folder: str, seen: set[str]) -> Iterator[str]:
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
