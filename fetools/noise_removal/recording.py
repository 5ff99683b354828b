"""A recording's log bands, with the noise that EM finds in them, as inputs for the network."""

import numpy as np

from fetools.arrays import Floats, quantile
from fetools.noise_removal.analysis import FRAMES_PER_SECOND, NUM_BANDS
from fetools.noise_removal.environment import Noise, NoiseEstimator, blocks_of
from fetools.noise_removal.estimate import SpeechEstimator
from fetools.noise_removal.prior import SpeechPrior

NUM_VIEWS = 5
CONTEXT_FRAMES = 20  # for the HMM, on each side of a block
QUANTILE_FRAMES = 8 * FRAMES_PER_SECOND  # on each side of a block's centre

_MIN_LOG_GAIN = -12.0
_MAX_PAUSE_SPREAD = 1.4  # between the two percentiles; a steady noise has about 1.2


class Viewer:
    """Gives five views of frames in one noise, none of which depends on the level.

    The first is the log gain of the model-based estimate. The others are the bands over the
    channel, over the noise, and over the 10th and 90th percentiles of the frames `around`. If
    those are all pause, the `loudest` block gives the 90th, or the noise would pass for a whisper.
    """

    def __init__(
        self, prior: SpeechPrior, channel: Floats, noise: Noise, around: Floats, loudest: Floats
    ) -> None:
        low, high = quantile(around, 0.1), quantile(around, 0.9)
        if np.mean(high - low) < _MAX_PAUSE_SPREAD:
            high = np.maximum(high, quantile(loudest, 0.9))
        self._references = np.array([channel, noise.mean, low, high], np.float32)
        self._estimate = SpeechEstimator(prior, channel, noise, self._references[1] + 1)

    def __call__(self, bands: Floats, rows: slice) -> Floats:
        """The views (frames, 5, bands) of these rows."""
        start = max(0, rows.start - CONTEXT_FRAMES)
        log_gains = self._estimate(bands[start : rows.stop + CONTEXT_FRAMES])
        views = np.empty((rows.stop - rows.start, NUM_VIEWS, NUM_BANDS), np.float32)
        views[:, 0] = np.maximum(log_gains[rows.start - start : rows.stop - start], _MIN_LOG_GAIN)
        views[:, 1:] = bands[rows, None] - self._references
        return views


class NoisyRecording:
    """`bands` (frames, bands) hold no digital silence. Each of `blocks` has one of `noises`."""

    def __init__(self, bands: Floats, prior: SpeechPrior, estimator: NoiseEstimator) -> None:
        self.bands, self._prior = bands, prior
        self.blocks = blocks_of(len(bands))
        parts = [bands[rows] for rows in self.blocks]
        self.channel, self.noises = estimator(parts)
        self._loudest = max(parts, key=lambda part: float(quantile(part.mean(axis=1), 0.9)))

    def views(self, block: int) -> Floats:
        rows = self.blocks[block]
        centre = (rows.start + rows.stop) // 2
        around = self.bands[max(0, centre - QUANTILE_FRAMES) : centre + QUANTILE_FRAMES]
        viewer = Viewer(self._prior, self.channel, self.noises[block], around, self._loudest)
        return viewer(self.bands, rows)
