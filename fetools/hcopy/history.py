"""What the earlier jobs of a run read and wrote, so that a slip in a script loses nothing."""

from contextlib import AbstractContextManager

from fetools.errors import FetoolsError
from fetools.files.overlap import Identity, Scope, identity_of, protecting_inputs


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

    def check_target(self, path: str) -> None:
        if not (identity := identity_of(path)):
            return
        if identity in self._unread_targets:
            raise FetoolsError(
                f"'{path}' is the target of two jobs, and the second would replace the first; "
                "give each source a target of its own"
            )
        self._targets.discard(identity)  # its number may now go to another file

    def has_written(self, path: str) -> bool:
        return identity_of(path) in self._targets
