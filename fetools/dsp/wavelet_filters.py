"""The analysis filters of PyWavelets' wavelets.

The two defaults are kept here, since the import takes a tenth of a short run. A test holds them to
PyWavelets' own.
"""

import numpy as np

from fetools.arrays import Floats
from fetools.errors import FetoolsError, did_you_mean

_BIOR44_LOW = (
    0.0, 0.03782845550726404, -0.023849465019556843,
    -0.11062440441843718, 0.37740285561283066, 0.8526986790088938,
    0.37740285561283066, -0.11062440441843718, -0.023849465019556843,
    0.03782845550726404,
)  # fmt: skip
_BIOR44_HIGH = (
    0.0, -0.06453888262869706, 0.04068941760916406,
    0.41809227322161724, -0.7884856164055829, 0.41809227322161724,
    0.04068941760916406, -0.06453888262869706, 0.0,
    0.0,
)  # fmt: skip
_DB20_LOW = (
    -2.9988364896193194e-10, 4.056127055551833e-09, -1.814843248299696e-08,
    2.0143220235505126e-10, 2.6339242262700013e-07, -6.847079597000557e-07,
    -1.0119940100188862e-06, 7.2412482876736205e-06, -4.376143862183997e-06,
    -3.710586183394713e-05, 6.77428082837773e-05, 0.00010153288973670291,
    -0.00038510474869921763, -5.349759843997695e-05, 0.0013925596193231364,
    -0.0008315621728225569, -0.0035814942596096226, 0.004420542387045791,
    0.006721627302259457, -0.01381052613715192, -0.00878932492390156,
    0.03229429953076958, 0.005874681811811827, -0.06172289962468046,
    0.005632246857307436, 0.10229171917444256, -0.024716827338613585,
    -0.15545875070726795, 0.0398502464577712, 0.22829105081991632,
    -0.016727088309077008, -0.32678680043403496, -0.13921208801148388,
    0.36150229873933104, 0.6104932389385939, 0.4726961853109017,
    0.21994211355139703, 0.06342378045908152, 0.010549394624950399,
    0.0007799536136668463,
)  # fmt: skip


def analysis_filters(wavelet: str) -> tuple[Floats, Floats]:
    """The low-pass and the high-pass."""
    if wavelet == "bior4.4":
        return np.array(_BIOR44_LOW), np.array(_BIOR44_HIGH)
    if wavelet == "db20":
        low = np.array(_DB20_LOW)
        return low, low[::-1] * (-1) ** np.arange(1, len(low) + 1)
    import pywt

    known = pywt.wavelist(kind="discrete")
    if wavelet not in known:
        hint = did_you_mean(wavelet, known)
        raise FetoolsError(f"--wavelet={wavelet}: not a discrete wavelet of PyWavelets{hint}")
    filters = pywt.Wavelet(wavelet)
    return np.array(filters.dec_lo), np.array(filters.dec_hi)
