"""Tracks the files that hcopy reads and writes, so that a mistake in a script loses no data."""

import os
from collections.abc import Callable

from fetools.errors import FetoolsError
from fetools.files.outputs import Outputs
from fetools.files.overlap import Identity, Overlap, identity_of, regular_status

ReadCallback = Callable[[str], os.stat_result | None]


class History:
    """A copy may not replace its own sources, or any file that the run read but did not make."""

    def __init__(self, overwrite: bool) -> None:
        self._overwrite = overwrite
        self._protected: set[Identity] = set()
        self._own_sources: set[Identity] = set()  # earlier targets that the current copy has read
        self._targets: set[Identity] = set()
        self._unread_targets: set[Identity] = set()

    def note_input(self, path: str) -> os.stat_result | None:
        """Protect a file that is about to be read, and return its `regular_status`."""
        if status := regular_status(path):
            self._protected.add(identity := (status.st_dev, status.st_ino))
            self._unread_targets.discard(identity)
            if identity in self._targets:
                self._own_sources.add(identity)
        return status

    def outputs_for(self, target: str) -> Outputs:
        """The outputs of the current copy. Call this after all of its sources have been read."""
        if (identity := identity_of(target)) in self._unread_targets:
            raise FetoolsError(
                f"'{target}' is the target of two jobs, and the second would replace the first; "
                "give each source a target of its own"
            )
        is_earlier_target = identity in self._targets
        self._targets.discard(identity)  # its inode may now go to another file
        return Outputs(self._overwrite or is_earlier_target, Overlap(self._protected))

    def note_target(self, identity: Identity | None) -> None:
        """Record the target that was written, which ends the current copy."""
        if self._own_sources:
            self._protected -= self._own_sources
            self._own_sources.clear()
        if identity:
            self._targets.add(identity)
            self._unread_targets.add(identity)
