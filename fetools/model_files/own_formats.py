"""The format of fetools' own files, such as a WPDAM model.

A file has a line with its kind and its format's version, a line for each setting, an empty line, a
binary Kaldi archive of named arrays, and the CRC-32 of all that. Nothing in it is executable.
"""

import io
import re
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from fetools.arrays import Floats
from fetools.errors import FetoolsError, about
from fetools.files.option_files import parse_option
from fetools.files.signatures import describe_format
from fetools.files.streams import display_name, open_input, read_up_to
from fetools.options import Options, OptionsT, T, declarations, flag
from fetools.paths import FileName, extended_name
from fetools.tables import objects

MAX_VALUE = 1e9  # its inverse is the smallest variance; the two limits prevent overflow

_MAX_ROWS = 1024


class Contents(NamedTuple):
    version: int
    lines: list[str]
    arrays: dict[str, Floats]

    def settings(self, group: type[OptionsT], implied: Mapping[str, Any] = {}) -> OptionsT:
        """Parse the settings. `implied` supplies the values that the file's version lacks."""
        stated = dict(parse_option(line, declarations([group])) for line in self.lines)
        values = {**implied, **stated}
        # A missing setting gets no default, because a later release may change the defaults.
        if missing := [each.name for each in fields(group) if each.name not in values]:
            raise FetoolsError(f"it does not set {flag(missing[0])}")
        return group(**values)

    def array(self, name: str, *shape: int | None, largest: float = MAX_VALUE) -> Floats:
        """The named array, checked against `shape`. None allows up to _MAX_ROWS rows."""
        array = self.arrays.get(name)
        if array is None:
            raise FetoolsError(f"it has no array '{name}'")
        wanted = tuple(size or min(len(array), _MAX_ROWS) for size in shape)
        if array.shape != wanted or not array.size:
            raise FetoolsError(f"the array '{name}' cannot have the shape {array.shape}")
        if not -largest <= array.min() <= array.max() <= largest:
            raise FetoolsError(f"the array '{name}' holds NaN or absurdly large values")
        return array.astype(np.float64)


@dataclass(frozen=True)
class OwnFormat:
    """A file format. `kind` appears in the first line, and `what` names the format in messages."""

    kind: str
    what: str
    version: int
    max_bytes: int

    def read(self, source: FileName, decode: Callable[[bytes], T]) -> T:
        """Apply `decode` to at most the first `max_bytes` of a file or an rxfilename."""
        name = extended_name(source)
        with open_input(name) as stream, about(display_name(name)):
            return decode(bytes(read_up_to(stream, self.max_bytes)))

    def encode(self, settings: Options, arrays: Mapping[str, Floats]) -> bytes:
        lines = "".join(f"{flag(f.name)}={getattr(settings, f.name)}\n" for f in fields(settings))
        data = f"fetools {self.kind}, version {self.version}\n{lines.lower()}\n".encode()
        for name, array in arrays.items():
            values = b"".join(objects.encode_floats(array, binary=True))
            data += name.encode() + b" " + objects.BINARY_MARK + values
        return data + _checksum(data)

    def decode(self, data: bytes) -> Contents:
        head = re.match(rb"fetools %s, version ([0-9]{1,9})\s" % self.kind.encode(), data)
        if not head:
            found = f"it starts {objects.excerpt(data)}" if data else "it is empty"
            what = describe_format(data)
            raise FetoolsError(f"not {self.what}: {f'it is {what}' if what else found}")
        if (version := int(head[1])) > self.version:
            raise FetoolsError(
                f"its format is version {version}, newer than this fetools reads "
                f"({self.version}); upgrade fetools"
            )
        if data[-4:] != _checksum(data[:-4]):
            message = "damaged or cut short: its checksum is wrong; copy or train it again"
            raise FetoolsError(message)
        lines, _, archive = data[head.end() : -4].partition(b"\n\n")
        stream: io.BufferedReader = io.BufferedReader(io.BytesIO(archive))
        arrays = {}
        with about("damaged"):
            while name := objects.read_token(stream):
                arrays[name.decode(errors="replace")] = objects.read_array(stream)
        return Contents(version, lines.decode(errors="replace").splitlines(), arrays)


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")
