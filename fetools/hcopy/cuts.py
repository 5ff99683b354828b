"""The time range of a source that is copied."""

import math
from typing import NamedTuple

from fetools.hcopy.coding import HcopyError, statuses
from fetools.hcopy.sources import Rows


class Cut(NamedTuple):
    """Times in units of 100 ns."""

    start: float = 0
    end: float = math.inf

    @classmethod
    def from_flags(cls, start: float, end: float, duration: float) -> "Cut":
        """An `end` of 0 means the end of the source, and a negative one counts back from there."""
        return cls(start, duration + end if end < 0 else end or math.inf)

    def widened(self, margin: float) -> "Cut":
        return Cut(max(self.start - margin, 0), self.end + margin)

    def apply(self, rows: Rows) -> Rows:
        if self == Cut():
            return rows
        if rows.period <= 0:
            raise HcopyError("its header gives no period to cut by", statuses.EMPTY_CUT)
        first, stop = (int(min(time / rows.period, len(rows.data))) for time in self)
        if first >= stop:
            raise HcopyError(
                f"the cut from {self.start:.0f} to {min(self.end, rows.duration):.0f} leaves "
                f"nothing of its length of {rows.duration:.0f} (in units of 100 ns)",
                statuses.EMPTY_CUT,
            )
        return rows._replace(data=rows.data[first:stop])
