"""A recording's log bands, with the noise that EM finds in them, as inputs for the network."""

import numpy as np

from fetools.arrays import Floats, quantile
from fetools.noise_removal.analysis import FRAMES_PER_SECOND, NUM_BANDS
from fetools.noise_removal.environment import NoiseEstimator, blocks_of
from fetools.noise_removal.estimate import estimate_speech
from fetools.noise_removal.prior import SpeechPrior

NUM_VIEWS = 5

_CONTEXT_FRAMES = 20  # for the HMM, on each side of a block
_QUANTILE_FRAMES = 8 * FRAMES_PER_SECOND  # on each side of a block's centre
_MIN_LOG_GAIN = -12.0


class NoisyRecording:
    """`bands` (frames, bands) hold no digital silence. Each of `blocks` has one of `noises`."""

    def __init__(self, bands: Floats, prior: SpeechPrior, estimator: NoiseEstimator) -> None:
        self.bands, self._prior = bands, prior
        self.blocks = blocks_of(len(bands))
        self.channel, self.noises = estimator([bands[rows] for rows in self.blocks])

    def views(self, block: int) -> Floats:
        """Five views (frames, 5, bands) of a block, none of which depends on the level.

        The first is the log gain of the model-based estimate. The others are the bands over the
        channel, over the noise, and over their own 10th and 90th percentiles in the seconds around.
        """
        rows, noise = self.blocks[block], self.noises[block]
        start, centre = max(0, rows.start - _CONTEXT_FRAMES), (rows.start + rows.stop) // 2
        with_context = self.bands[start : rows.stop + _CONTEXT_FRAMES]
        log_gains = estimate_speech(self._prior, with_context, self.channel, noise)
        around = self.bands[max(0, centre - _QUANTILE_FRAMES) : centre + _QUANTILE_FRAMES]
        references = [self.channel, noise.mean, quantile(around, 0.1), quantile(around, 0.9)]
        views = np.empty((rows.stop - rows.start, NUM_VIEWS, NUM_BANDS), np.float32)
        views[:, 0] = np.maximum(log_gains[rows.start - start : rows.stop - start], _MIN_LOG_GAIN)
        views[:, 1:] = self.bands[rows, None] - np.array(references, np.float32)
        return views
