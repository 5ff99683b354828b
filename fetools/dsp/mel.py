"""The mel scale, triangular filters on it, and the cosine transform that follows them."""

import numpy as np

from fetools.arrays import Floats


def to_mel(hertz: Floats | float) -> Floats:
    return np.asarray(1127 * np.log1p(np.asarray(hertz) / 700))


def from_mel(mel: Floats) -> Floats:
    return 700 * np.expm1(mel / 1127)


def mel_edges(low: float, high: float, num_bands: int) -> Floats:
    """The `num_bands + 2` corners of a bank's triangles, in Hz."""
    return from_mel(np.linspace(to_mel(low), to_mel(high), num_bands + 2))


def triangles(edges: Floats, frequencies: Floats) -> Floats:
    """Filters (frequencies, bands) of height 1, linear in mel between edges given in Hz."""
    corners, mel = to_mel(edges), to_mel(frequencies)[:, None]
    rising = (mel - corners[:-2]) / (corners[1:-1] - corners[:-2])
    falling = (corners[2:] - mel) / (corners[2:] - corners[1:-1])
    return np.asarray(np.maximum(np.minimum(rising, falling), 0))


def dct_matrix(num_ceps: int, num_bands: int) -> Floats:
    """The first rows of the orthonormal DCT-II."""
    angles = np.pi / num_bands * np.outer(np.arange(num_ceps), np.arange(num_bands) + 0.5)
    matrix = np.sqrt(2 / num_bands) * np.cos(angles)
    matrix[0] /= np.sqrt(2)
    return np.asarray(matrix)


def lifter(num_ceps: int, length: float) -> Floats:
    """The sine lifter's weights from C0 up. A length of 0 turns it off."""
    if length == 0:
        return np.ones(num_ceps)
    return 1 + length / 2 * np.sin(np.pi * np.arange(num_ceps) / length)
