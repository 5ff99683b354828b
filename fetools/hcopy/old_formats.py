"""Old audio formats, which SOURCEFORMAT must name because their files have no signature."""

import struct
from typing import NamedTuple

import numpy as np

from fetools.arrays import Samples
from fetools.audio.decoders.lengths import warn_truncated
from fetools.errors import FetoolsError


class _Header(NamedTuple):
    size: int
    usual_order: str
    fields: str  # for struct


# The TIMIT format is from the prototype of the corpus; the released corpus is in NIST format.
_HEADERS = {
    "TIMIT": _Header(12, "<", "4xhhi"),  # channels, the period in 250 ns, samples
    "OGI": _Header(16, ">", "4xhhi"),
    "SDES1": _Header(1336, "<", "h182xi832xi"),  # the header's size, bytes of samples, the rate
}
OLD_FORMATS = tuple(_HEADERS)


def decode_old_format(data: bytes, name: str, format: str, order: str) -> tuple[Samples, float]:
    """Return samples (count, 1) and their period. `order` is <, >, or empty for the default."""
    header = _HEADERS[format]
    if len(data) < header.size:
        raise FetoolsError(f"{name}: incomplete header, for the format {format}")
    if format == "SDES1":
        order = ">" if data.startswith(header.size.to_bytes(2, "big")) else "<"
        size, num_bytes, rate = struct.unpack_from(order + header.fields, data)
        is_valid, count, period = size == header.size, num_bytes // 2, 1e7 / rate if rate else 0
    else:
        order = order or header.usual_order
        channels, quarters, count = struct.unpack_from(order + header.fields, data)
        is_valid, period = 0 <= channels <= 8, 2.5 * quarters
    if not (is_valid and count >= 0 and period >= 0):
        raise FetoolsError(f"{name}: its header is not of the format {format}; check SOURCEFORMAT")
    found = min(count, (len(data) - header.size) // 2)
    if 0 < found < count:
        warn_truncated(name, found, count)
    samples = np.frombuffer(data, order + "i2", found, header.size)
    return samples.astype(np.int16, copy=False)[:, None], period
