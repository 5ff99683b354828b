"""Refusing an output that is also an input, under whatever name or link.

Only a whole job is held to this. A program may write back what it has read with `read_model` and
its like.
"""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from fetools.errors import RunFailed

Identity = tuple[int, int]


class Overlap(RunFailed):
    """Never skipped as one unreadable entry, since the run would then replace that entry."""


@dataclass(repr=False, eq=False)
class Scope:
    inputs: set[Identity] = field(default_factory=set)
    outputs: set[Identity] = field(default_factory=set)


_scopes: ContextVar[tuple[Scope, ...]] = ContextVar("scopes", default=())


@contextmanager
def protecting_inputs(scope: Scope | None = None) -> Iterator[None]:
    """Files opened inside are noted in a scope, new unless given, and checked against all outer."""
    token = _scopes.set((*_scopes.get(), scope or Scope()))
    try:
        yield
    finally:
        _scopes.reset(token)


def note_input(file: int | str, name: str, *, listed: bool = False) -> None:
    """Note a descriptor or a path as an input.

    Listed files are checked but not remembered, so that memory does not grow with a corpus. That
    is enough because a job declares its outputs before it reads through a list.
    """
    scopes = _scopes.get()
    if not scopes or (listed and not any(scope.outputs for scope in scopes)):
        return
    identity = identity_of(file)
    if any(identity in scope.outputs for scope in scopes):
        raise _refusal(name)
    if identity and not listed:
        scopes[-1].inputs.add(identity)


def note_output(path: str) -> None:
    if (scopes := _scopes.get()) and (identity := identity_of(path)):
        if any(identity in scope.inputs for scope in scopes):
            raise _refusal(path)
        scopes[-1].outputs.add(identity)


def identity_of(file: int | str) -> Identity | None:
    try:
        status = os.stat(file)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _refusal(name: str) -> Overlap:
    return Overlap(f"'{name}' is both an input and an output; write to another file")
