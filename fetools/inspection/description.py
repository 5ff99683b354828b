"""Identifying a file or table from its content."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from tempfile import TemporaryDirectory
from typing import Any

from fetools.compensation.clean_model.model import Features
from fetools.errors import FetoolsError, about, without_warnings
from fetools.files.streams import display_name, open_input
from fetools.files.text import BYTE_ORDER_MARK, TextFile, refuse_utf16
from fetools.inspection import audio, features, models, texts
from fetools.inspection.summaries import Facts
from fetools.model_files.mfa import MfaModel, is_mfa_model
from fetools.model_files.model_file import listed_files
from fetools.paths import FileName, PlainPath, extended_name
from fetools.running.rereading import rereadable
from fetools.tables import npy
from fetools.tables.arrays import ArrayTable
from fetools.tables.audio import AudioTable
from fetools.tables.loose_files import AUDIO_FILES, loose_files
from fetools.tables.reader import Table, WordsTable
from fetools.tables.specifiers import is_specifier, parse_rspecifier
from htk_io import is_parameter_file

_START_BYTES = 4096
_DESCRIBERS_BY_SIGNATURE: dict[bytes, Callable[[str], Facts]] = {
    rb"fetools speech prior": models.of_prior,
    rb"fetools WPDAM model": models.of_wpdam_model,
    rb"\s*<CEPSNORM>": texts.of_cepstral_norm,
    rb"#!MLF!#": texts.of_mlf,
    rb"(\0B|\s*)<(TransitionModel|DiagGMM|FullGMM|Nnet)": models.of_kaldi_model,
    rb"\s*(~[a-zA-Z]|<[A-Za-z]+>)": models.of_htk_model,
    rb"\0B|\s*\[|" + npy.MAGIC: lambda name: features.of_table(ArrayTable(name)),
    rb"[^\s\0]+ (\0|RIFF|\s*\[)": lambda name: _of_table(f"ark:{name}"),
}


def describe(source: FileName) -> Facts:
    """Describe a file, folder or table as `fetools info` does. The wording may change.

    >>> fetools.describe("speech.wav")["sample rate"]
    '8000 Hz'
    >>> fetools.describe("ark:feats.ark")["size"]
    '39'
    """
    with rereadable(extended_name(source)) as name:
        if is_specifier(name):
            return _of_table(name)
        if is_mfa_model(name):
            return models.of_mfa_model(name)
        return _of_folder(name) if os.path.isdir(name) else _of_file(name)


def judge(model: str, audio: str, features: Features = None) -> Facts:
    """Whether cleaning helps a model, which may be named by its folder, on this audio."""
    from fetools.inspection.verdict import of_model_on_audio

    if is_mfa_model(model):
        with TemporaryDirectory() as folder:
            MfaModel(model).as_kaldi_model(folder)
            return of_model_on_audio(_model_in(folder), audio, features)
    return of_model_on_audio(models.with_macros(_model_in(model) or model), audio, features)


def _model_in(folder: str) -> str:
    paths = (os.path.join(folder, name) for name in ("final.mdl", "am/final.mdl", "hmmdefs"))
    return next(filter(os.path.isfile, paths), "")


def _of_file(name: str) -> Facts:
    first = listed_files(name)[0]
    with open_input(first) as stream, about(display_name(first)):
        start = stream.read(_START_BYTES).removeprefix(BYTE_ORDER_MARK)
        if not start.strip():
            raise FetoolsError("the file is empty")
        is_htk = b"\0" in start[:4] and is_parameter_file(data := start + stream.read())
        if not is_htk and start[:2] in (b"\xff\xfe", b"\xfe\xff"):
            refuse_utf16(start)
    if is_htk:
        return features.of_htk_file(name, data)
    for pattern, facts_of in _DESCRIBERS_BY_SIGNATURE.items():
        if re.match(pattern, start):
            return facts_of(name)
    if re.search(rb"[\0-\x08\x0e-\x19]", start):
        return audio.of_table(AudioTable(name))
    return texts.of_settings(name) or _of_list(name) or texts.of_lines(name)


def _of_list(name: str) -> Facts | None:
    """Describe a text file that lists audio or arrays. Only a .scp file's commands are run."""
    is_scp, lines = name.endswith(".scp"), [line for _, line in TextFile(name).lines()]
    if not is_scp and any(line.endswith(("|", "-")) for line in lines):
        return None
    form = "htk" if len(lines[0].split()) == 1 else "scp"
    permissive = ",p" if is_scp else ""
    try:
        table = _table_for(f"{form}{permissive}:{name}", AudioTable, ArrayTable)
    except FetoolsError:
        if is_scp:
            _table_for(f"{form}:{name}", AudioTable, ArrayTable)  # raises the first error
        return None
    return _facts_of(table) | {"name it as": f"{form}:{name}"}


def _of_table(rspecifier: str) -> Facts:
    if parse_rspecifier(rspecifier).form == "ark":
        return _facts_of(_table_for(rspecifier, AudioTable, ArrayTable, WordsTable))
    return _facts_of(_table_for(rspecifier, AudioTable, ArrayTable))


def _facts_of(table: Table[Any]) -> Facts:
    if isinstance(table, AudioTable):
        facts = audio.of_table(table)
    elif isinstance(table, ArrayTable):
        facts = features.of_table(table)
    else:
        facts = {"content": f"words, {sum(1 for _ in table)} entries"}
    return facts | ({"unreadable": str(table.num_unreadable)} if table.num_unreadable else {})


def _table_for(rspecifier: str, *kinds: Callable[[str], Table[Any]]) -> Table[Any]:
    """Open the table as the first of `kinds` that can read an entry from it."""
    errors: list[FetoolsError] = []
    for kind in kinds:
        try:
            with without_warnings():
                if next(iter(kind(rspecifier)), None):
                    return kind(rspecifier)
        except FetoolsError as error:
            errors.append(error)
    # "Not audio" is the least helpful of the errors, so it is never the one reported.
    informative = (error for error in errors if "not a known audio format" not in str(error))
    raise next(informative, FetoolsError(f"{rspecifier} has no entry that can be read"))


def _of_folder(folder: str) -> Facts:
    def inside(*names: str) -> Iterator[str]:
        return filter(os.path.isfile, (os.path.join(folder, name) for name in names))

    if path := _model_in(folder):
        return _of_file(PlainPath(path) if isinstance(folder, PlainPath) else path)
    for path in inside("wav.scp", "feats.scp", "npy.scp"):
        lists = sorted(map(os.path.basename, inside("segments", "utt2spk", "text", "feats.scp")))
        others = {"beside it": ", ".join(lists)} if lists else {}
        return _of_file(path) | others
    for path in inside("htk.scp"):
        return _of_table(f"htk:{path}")
    try:
        loose_files(folder, AUDIO_FILES)
    except FetoolsError:
        with suppress(FetoolsError):
            return features.of_table(ArrayTable(folder))
        raise
    return audio.of_table(AudioTable(folder))
