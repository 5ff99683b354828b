"""The wavelet packet transform of a frame, as one orthogonal matrix, and the two trees."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from fetools.arrays import Floats
from fetools.dsp.wavelets import analysis_filters
from fetools.frontends.wpdam.options import Wavelet
from fetools.frontends.wpdam.preprocessing import FRAMING, Waveform

LEVELS = 7
NUM_BANDS = 1 << LEVELS
NUM_NODES = 32
NUM_UPPER_NODES = 4

# Runs of nodes from low to high frequency, as (level, first, last): the paper's tables 1 and 2.
VOICED_TREE = ((6, 0, 15), (5, 8, 15), (4, 8, 15))
UNVOICED_TREE = ((4, 0, 5), (5, 12, 17), (6, 36, 51), (5, 26, 27), (4, 14, 15))
UPPER_TREE = ((2, 0, NUM_UPPER_NODES - 1),)  # for 4 to 8 kHz; not in the paper

# The minimum-phase factor of a Remez half-band filter whose transition is 280 Hz wide. The tests
# repeat the design.
REMEZ32 = (
    0.35985478918188, 0.65031258864030, 0.54571691895117, 0.06714455326862,
    -0.24646331942107, -0.10485579351869, 0.14081086025615, 0.09562443662510,
    -0.09145430150417, -0.08151287433082, 0.06453198628962, 0.06862241081331,
    -0.04840285764999, -0.05755210019832, 0.03790063468168, 0.04825265407271,
    -0.03066916272467, -0.04041230624858, 0.02543358763353, 0.03374876504689,
    -0.02136892464871, -0.02826554553481, 0.01821962181709, 0.02379029376155,
    -0.01564266097898, -0.02064494065709, 0.01373080568843, 0.01996310528455,
    -0.01420356750649, -0.02686820690119, 0.04440747330476, -0.02457317023125,
)  # fmt: skip

_BLOCKS_HELD = 48  # three minutes of audio, in 28 MB


@cache
def packet_basis(wavelet: Wavelet, levels: int = LEVELS) -> Floats:
    """Return a float32 basis (times, samples, bands), with the bands in order of frequency.

    `frames @ basis` gives the coefficients (times, frames, bands).
    """
    low = np.array(REMEZ32) if wavelet == "remez32" else analysis_filters(wavelet)[0][::-1]
    high = low[::-1] * (-1) ** np.arange(len(low))
    nodes: Floats = np.eye(FRAMING.length)[None]
    for _ in range(levels):
        halves = [_decimator(taps, nodes.shape[1]) @ nodes for taps in (low, high)]
        children = np.stack(halves, axis=1)
        children[1::2] = children[1::2, ::-1]  # decimation has mirrored the odd nodes' spectra
        nodes = children.reshape(2 * len(nodes), -1, FRAMING.length)
    return np.ascontiguousarray(nodes.transpose(1, 2, 0), np.float32)


@cache
def pooling(tree: tuple[tuple[int, int, int], ...]) -> Floats:
    """A float32 map (bands, nodes + 1) from band powers to node and frame mean squares."""
    nodes = [(level, index) for level, first, last in tree for index in range(first, last + 1)]
    levels, indices = np.array([*nodes, (0, 0)]).T
    covers = np.arange(NUM_BANDS)[:, None] >> (LEVELS - levels) == indices
    return np.asarray(covers * 2.0**levels / FRAMING.length, np.float32)


def band_powers(coefficients: Floats) -> Floats:
    return np.asarray(np.einsum("tfb,tfb->fb", coefficients, coefficients))


class Packets:
    """An utterance's coefficient magnitudes, as (rows, array (3, frames, bands)) for each block.

    Several stages iterate over them, so they are cached; for long audio they are recomputed. With
    `upper`, they describe the mirrored band from 4 to 8 kHz.
    """

    def __init__(self, waveform: Waveform, wavelet: Wavelet, *, upper: bool = False) -> None:
        self._waveform = waveform
        self._frames = waveform.upper_frames if upper else waveform.frames
        self._basis = packet_basis(wavelet)
        is_short = len(waveform.blocks) <= _BLOCKS_HELD
        self._held = list(map(self._transform, waveform.blocks)) if is_short else []

    def __iter__(self) -> Iterator[tuple[slice, Floats]]:
        blocks = self._waveform.blocks
        return zip(blocks, self._held or map(self._transform, blocks), strict=True)

    def _transform(self, rows: slice) -> Floats:
        coefficients = self._frames(rows) @ self._basis
        return np.abs(coefficients, out=coefficients)


def _decimator(taps: Floats, length: int) -> Floats:
    """A matrix that filters a periodic signal and halves its rate. Long filters wrap repeatedly."""
    wrapped = np.bincount(np.arange(len(taps)) % length, taps, length)
    return np.asarray(wrapped[(np.arange(length) - np.arange(0, length, 2)[:, None]) % length])
