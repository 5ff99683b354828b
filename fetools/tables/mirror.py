"""Mirroring a folder of recordings: their names, and the transcripts and labels among them."""

import os
from collections.abc import Mapping

from fetools.audio.forms import CONTAINERS
from fetools.errors import FetoolsError, log
from fetools.files.journal import Journal, chunks_of, digest_of, digest_of_file
from fetools.files.recordings import AUDIO_SUFFIXES
from fetools.tables.loose_files import FEATURE_FILES, files_under, speakers_of, suffix_of

# These would hold or name the old audio, or features that were made from it.
_NOT_COPIED = {".scp", ".ark", ".raw", ".pcm", *FEATURE_FILES.suffixes}


def mirrored_names(names: Mapping[str, str]) -> dict[str, str]:
    """Each recording keeps its name, but one in a format that we do not write becomes WAV."""
    kept = {name for name in names.values() if os.path.splitext(name)[1].lower() in CONTAINERS}
    taken, mirrored = {name.casefold() for name in kept}, {}
    for key, name in names.items():
        if name not in kept:
            bare = name.removesuffix(".gz")
            stem = os.path.splitext(bare)[0] if suffix_of(name) in AUDIO_SUFFIXES else bare
            choices = [bare] * (suffix_of(name) in CONTAINERS) + [f"{stem}.wav", f"{stem}.flac"]
            name = next((each for each in choices if each.casefold() not in taken), f"{name}.wav")
            taken.add(name.casefold())
        mirrored[key] = name
    return mirrored


def copy_other_files(
    source: str, target: str, names: Mapping[str, str], journal: Journal
) -> list[str]:
    """Copy all but the recordings, which have these `names`. Return what could not be read.

    A copy that the user has since edited stays as it is, for as long as its source does.
    """
    skipped = {*names.values(), *["utt2spk"] * bool(speakers_of(dict(names)))}
    due, unreadable = [], []
    for path in files_under(source, target):
        if (name := os.path.relpath(path, source)) in skipped or suffix_of(name) in _NOT_COPIED:
            continue
        try:
            digest, copy = digest_of_file(path), os.path.join(target, name)
        except FetoolsError as error:
            log.warning(f"{error}; skipped")
            unreadable.append(path)
            continue
        stamp = digest_of([os.fsencode(f"{name} {digest}")])
        is_edited = stamp in journal.stamps and os.path.exists(copy) and not journal.wrote(copy)
        if digest and not is_edited and digest != digest_of_file(copy):
            journal.check_replaceable(copy)
            due.append((path, copy, stamp))
    for path, copy, stamp in due:
        journal.publish(copy, chunks_of(path), stamp)
    return unreadable
