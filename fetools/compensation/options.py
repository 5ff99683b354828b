"""The options of compensation."""

from dataclasses import dataclass
from typing import Literal, cast

from fetools.errors import FetoolsError
from fetools.options import Options, Unstated, UnstatedInt, UnstatedText, option

Method = Literal["extended", "sampling", "lognormal", "weighted", "vts", "logadd"]


@dataclass(frozen=True, kw_only=True)
class CompensationOptions(Options, title="Compensation"):
    """The options of `apply-pmc` that shape the mathematics.

    >>> fetools.CompensationOptions(method="weighted").contraction
    5.0
    """

    method: Method = option(
        cast(Method, UnstatedText("extended")),
        "How speech and noise are combined; --num-samples or --seed makes the default sampling",
    )
    gain: float = option(
        Unstated(1.0), "Power of the test speech over the training speech's", low=0
    )
    contraction: float = option(
        5.0, "Hwang and Wang's factor on the variances, for --method=weighted", low=1, high=1e9
    )
    variance_weight: float = option(
        0.0, "Tufekci et al.'s alpha: adds this fraction of the noise's variance", low=0, high=1e3
    )
    delta_rule: Literal["linear", "tufekci", "none"] = option(
        "linear",
        "How derivatives are compensated; tufekci is that paper's own, for lognormal and weighted",
    )
    num_samples: int | None = option(
        None,
        "Number of draws, for --method=sampling (default: 500, or more for large features)",
        low=4,
        high=200_000,
    )
    seed: int = option(UnstatedInt(0), "Seed of the draws, for --method=sampling")

    def _check(self) -> None:
        is_drawn = self.num_samples or not isinstance(self.seed, UnstatedInt)
        if is_drawn and isinstance(self.method, UnstatedText):
            vars(self)["method"] = "sampling"
        if not self.gain:
            raise FetoolsError("--gain must be above 0; it is a ratio of powers, not dB")
        if self.delta_rule == "tufekci" and self.method not in ("lognormal", "weighted"):
            raise FetoolsError("--delta-rule=tufekci needs --method=lognormal or weighted")
