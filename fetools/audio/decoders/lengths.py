"""What is said and done when audio is not as long as its header has it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fetools.audio.samples import Audio
from fetools.errors import FetoolsError, log

MAX_JUNK_BYTES = 512  # less than this after the samples is padding
TAG_STARTS = (b"TAG", b"ID3", b"APETAGEX")  # of the tags that may follow the samples
UNLIKE_PARTS = "several recordings in one file, with unlike rates or channels; list each alone"


def warn_understated(name: str) -> None:
    log.warning(f"{name}: its samples go on past the length in its header; all are read")


def warn_truncated(name: str, found: int, promised: int | None = None) -> None:
    counts = f"the header promises {promised} samples, and {found} are there"
    log.warning(
        f"{name}: truncated: {counts if promised else f'it breaks off after {found} samples'}"
    )


def joined(parts: Sequence[Audio], name: str) -> Audio:
    """Several files in one, as `cat` makes them."""
    if len(parts) == 1:
        return parts[0]
    if len({(part.rate, part.samples.shape[1]) for part in parts}) > 1:
        raise FetoolsError(UNLIKE_PARTS)
    log.warning(f"{name}: {len(parts)} recordings in one file; they are joined end to end")
    return replace(parts[0], samples=np.concatenate([part.samples for part in parts]))
