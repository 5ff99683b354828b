"""Reading labels from a file or a folder, in any format."""

import os
import re
from pathlib import PurePath
from typing import NamedTuple

import htk_io
from fetools.errors import FetoolsError, about, log
from fetools.files.streams import display_name, read_bytes
from fetools.files.text import TextFile
from fetools.htk_errors import htk_errors
from fetools.labels.ctm import parse_ctm
from fetools.labels.htk import from_htk
from fetools.labels.textgrid import decoded, parse_textgrid
from fetools.labels.tiers import Labels
from fetools.paths import PlainPath
from fetools.tables.lists import read_transcripts
from fetools.tables.loose_files import AUDIO_FILES, files_under, keys_of, suffix_of

# Where files share a stem, the first of these is taken.
_SUFFIXES = (".textgrid", ".rec", ".lab", ".txt")
_TIMED_LINE = re.compile(r"\s*[0-9.]+\s+[0-9.]+\s+\S|\s*(///)?\s*$")


class Entry(NamedTuple):
    name: str  # a relative path with no suffix
    labels: Labels
    source: str


def recordings_in(folder: str) -> dict[str, str]:
    """Each recording's path by its key, which in a mirror is the key in its wav.scp."""
    paths = [path for path in files_under(folder) if AUDIO_FILES.includes(path)]
    is_mirror = os.path.exists(os.path.join(folder, "wav.scp"))
    keys = keys_of([os.path.relpath(path, folder) for path in paths], is_mirror)
    return dict(zip(keys, map(PlainPath, paths), strict=True))


def bare_name(path: str, folder: str) -> str:
    return os.path.splitext(os.path.relpath(path, folder))[0]


def read_entries(source: str) -> dict[str, Entry]:
    """The labels of each key."""
    entries = _of_folder(source) if os.path.isdir(source) else _of_file(source)
    if not entries:
        raise FetoolsError(f"no labels in {display_name(source)}")
    return entries


def _of_folder(folder: str) -> dict[str, Entry]:
    """In a corpus, only the files beside the recordings count, and they get those keys."""
    paths = [PlainPath(path) for path in files_under(folder)]
    chosen: dict[str, str] = {}
    for suffix in reversed(_SUFFIXES):
        chosen |= {bare_name(path, folder): path for path in paths if suffix_of(path) == suffix}
    names = {key: bare_name(path, folder) for key, path in recordings_in(folder).items()}
    if not names:
        if any(suffix_of(path) != ".txt" for path in chosen.values()):
            chosen = {name: path for name, path in chosen.items() if suffix_of(path) != ".txt"}
        names = dict(zip(keys_of([f"{name}.lab" for name in chosen], False), chosen, strict=True))
    elif chosen and (missing := sorted(set(names.values()) - chosen.keys())):
        log.warning(
            f"{folder}: no labels lie beside {len(missing)} of the recordings, such as {missing[0]}"
        )
    entries = {
        key: next(iter(_of_file(chosen[name]).values()))._replace(name=name)
        for key, name in names.items()
        if name in chosen
    }
    for path in () if entries else paths:
        for key, entry in _of_file(path).items() if suffix_of(path) in (".mlf", ".ctm") else ():
            if entries.setdefault(key, entry) is not entry:
                raise FetoolsError(f"{path} and {entries[key].source} both have labels for {key}")
    return entries


def _of_file(path: str) -> dict[str, Entry]:
    data, place, stem = read_bytes(path), display_name(path), PurePath(path).stem
    text, suffix = decoded(data), suffix_of(path)
    lines = text.splitlines()
    with htk_errors():
        if text.lstrip().startswith("#!MLF!#"):
            return _of_mlf(htk_io.parse_mlf(text.encode() if b"\0" in data else data, place), place)
        if (
            suffix == ".ctm"
            or stem == "ctm"
            or (
                suffix not in _SUFFIXES
                and re.search(r"^\S+\s+\S+(\s+[0-9]+\.[0-9]+){2}\s", text[:4096], re.MULTILINE)
            )
        ):
            return {
                key: Entry(key, labels, place)
                for key, labels in parse_ctm(TextFile(path, data)).items()
            }
        if PurePath(path).name == "text":
            return {
                key: Entry(key, Labels(untimed=words), place)
                for key, words in read_transcripts(path).items()
            }
        with about(place):
            if suffix == ".textgrid" or "ooTextFile" in text[:100]:
                labels = parse_textgrid(text, place)
            elif suffix != ".txt" and any(lines) and all(map(_TIMED_LINE.match, lines)):
                labels = from_htk(htk_io.parse_labels(text.encode(), place))
            elif suffix in _SUFFIXES and "\0" not in text:
                labels = Labels(untimed=text.split())
            else:
                raise FetoolsError("not a TextGrid, an MLF, a CTM, a label file or a transcript")
    return {keys_of([path], False)[0]: Entry(stem, labels, place)}


def _of_mlf(mlf: htk_io.Mlf, place: str) -> dict[str, Entry]:
    """An entry's name is the part of its pattern below the folders that all have in common."""
    paths = [
        os.path.join("/", *(part for part in PurePath(pattern).parts if part not in ("*", "..")))
        for pattern, _ in mlf.entries
    ]
    shared = os.path.commonpath([os.path.dirname(path) for path in paths] or ["/"])
    names = [os.path.relpath(path, shared) for path in paths]
    entries = {}
    for key, name, (pattern, content) in zip(
        keys_of(names, False), names, mlf.entries, strict=True
    ):
        with about(f"{place}: {pattern}"):
            if isinstance(content, htk_io.LabelFolder) or re.search(r"[*?]", PurePath(name).stem):
                raise FetoolsError("it stands for many files, and not for one recording's labels")
            entries[key] = Entry(os.path.splitext(name)[0], from_htk(content), place)
    return entries
