"""Static features as a linear map of log band powers: all that compensation needs to know."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fetools.arrays import Floats, finite_matrix
from fetools.errors import FetoolsError

USUAL_DELTA_SPREADS = (3.4, 13.6)  # of regression over 2 frames each way


@dataclass(frozen=True, eq=False)
class LinearMap:
    """`features = forward @ bands`, where powers add in each band: `log(exp(s) + exp(n))`.

    `forward` is (dim, bands) and `inverse` a right inverse of it. A frame's log energy counts as
    one more band, the last. Where it stands in for C0, `inverse` gives only the spectrum's
    shape, and `energy_weights` tie its level to the energy: `exp(E) = sum(weights * exp(band))`.

    `FeatureSpec.linear_map` adds what the method `extended` knows of time. For the filter h of the
    nth derivative, `delta_spreads` has `sum(h t^(n+2)) / sum(h t^n)`. `steady_covariances` (orders,
    bands, bands) are those of a steady noise.

    >>> linear_map = fetools.Mfdwc(8000).linear_map()
    >>> linear_map.forward.shape, linear_map.inverse.shape
    ((17, 33), (33, 17))
    """

    forward: Floats
    inverse: Floats
    energy_weights: Floats | None = None
    delta_spreads: tuple[float, float] = USUAL_DELTA_SPREADS
    steady_covariances: Floats | None = None

    @classmethod
    def from_matrix(cls, matrix: Floats, *, power: bool = True) -> "LinearMap":
        """The map of any matrix (dim, bands) over log powers, or else over log magnitudes."""
        matrix = finite_matrix(matrix, "the map's weights")
        forward = matrix if power else matrix / 2
        if np.linalg.matrix_rank(forward) < len(forward):
            raise FetoolsError("the features depend on each other, so they have no way back")
        return cls(forward, np.linalg.pinv(forward))

    @property
    def dim(self) -> int:
        return len(self.forward)

    @property
    def level(self) -> Floats:
        """What the features gain when every power is multiplied by e."""
        return np.asarray(self.forward.sum(axis=1))

    def with_energy(self, column: int, weights: Floats | None = None) -> "LinearMap":
        """Insert the log energy at `column`. Give its `weights` if the other features lack C0."""
        forward = np.insert(np.pad(self.forward, ((0, 0), (0, 1))), column, 0, axis=0)
        inverse = np.insert(np.pad(self.inverse, ((0, 1), (0, 0))), column, 0, axis=1)
        forward[column, -1] = inverse[-1, column] = 1
        return LinearMap(forward, inverse, weights)

    def for_noise(self) -> "LinearMap":
        """The map to measure noise with: this one, with a true C0 appended if it has none.

        Much of a noise's energy may lie outside the bands, so its level is never inferred.
        """
        return self if self.energy_weights is None else self._with_c0

    @cached_property
    def _with_c0(self) -> "LinearMap":
        flat = np.append(np.ones(len(self.inverse) - 1), 0)
        forward = np.vstack([self.forward, flat / flat.sum()])
        return LinearMap(forward, np.column_stack([self.inverse, flat]))

    def to_bands(self, statics: Floats) -> tuple[Floats, Floats | None]:
        """The log bands of static features (..., dim), and each band's fraction of the energy.

        The fractions are None unless the level comes from the energy; `deltas_to_bands` needs them.
        """
        bands = statics @ self.inverse.T
        if self.energy_weights is None:
            return bands, None
        shape = bands[..., :-1]
        peak = shape.max(axis=-1, keepdims=True)
        energies = self.energy_weights * np.exp(shape - peak)
        total = energies.sum(axis=-1, keepdims=True)
        shape += bands[..., -1:] - peak - np.log(total)
        return bands, energies / total

    def deltas_to_bands(self, deltas: Floats, energy_fractions: Floats | None) -> Floats:
        """Small changes of features (..., dim) as changes of log bands, by the chain rule."""
        bands = deltas @ self.inverse.T
        if energy_fractions is None:
            return bands
        level = bands[..., -1] - np.vecdot(bands[..., :-1], energy_fractions)
        spectrum = np.append(np.ones(energy_fractions.shape[-1]), 0)
        return np.asarray(bands + level[..., None] * spectrum)
