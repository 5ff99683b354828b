"""Whether a model can have been trained on a front end's features, judged by their spread.

The bounds lie between what we measured on AN4, spoken digits and Prosodylab's model with the right
front end, and with another energy, lifter or order of columns, or after LDA.
"""

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.linear_map import LinearMap
from fetools.models.gaussians import Mixtures

_MIN_VARIANCE = 0.2  # relative to white noise: speech has 3 to 15, and a mismatch under 0.11
# The deviation of the level, in log bands. Speech has 2.5 to 6, and C0 is five times the energy.
_MIN_SPREAD, _MAX_SPREAD = 1.5, 8.0


def mismatch(model: Mixtures, linear_map: LinearMap, white: Floats, *, is_strict: bool) -> str:
    """Describe the evidence that the model is for other features, or return an empty string.

    `white` has the variances of white noise's static features. `is_strict` is for a front end that
    was inferred; one that the user named is checked more leniently.
    """
    statics, weights = slice(linear_map.dim), model.weights / model.weights.sum()
    means, variances = model.gaussians.means[:, statics], model.gaussians.variances[:, statics]
    total = weights @ (variances + np.square(means - weights @ means))
    axis = linear_map.level
    spread = np.sqrt(total) @ np.abs(axis) / (axis @ axis)
    is_centred = np.median(np.square(weights @ means) / total) < 1  # as after LDA or CMVN
    if np.median(total / white) < _MIN_VARIANCE and (is_strict or is_centred):
        return "they vary too little, as with PLP, LDA, variance normalisation or another lifter"
    if spread > _MAX_SPREAD:
        return "the level varies too much, as with C0 in place of the energy (--use-energy=false)"
    if is_strict and spread < _MIN_SPREAD:
        return "the level varies too little, as with the energy in place of C0 (--use-energy=true)"
    return ""
