"""The base classes of all front ends, and the options that several of them share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, cast

import numpy as np

from fetools.arrays import Floats, Samples
from fetools.dsp.framing import Framing
from fetools.dsp.lazy import is_lazy
from fetools.dsp.linear_map import LinearMap
from fetools.dsp.signal import CheckedSignal, Signal, checked_rate, mono, require_16_bit_scale
from fetools.errors import FetoolsError
from fetools.frontends.finishing import Sliding, frame_ranges, joined
from fetools.options import Options, OptionsT, flag, option, resolved_options

if TYPE_CHECKING:
    from fetools.frontends.online import OnlineFeatures

# For online use: the framing, a function from (signal, rows, key) to statics, and the next stage.
CausalParts = tuple[Framing, Callable[[Signal, slice, str], Floats], Sliding]

FrontEndT = TypeVar("FrontEndT", bound="FrontEnd[Any]")
_MAX_FRAME_SAMPLES = 1 << 16


class FrontEnd(ABC, Generic[OptionsT]):
    """Turns mono audio at one rate into features. Create it once, and call it many times.

    Options are given as one object, as keywords, or both. Calls share no state, so a front end may
    be pickled, copied and shared by threads. Samples that do not seem to be on the 16-bit scale are
    refused; for audio that really is that faint, set `checks_scale` to False.

    A subclass sets `options_type`, sets `dim` and `frame_shift` in `_prepare`, and yields its
    features from `_blocks`.

    >>> front_end = fetools.Mfdwc(8000, delta_order=1)
    >>> isinstance(front_end, fetools.FrontEnd), front_end.dim, front_end.frame_shift
    (True, 34, 0.01)
    """

    options_type: ClassVar[type[Options]]
    native_rate: ClassVar[int | None] = None  # the one rate that the method is defined at, if any
    htk_base: ClassVar[str] = "USER"  # HTK's base parameter kind for these features
    why_not_linear: ClassVar[str | None] = "its features are no linear map of log band powers"

    checks_scale = True
    dim: int
    frame_shift: float  # seconds

    def __init__(self, rate: float, options: OptionsT | None = None, **keywords: Any) -> None:
        self.rate = checked_rate(rate)
        self.options = cast(OptionsT, resolved_options(self.options_type, options, keywords))
        self._prepare()

    def __call__(self, samples: Samples, key: str = "") -> Floats:
        """Return float32 features (frames, dim). `key` seeds the dither.

        The samples are (count,) or (count, 1), on the 16-bit scale.
        """
        signal = self._signal(samples)
        max_frames = int(len(signal) / self.rate / self.frame_shift) + 2
        return joined(self._blocks(signal, key), max_frames, self.dim)

    def blocks(self, signal: Signal, key: str = "") -> Iterator[Floats]:
        """Yield the features in blocks (frames, dim), reading the audio a part at a time.

        Memory stays bounded unless a statistic of the whole utterance is needed, such as a mean.
        Then the features are held until it is known; the audio is never held.
        """
        yield from self._blocks(self._streamed(signal), key)

    def online(self, key: str = "") -> "OnlineFeatures":
        """Start computing the features of an utterance that arrives in chunks, such as live audio.

        An error gives the reason if the features depend on the whole utterance.
        """
        from fetools.frontends.online import OnlineFeatures

        framing, statics, stage = self._causal_parts()
        return OnlineFeatures(
            framing, lambda signal, rows: statics(signal, rows, key), stage, self.checks_scale
        )

    def _causal_parts(self) -> CausalParts:
        raise needs_whole_utterance(type(self).__name__)

    def _signal(self, samples: Samples) -> Signal:
        return self._streamed(samples) if is_lazy(samples) else self._checked(samples)

    def _checked(self, samples: Samples) -> Samples:
        samples = mono(samples)
        if self.checks_scale:
            require_16_bit_scale(samples)
        return samples

    def _streamed(self, signal: Signal) -> Signal:
        checked = CheckedSignal(signal)
        if self.checks_scale:
            require_16_bit_scale(checked)
        return checked

    @abstractmethod
    def _prepare(self) -> None:
        """Precompute everything that depends only on `rate` and `options`."""

    @abstractmethod
    def _blocks(self, signal: Signal, key: str) -> Iterator[Floats]:
        """Yield the features in float32 blocks. A later block must not overwrite an earlier one."""


class LinearFrontEnd(FrontEnd[OptionsT]):
    """A front end that can be compensated: its statics are a linear map of log band powers.

    >>> mfcc = fetools.Mfcc(8000)
    >>> statics = mfcc.log_bands(speech) @ mfcc.linear_map().forward.T
    >>> np.allclose(statics, mfcc(speech), atol=1e-3)
    True
    """

    why_not_linear = None
    framing: Framing

    @abstractmethod
    def linear_map(self) -> LinearMap:
        """Return the map from `log_bands` to the static features."""

    def log_bands(self, samples: Samples, key: str = "") -> Floats:
        """Return log band powers (frames, bands), then the log energy if the features use it."""
        signal = self._signal(samples)
        return self._log_bands(signal, slice(0, self.framing.count(len(signal))), key)

    def log_band_blocks(self, samples: Samples, key: str) -> Iterator[tuple[slice, Floats]]:
        """`log_bands` a block of rows at a time, for a front end that has a `linear_map`."""
        signal = self._signal(samples)
        for rows in frame_ranges(self.framing.count(len(signal))):
            yield rows, self._log_bands(signal, rows, key)

    @abstractmethod
    def _log_bands(self, signal: Signal, rows: slice, key: str) -> Floats: ...


@dataclass(frozen=True, kw_only=True)
class FrameOptions(Options, title="Frames"):
    frame_length: float = option(25.0, "Length of a frame, in ms", low=0, high=1e6)
    frame_shift: float = option(10.0, "Step from frame to frame, in ms", low=0, high=1e6)
    preemphasis_coefficient: float = option(0.97, "Pre-emphasis coefficient", low=0, high=1)

    def _require_at_most(self, name: str, limit_name: str) -> None:
        value, limit = getattr(self, name), getattr(self, limit_name)
        if value and value > limit:
            raise FetoolsError(f"{flag(name)}={value} is more than {flag(limit_name)}={limit}")


@dataclass(frozen=True, kw_only=True)
class DeltaOptions(Options, title="Derivatives"):
    delta_order: int = option(0, "Derivatives to append, as add-deltas would", low=0, high=9)
    delta_window: int = option(2, "Frames on each side in a derivative", low=1, high=999)


def needs_whole_utterance(cause: str) -> FetoolsError:
    return FetoolsError(f"{cause} needs the whole utterance, so it cannot work online")


def framing_of(options: FrameOptions, rate: float, *, snip_edges: bool = True) -> Framing:
    # Kaldi holds the times in float32 and truncates, which can change a size by one sample.
    length, shift = (
        int(rate * 0.001 * float(np.float32(time)))
        for time in (options.frame_length, options.frame_shift)
    )
    if not (2 <= length <= _MAX_FRAME_SAMPLES and 1 <= shift <= _MAX_FRAME_SAMPLES):
        raise FetoolsError(
            f"--frame-length and --frame-shift come to {length} and {shift} samples at "
            f"{rate:g} Hz; they are in ms, and must give 2 (shift: 1) to {_MAX_FRAME_SAMPLES}"
        )
    return Framing(length, shift, snip_edges)


def for_decoded_audio(front_end: FrontEndT) -> FrontEndT:
    """Skip the scale check: decoded files have the right scale, even if they are nearly silent."""
    front_end.checks_scale = False
    return front_end
