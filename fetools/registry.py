"""The front ends. An entry here gives a front end its command, public names and hcopy support.

`fetools.frontends.NAME` must define the class and its options, such as `Mfcc` and `MfccOptions`.
"""

from importlib import import_module
from typing import Any, NamedTuple


class Entry(NamedTuple):
    class_name: str
    command: str
    is_target_kind: bool = True  # whether hcopy takes its name, in capitals, as a TARGETKIND


FRONT_ENDS = {
    "mfcc": Entry("Mfcc", "compute-mfcc", is_target_kind=False),  # HTK has its own MFCC and FBANK
    "fbank": Entry("Fbank", "compute-fbank", is_target_kind=False),
    "mfdwc": Entry("Mfdwc", "compute-mfdwc"),
    "hdmfcc": Entry("Hdmfcc", "compute-hdmfcc"),
    "wpdam": Entry("Wpdam", "compute-wpdam"),
    "subband": Entry("Subband", "compute-subband-feats", is_target_kind=False),
}

TARGET_KINDS = {name.upper(): name for name, entry in FRONT_ENDS.items() if entry.is_target_kind}


def front_end_type(name: str) -> Any:
    """Import and return the subclass of `FrontEnd` that has this name."""
    return getattr(import_module(f"fetools.frontends.{name}"), FRONT_ENDS[name].class_name)
