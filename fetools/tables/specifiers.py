"""Table specifiers: Kaldi's `ark` and `scp` with their flags, plus `htk`, `wav` and `npy`."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from fetools.errors import FetoolsError
from fetools.paths import PlainPath

Form = Literal["ark", "scp", "htk", "wav", "npy", "files"]  # "files" has no prefix

_FORMS: tuple[Form, ...] = ("ark", "scp", "htk", "wav", "npy")
_READ_FLAGS = {"t", "b", "p", "np", "s", "ns", "cs", "ncs", "o", "no", "bg"}
_WRITE_FLAGS = {"t", "b", "f", "nf", "p"}


@dataclass(frozen=True)
class Specifier:
    form: Form
    name: str
    permissive: bool = False
    binary: bool = True
    flush: bool = False
    index: str | None = None  # the S of `ark,scp:A,S`


def is_specifier(text: str) -> bool:
    """Whether the text is meant as a specifier, even a misspelt one, rather than a file name."""
    if not isinstance(text, str) or isinstance(text, PlainPath):
        return False
    return bool(re.match(r"([a-z]+, ?)*((ark|scp|htk)(, ?[a-z]*)*|wav|npy):", text))


def refuse_bare_table(path: str) -> None:
    """Raise an error if a plain path names a table whose `ark:` or `scp:` was forgotten."""
    if path.endswith((".ark", ".scp")) and not _is_one_object(path):
        raise FetoolsError(f"'{path}' is a table, so write {path[-3:]}:{path}")


def parse_rspecifier(text: str) -> Specifier:
    forms, flags, name = _split(text, "rspecifier", _READ_FLAGS)
    if len(forms) != 1:
        raise FetoolsError(f"bad rspecifier '{text}': it takes just one of ark, scp and htk")
    form = forms[0]
    if form not in ("ark", "scp") and os.path.isdir(name):
        if not os.path.exists(list_in(name, form)):
            form = "files"
        else:
            form, name = "htk" if form == "htk" else "scp", list_in(name, form)
    elif form in ("wav", "npy"):
        raise FetoolsError(f"bad rspecifier '{text}': there is no folder '{name}'")
    return Specifier(form, name, permissive=_is_on(flags, "p", "np"))


def list_in(folder: str, form: Form) -> str:
    """The path of the list that a specifier of this form writes in its folder."""
    return os.path.join(folder, f"{form}.scp")


def parse_wspecifier(text: str) -> Specifier:
    forms, flags, name = _split(text, "wspecifier", _WRITE_FLAGS)
    index = None
    if forms == ["ark", "scp"] and "," in name:
        name, index = name.split(",", 1)
    elif len(forms) != 1:
        raise FetoolsError(f"bad wspecifier '{text}': for two outputs write ark,scp:ARK,SCP")
    binary, flush = not _is_on(flags, "t", "b"), _is_on(flags, "f", "nf")
    return Specifier(forms[0], name, "p" in flags, binary, flush, index)


def _is_one_object(path: str) -> bool:
    """Whether the file is one object with no key, like `cmvn.ark` in Kaldi's recipes."""
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return bool(re.match(rb"\0B|\s*\[", file.read(16)))
    return False


def _split(text: str, role: str, known_flags: set[str]) -> tuple[list[Form], list[str], str]:
    if not is_specifier(text):
        raise FetoolsError(f"bad {role} '{text}': it must start with ark:, scp:, htk: or npy:")
    if text != text.rstrip():
        raise FetoolsError(f"bad {role} '{text}': it ends in white space")
    head, name = text.split(":", 1)
    words = head.split(",")
    for word in words:
        if word not in _FORMS and word not in known_flags:
            raise FetoolsError(f"bad {role} '{text}': unknown word '{word}'")
    forms = [form for word in words for form in _FORMS if form == word]
    return forms, [word for word in words if word in known_flags], name


def _is_on(flags: list[str], on: str, off: str) -> bool:
    """Whether the flag `on` is present, with no `off` after it."""
    return next((flag == on for flag in reversed(flags) if flag in (on, off)), False)
