"""The built-in network, which turns the views of a noisy recording into gains.

It is a residual network of dilated convolutions over time, in which two frames make one step. It
sees 0.28 s ahead and 1.4 s back. For each band and frame it gives a log gain of its own, and the
share `a` by which to follow the model-based estimate instead:

    log gain = (1 - a) own + a estimate
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.exponentials import softplus
from fetools.model_files.own_formats import OwnFormat
from fetools.noise_removal.analysis import NUM_BANDS
from fetools.noise_removal.recording import NUM_VIEWS
from fetools.options import Options, option
from fetools.paths import PlainPath

# These belong to the file's format. A layer reads three steps, at these offsets.
TAPS = (
    (-1, 0, 1),
    (-2, 0, 2),
    (-4, 0, 4),
    (-8, -4, 0),
    (-16, -8, 0),
    (-32, -16, 0),
    (-4, 0, 4),
    (-1, 0, 1),
    (-2, 0, 2),
)
FRAMES_AHEAD = 2 * sum(taps[-1] for taps in TAPS)
_MARGIN = max(abs(tap) for taps in TAPS for tap in taps)
NUM_INPUTS, NUM_OUTPUTS = 2 * (NUM_VIEWS * NUM_BANDS + 1), 2 * 2 * NUM_BANDS
_VIEW_OFFSETS = np.array([[-2], [-6], [1], [2.5], [-2.5]], np.float32)
_VIEW_SCALE, _VIEW_LIMIT = 2.5, 6.0

_FORMAT = OwnFormat("gain network", "the network of remove-noise", version=1, max_bytes=1 << 24)


@dataclass(frozen=True, kw_only=True)
class _Header(Options):
    width: int = option(128, "Channels in each layer", low=1, high=1024)


@dataclass(frozen=True, eq=False)
class GainNetwork:
    """Each of the `layers` is a matrix (inputs + 1, outputs), whose last row is the bias."""

    layers: Mapping[str, Floats]

    def __call__(
        self,
        views: Floats,
        is_narrow_band: bool,
        past: list[Floats] | None = None,
        settled: int = 0,
    ) -> Floats:
        """Log power gains (frames, bands), none above 0, for views (frames, 5, bands).

        For a stream, `past` has each layer's earlier inputs, and is empty at first. It is moved on
        by the first `settled` frames, an even number, which the next call then leaves out.
        """
        first = self._apply("first", step_inputs(views, np.float32(is_narrow_band)))
        past, zeros = [] if past is None else past, np.zeros_like(first)
        past += [np.zeros((-taps[0], first.shape[1]), np.float32) for taps in TAPS[len(past) :]]
        padded = np.zeros((_MARGIN + len(first) + _MARGIN, first.shape[1]), np.float32)
        spliced = np.empty((len(first), 3, first.shape[1]), np.float32)
        hidden = padded[_MARGIN:-_MARGIN]
        hidden[:] = first
        for number, taps in enumerate(TAPS):
            padded[_MARGIN + taps[0] : _MARGIN] = past[number]
            past[number] = padded[_MARGIN + taps[0] + settled // 2 :][: -taps[0]].copy()
            for place, tap in enumerate(taps):
                spliced[:, place] = padded[_MARGIN + tap :][: len(hidden)]
            inner = self._apply(f"convolution-{number}", spliced.reshape(len(hidden), -1))
            np.maximum(inner, zeros, out=inner)  # thrice as fast as with a scalar
            hidden += self._apply(f"projection-{number}", inner)
        hidden /= np.sqrt(np.vecdot(hidden, hidden)[:, None] / hidden.shape[1] + 1e-4)
        outputs = self._apply("last", hidden).reshape(-1, 2, NUM_BANDS)[: len(views)]
        own, share = -softplus(2 * outputs[:, 0]), 0.5 + 0.5 * np.tanh(outputs[:, 1] / 2)
        return np.asarray(own + share * (views[:, 0] - own))

    @classmethod
    def decode(cls, data: bytes) -> "GainNetwork":
        return cls(_FORMAT.decode(data).arrays)

    def encode(self) -> bytes:
        return _FORMAT.encode(_Header(width=self.layers["first"].shape[1]), self.layers)

    def _apply(self, name: str, inputs: Floats) -> Floats:
        layer = self.layers[name]
        outputs: Floats = inputs @ layer[:-1]
        outputs += layer[-1]
        return outputs


@cache
def built_in_network() -> GainNetwork:
    path = os.path.join(os.path.dirname(__file__), "priors", "gains.network")
    return _FORMAT.read(PlainPath(path), GainNetwork.decode)


def step_inputs(views: Floats, is_narrow_band: Floats | np.float32) -> Floats:
    """Scale views (..., frames, 5, bands), and join pairs of frames into (..., steps, inputs)."""
    scaled = np.clip((views - _VIEW_OFFSETS) / np.float32(_VIEW_SCALE), -_VIEW_LIMIT, _VIEW_LIMIT)
    frames = np.empty((*views.shape[:-2], NUM_INPUTS // 2), np.float32)
    frames[..., :-1], frames[..., -1] = scaled.reshape(*views.shape[:-2], -1), is_narrow_band
    if frames.shape[-2] % 2:
        frames = np.concatenate([frames, frames[..., -1:, :]], axis=-2)
    return frames.reshape(*frames.shape[:-2], -1, NUM_INPUTS)
