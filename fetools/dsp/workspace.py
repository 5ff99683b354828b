"""Reusable buffers that are safe across threads, copying and pickling."""

import threading
from functools import partial
from typing import Any


class Workspace(threading.local):
    """The base of every class that keeps buffers from call to call.

    `__init__` runs again in each thread, and for each pickled or copied object. Copying the
    attributes instead would turn a view of a buffer into a separate array that is never updated.
    """

    __slots__ = ("_remake",)  # unlike other attributes, a slot is shared by all threads

    _remake: "partial[Any]"

    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        self = super().__new__(cls, *arguments, **keywords)
        self._remake = partial(cls, *arguments, **keywords)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return self._remake, ()
