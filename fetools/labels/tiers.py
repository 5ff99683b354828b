"""The labels of one recording, as tiers of intervals."""

from dataclasses import dataclass, field
from typing import NamedTuple

from fetools.errors import FetoolsError

DECIMALS = 7  # HTK's unit of time is 100 ns
ROUNDING = 0.0101  # seconds by which times may disagree if they were written with two decimals


class Interval(NamedTuple):
    start: float  # in seconds
    end: float
    text: str


Tier = list[Interval]  # in order, with no interval for a gap


@dataclass
class Labels:
    """A transcript has only `untimed` words. `duration` is 0 unless the recording's is known."""

    tiers: dict[str, Tier] = field(default_factory=dict)
    untimed: list[str] = field(default_factory=list)
    duration: float = 0.0

    def named(self, level: str) -> Tier | None:
        """The only tier of "words" or "phones", which may also be named as in "anna - Words"."""
        found = [
            t for name, t in self.tiers.items() if name.lower().rstrip("s").endswith(level[:-1])
        ]
        return found[0] if len(found) == 1 else None

    def main_tier(self) -> Tier:
        """The only tier, or else that of the words."""
        self.require_times()
        if len(self.tiers) <= 1:
            return next(iter(self.tiers.values()), [])
        if (words := self.named("words")) is None:
            raise FetoolsError(
                f"it has the tiers {', '.join(map(repr, self.tiers))}; pick one with --tier"
            )
        return words

    def words(self) -> list[str]:
        return self.untimed or [word for each in self.main_tier() for word in each.text.split()]

    def require_times(self) -> None:
        if self.untimed:
            raise FetoolsError("it is a transcript with no times, so align it first")


def in_lanes(name: str, tier: Tier) -> dict[str, Tier]:
    """Praat allows no overlap, so what overlaps by more than rounding goes to a further tier."""
    lanes: list[Tier] = [[]]
    for new in sorted(each for each in tier if each.end > each.start):
        for lane in lanes:
            if not lane or (lane[-1].end - ROUNDING <= new.start and lane[-1].start < new.start):
                lane[-1:] = [each._replace(end=min(each.end, new.start)) for each in lane[-1:]]
                lane.append(new)
                break
        else:
            lanes.append([new])
    return {f"{name} {n}" if n > 1 else name: lane for n, lane in enumerate(lanes, 1)}
