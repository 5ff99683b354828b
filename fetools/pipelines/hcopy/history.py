"""What the earlier jobs of a run read and wrote, so that a slip in a script loses nothing."""

import os
from contextlib import AbstractContextManager

from fetools.errors import FetoolsError, log
from fetools.io.overlap import Identity, Scope, identity_of, protecting_inputs
from fetools.io.signatures import what_it_is


class History:
    def __init__(self) -> None:
        self._originals = Scope()  # the sources that this run has not made itself
        self._targets: set[Identity] = set()
        self._unread_targets: set[Identity] = set()

    def note_sources(self, job: Scope) -> None:
        self._originals.inputs |= job.inputs - self._targets
        self._unread_targets -= job.inputs

    def note_target(self, path: str) -> None:
        if identity := identity_of(path):
            self._targets.add(identity)
            self._unread_targets.add(identity)

    def sparing_sources(self) -> AbstractContextManager[None]:
        """Inside, no earlier job's source can be an output."""
        return protecting_inputs(Scope(self._originals.inputs))

    def check_target(self, path: str, *, is_audio: bool) -> None:
        if not (identity := identity_of(path)):
            return
        if identity in self._unread_targets:
            log.warning(f"{path} is the target of two jobs, and the later one replaces the first")
        # A script that lists only sources makes every second one a target.
        is_spared_anyway = identity in self._originals.inputs
        if not (is_audio or is_spared_anyway or identity in self._targets) and _holds_audio(path):
            raise FetoolsError(
                f"'{path}' holds audio, which features would replace; a script needs a source "
                "and a target on each line. If it is to go, remove it first"
            )
        self._targets.discard(identity)  # its number may now go to another file
        self._unread_targets.discard(identity)


def _holds_audio(path: str) -> bool:
    if not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return what_it_is(file.read(12)) == "audio"
