"""The front ends. An entry here gives one its command, its public names and its place in hcopy.

`fetools.frontends.NAME` must hold the class, and its options as the class's name plus `Options`.
"""

from importlib import import_module
from typing import Any, NamedTuple


class Entry(NamedTuple):
    class_name: str
    command: str
    is_target_kind: bool = True  # whether hcopy takes its name, in capitals, as a TARGETKIND


FRONT_ENDS = {
    "mfcc": Entry("Mfcc", "compute-mfcc", is_target_kind=False),  # HTK has its own of these two
    "fbank": Entry("Fbank", "compute-fbank", is_target_kind=False),
    "mfdwc": Entry("Mfdwc", "compute-mfdwc"),
    "hdmfcc": Entry("Hdmfcc", "compute-hdmfcc"),
    "wpdam": Entry("Wpdam", "compute-wpdam"),
    "subband": Entry("Subband", "compute-subband-feats", is_target_kind=False),
}

TARGET_KINDS = {name.upper(): name for name, entry in FRONT_ENDS.items() if entry.is_target_kind}


def front_end_type(name: str) -> Any:
    """The subclass of `FrontEnd`, which is imported only now."""
    return getattr(import_module(f"fetools.frontends.{name}"), FRONT_ENDS[name].class_name)
