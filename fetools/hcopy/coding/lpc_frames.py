"""The frames of HTK's LPC kinds, rounded exactly as HTK rounds them.

Linear prediction magnifies an error in the last bit of a float32 to the second digit of a
coefficient, so these kinds cannot use the faster `dsp.framing`, which reorders the arithmetic.
"""

import numpy as np

from fetools.arrays import Floats, Samples
from fetools.dsp import lpc
from fetools.hcopy.coding.settings import HtkSettings


def lags_and_energy(frames: Samples, settings: HtkSettings) -> tuple[Floats, Floats]:
    """The autocorrelation (n, LPCORDER + 1) and the energy (n,) of raw frames (n, length)."""
    signal = np.array(frames.T, np.float32, order="C")
    if settings.zmeansource and not settings.v1compat:
        signal -= lpc.ordered_sum(signal) / len(signal)
    raw_energy = np.einsum("ij,ij->j", signal, signal)
    emphasis = np.float32(settings.preemcoef)
    signal[1:] -= signal[:-1] * emphasis
    signal[0] = signal[0] * (1 - np.float64(emphasis))
    if settings.usehamming:
        signal *= _hamming(len(signal))[:, None]
    lags = lpc.autocorrelation(signal.T, settings.lpcorder, np.float32)
    return lags, raw_energy if settings.rawenergy and not settings.v1compat else lags[:, 0]


def _hamming(length: int) -> Floats:
    angles = np.float32(2 * np.pi / max(length - 1, 1)) * np.arange(length, dtype=np.float32)
    return np.asarray(0.54 - 0.46 * np.cos(angles, dtype=np.float64), np.float32)
