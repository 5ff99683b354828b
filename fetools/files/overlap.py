"""Refusing an output that is also an input, under whatever name or link."""

import os
import stat

from fetools.errors import RunFailed

Identity = tuple[int, int]  # a file's device and inode


class Overlap:
    """The inputs and outputs of one job. It raises an error as soon as a file is both."""

    def __init__(self, inputs: set[Identity] | None = None) -> None:
        self.inputs = set() if inputs is None else inputs
        self.outputs: set[Identity] = set()  # only the files that already exist

    def add_input(self, file: int | str) -> None:
        """Add a path, or the descriptor of standard input."""
        if identity := self.check_input(file):
            self.inputs.add(identity)

    def check_input(self, file: int | str) -> Identity | None:
        """Check a file against the known outputs without storing it, to save memory."""
        if (identity := identity_of(file)) in self.outputs:
            raise _overlap_error(file if isinstance(file, str) else "standard input")
        return identity

    def add_output(self, path: str) -> None:
        if identity := identity_of(path):
            if identity in self.inputs:
                raise _overlap_error(path)
            self.outputs.add(identity)


def identity_of(file: int | str) -> Identity | None:
    """The device and inode of a regular file, or None if it is missing or not regular."""
    return (status.st_dev, status.st_ino) if (status := regular_status(file)) else None


def regular_status(file: int | str) -> os.stat_result | None:
    try:
        status = os.stat(file)
    except (OSError, ValueError):
        return None
    return status if stat.S_ISREG(status.st_mode) else None


def _overlap_error(name: str) -> RunFailed:
    return RunFailed(f"'{name}' is both an input and an output; write to another file")
