"""Lower bounds on the gains, so that speech that the prior cannot explain is not removed as noise.

A band may lose the power of its quiet frames plus a margin. Louder sounds are removed only if they
are brief, so a burst can go but a word cannot. A single band has a wide margin, or isolated peaks
of babble would remain. A region (the mean of nearby bands) varies less, so its margin is narrow.
"""

import numpy as np

from fetools.arrays import Floats, quantile
from fetools.noise_removal.analysis import LOGS_PER_DB, NUM_BANDS

_QUIET_FRACTION = 0.2
_BAND_MARGIN_DB, _REGION_MARGIN_DB = 20.0, 13.0
_BAND_PEAK_DB, _REGION_PEAK_DB = 12.0, 7.0  # how far a word's peaks exceed its sustained level
_LASTING_FRAMES = 7

_IS_NEAR = np.abs(np.subtract.outer(range(NUM_BANDS), range(NUM_BANDS))) <= 3
_TO_REGIONS = np.asarray(_IS_NEAR / _IS_NEAR.sum(axis=0), np.float32)


def least_gains(bands: Floats, surroundings: Floats) -> Floats:
    """The minimum power gains for log bands (frames, bands), given the seconds around them."""
    by_band = _kept_fractions(bands, surroundings, _BAND_MARGIN_DB, _BAND_PEAK_DB)
    regions = bands @ _TO_REGIONS, surroundings @ _TO_REGIONS
    by_region = _kept_fractions(*regions, _REGION_MARGIN_DB, _REGION_PEAK_DB)
    return np.asarray(np.maximum(by_band, by_region))


def _kept_fractions(logs: Floats, surroundings: Floats, margin_db: float, peak_db: float) -> Floats:
    lasting = _running(_running(logs, np.minimum), np.maximum)  # a morphological opening
    protected = np.minimum(lasting + peak_db * LOGS_PER_DB, logs)
    removable = quantile(surroundings, _QUIET_FRACTION, nearest=True) + margin_db * LOGS_PER_DB
    return np.asarray(np.exp(protected - logs) - np.exp(np.minimum(removable, protected) - logs))


def _running(logs: Floats, extreme: np.ufunc) -> Floats:
    """The running minimum or maximum over a window centred on each frame."""
    half = _LASTING_FRAMES // 2
    padded = logs.take(np.arange(-half, len(logs) + half), axis=0, mode="clip")
    return np.asarray(extreme.reduce([padded[lag:][: len(logs)] for lag in range(_LASTING_FRAMES)]))
