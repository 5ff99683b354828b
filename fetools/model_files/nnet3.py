"""The few facts that are needed of a model of Kaldi's nnet3, without reading its weights."""

import mmap
import re
from typing import NamedTuple

from fetools.arrays import Floats
from fetools.errors import FetoolsError
from fetools.tables import objects

_INPUT = re.compile(rb"^input-node name=(input|ivector) dim=([0-9]{1,6})\b", re.MULTILINE)
_NONLINEARITY = re.compile(
    rb"<ComponentName> (\S+) <(?:RectifiedLinear|Sigmoid|Tanh)Component> .{,60}?<ValueAvg> ",
    re.DOTALL,
)


class Nnet3(NamedTuple):
    """`layer` is the last hidden nonlinearity's node, and `means` its mean outputs in training."""

    input_dim: int
    has_ivectors: bool
    layer: str = ""
    means: Floats | None = None


def read_nnet3(path: str) -> Nnet3:
    """The nodes are lines of text, even in a binary file."""
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        is_binary, nodes = data[:2] == b"\0B", data[: data.find(b"<NumComponents>")]
        if b"input" not in (sizes := dict(_INPUT.findall(nodes))):
            raise FetoolsError(f"{path}: the network has no node named input")
        facts = Nnet3(int(sizes[b"input"]), b"ivector" in sizes)
        for component, at in [(each[1], each.end()) for each in _NONLINEARITY.finditer(data)][::-1]:
            file.seek(at)
            means = (objects.read_binary_floats if is_binary else objects.read_text_floats)(file)
            node = re.search(rb"name=(\S+) component=%s " % re.escape(component), nodes)
            if node and means.any():
                return facts._replace(layer=node[1].decode(errors="replace"), means=means.ravel())
    return facts
