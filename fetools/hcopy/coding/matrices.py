"""The fixed matrices of HTK's analysis: mel filters, cosines, lifter and PLP's weights."""

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.mel import dct_matrix, lifter, mel_edges, triangles
from fetools.hcopy.coding.settings import HtkSettings
from fetools.hcopy.coding.statuses import HcopyError


def mel_filters(settings: HtkSettings, period: float, fft_size: int) -> tuple[Floats, Floats]:
    """The filters (fft_size // 2 + 1, NUMCHANS), and their centres in Hz."""
    _check_band(settings, 0.5e7 / period)
    # HTK truncates the period here, so it treats 44100 Hz as 44248 Hz.
    bins_per_hertz = int(period) * fft_size * 1e-7
    low, high = max(settings.lofreq, 0), fft_size / 2 / bins_per_hertz
    first, stop = max(1, int(low * bins_per_hertz + 1.5)), fft_size // 2
    if settings.hifreq >= 0:
        high = settings.hifreq
        stop = min(stop, int(high * bins_per_hertz + 0.5))
    edges = _warped(mel_edges(low, high, settings.numchans), settings, low, high)
    filters = np.zeros((fft_size // 2 + 1, settings.numchans))
    filters[first:stop] = triangles(edges, np.arange(first, stop) / bins_per_hertz)
    return filters, edges[1:-1]


def lifter_weights(settings: HtkSettings, count: int) -> Floats:
    """The weights of cepstra 1 to `count`."""
    settings.require_between("CEPLIFTER", 0, 1000)
    return lifter(count + 1, settings.ceplifter)[1:]


def cepstral_matrix(settings: HtkSettings, channels: int) -> Floats:
    """The liftered DCT matrix (NUMCEPS + 1, channels), whose rows give C1 to Cn and then C0."""
    cosines = dct_matrix(settings.numceps + 1, channels)
    weights = lifter_weights(settings, settings.numceps)
    return np.vstack([cosines[1:] * weights[:, None], np.sqrt(2) * cosines[0]])


def equal_loudness(centres: Floats) -> Floats:
    squares = centres**2
    return np.asarray((squares / (squares + 1.6e5)) ** 2 * (squares + 1.44e6) / (squares + 9.61e6))


def plp_cosines(channels: int, order: int) -> Floats:
    """The matrix (channels, order + 1) that maps an auditory spectrum to its autocorrelation."""
    angles = np.pi / (channels + 1) * np.outer(np.arange(channels + 2), np.arange(order + 1))
    cosines = np.cos(angles)
    matrix = 2 * cosines[1:-1]
    matrix[0] += cosines[0]  # the first and last channels are repeated at the spectrum's ends
    matrix[-1] += cosines[-1]
    return np.asarray(matrix / (2 * channels + 2))


def _check_band(settings: HtkSettings, nyquist: float) -> None:
    low, high = settings.lofreq, settings.hifreq
    if low >= 0 > high:
        raise HcopyError(f"LOFREQ = {low:g} needs a HIFREQ, such as HIFREQ = {int(nyquist)}")
    if 0 <= high <= max(low, 0):
        raise HcopyError(f"HIFREQ = {high:g} must be above LOFREQ and above 0")
    if high > nyquist * (1 + 1e-9):
        raise HcopyError(f"HIFREQ = {high:g} is above half the sample rate, {nyquist:g} Hz")


def _warped(edges: Floats, settings: HtkSettings, low: float, high: float) -> Floats:
    """Move the filters' edge frequencies for vocal tract length normalisation."""
    warp = settings.warpfreq
    if warp == 1:
        return edges
    settings.require_between("WARPFREQ", 0.5, 2)
    if not 0 < settings.warplcutoff <= settings.warpucutoff:
        raise HcopyError(f"WARPFREQ = {warp:g} needs WARPLCUTOFF and WARPUCUTOFF, in rising order")
    knees = np.array([settings.warplcutoff, settings.warpucutoff]) * 2 / (1 + 1 / warp)
    # The warp is piecewise linear. A knee outside the band has no edge beyond it, so no effect.
    lower = np.interp(edges, [low, knees[0]], [low, knees[0] / warp])
    upper = np.interp(edges, [knees[1], high], [knees[1] / warp, high])
    warped = np.where(edges > knees[1], upper, np.where(edges < knees[0], lower, edges / warp))
    warped[0] = low
    if not np.all(np.diff(warped) > 0):
        raise HcopyError(
            f"WARPFREQ = {warp:g} folds the filters over each other; "
            f"move WARPLCUTOFF and WARPUCUTOFF further inside {low:g} to {high:g} Hz"
        )
    return warped
