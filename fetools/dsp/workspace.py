"""Buffers that are made once and reused, without the faults that sharing them invites."""

import threading
from functools import partial
from typing import Any


class Workspace(threading.local):
    """The base of every class that keeps buffers from call to call.

    Each thread runs `__init__` for itself, and so does a pickled or copied object. Copying the
    attributes instead would turn a view of a buffer into an array that nothing writes to.
    """

    __slots__ = ("_remake",)  # a slot is the same in every thread

    _remake: "partial[Any]"

    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        self = super().__new__(cls, *arguments, **keywords)
        self._remake = partial(cls, *arguments, **keywords)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return self._remake, ()
