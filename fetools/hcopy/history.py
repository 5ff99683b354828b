"""What a run of hcopy has read and written so far, so that a slip in a script loses nothing."""

from fetools.errors import FetoolsError
from fetools.files.outputs import Outputs
from fetools.files.overlap import Identity, Overlap, identity_of


class History:
    """A copy may not replace its own sources, or any file that the run read but did not make."""

    def __init__(self, overwrite: bool) -> None:
        self._overwrite = overwrite
        self._protected: set[Identity] = set()
        self._own_sources: set[Identity] = set()  # earlier targets that the present copy has read
        self._targets: set[Identity] = set()
        self._unread_targets: set[Identity] = set()

    def note_input(self, path: str) -> None:
        if identity := identity_of(path):
            self._protected.add(identity)
            self._unread_targets.discard(identity)
            if identity in self._targets:
                self._own_sources.add(identity)

    def outputs_for(self, target: str) -> Outputs:
        """The outputs of the present copy, once all of its sources have been read."""
        if (identity := identity_of(target)) in self._unread_targets:
            raise FetoolsError(
                f"'{target}' is the target of two jobs, and the second would replace the first; "
                "give each source a target of its own"
            )
        is_ours = identity in self._targets
        self._targets.discard(identity)  # its inode may now go to another file
        return Outputs(self._overwrite or is_ours, Overlap(self._protected))

    def note_target(self, path: str) -> None:
        """End the present copy."""
        self._protected -= self._own_sources
        self._own_sources.clear()
        if identity := identity_of(path):
            self._targets.add(identity)
            self._unread_targets.add(identity)
