"""File names: a string may be a Kaldi extended file name, but a path object is a plain file."""

import os
from typing import TypeAlias

from fetools.errors import WrongType

FileName: TypeAlias = str | os.PathLike[str]


class PlainPath(str):
    """The text of a path object, in which `|`, `-`, `:12`, a comma and `ark:` mean nothing."""


def extended_name(name: FileName) -> str:
    """Return a string unchanged, and a path object as a `PlainPath`."""
    if isinstance(name, str):
        return name
    if not isinstance(name, os.PathLike):
        raise WrongType(f"expected a file's name or path, not {type(name).__name__}")
    return PlainPath(os.fsdecode(name))
