"""Static features as a linear map of log band powers, which is all that compensation needs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fetools.arrays import Floats, finite_matrix
from fetools.errors import FetoolsError

USUAL_DELTA_SPREADS = (3.4, 13.6)  # for regression over 2 frames on each side
_ARRAYS = "forward", "inverse", "energy_weights", "steady_covariances"


@dataclass(frozen=True, eq=False)
class LinearMap:
    """`features = forward @ bands`, where powers add in each band: `log(exp(s) + exp(n))`.

    `forward` is (dim, bands) and `inverse` a right inverse of it. A frame's log energy counts as
    one more band, the last. If the energy replaces C0, `inverse` gives only the spectrum's shape,
    and `energy_weights` tie its level to the energy: `exp(E) = sum(weights * exp(band))`.

    `FeatureSpec.linear_map` fills in two fields for the method `extended`. `delta_spreads` holds
    `sum(h t^(n+2)) / sum(h t^n)` for the filter h of each nth derivative. `steady_covariances`
    (orders, bands, bands) are the covariances of a steady noise.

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
        """Make the map from a matrix (dim, bands) over log powers, or else over log magnitudes."""
        matrix = finite_matrix(matrix, "the map's weights").astype(np.float64)
        forward = matrix if power else matrix / 2
        if np.linalg.matrix_rank(forward) < len(forward):
            raise FetoolsError(
                "the features are linearly dependent, so they cannot be mapped back to log bands"
            )
        return cls(forward, np.linalg.pinv(forward))

    @property
    def dim(self) -> int:
        return len(self.forward)

    @property
    def dtype(self) -> np.dtype[np.floating]:
        """The precision in which Gaussians are compensated."""
        return np.result_type(self.inverse, np.float32)

    @property
    def level(self) -> Floats:
        """The change in the features when every power is multiplied by e."""
        return np.asarray(self.forward.sum(axis=1))

    @cached_property
    def in_float32(self) -> "LinearMap":
        """This map, for work that is repeated often."""
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        cast = {name: each.astype(np.float32) for name, each in arrays.items() if each is not None}
        return replace(self, **cast)

    @cached_property
    def by_band(self) -> Floats:
        """Each band's term (bands, dim, dim) of `forward @ inverse`."""
        return self.forward.T[:, :, None] * self.inverse[:, None, :]

    def with_energy(self, column: int, weights: Floats | None = None) -> "LinearMap":
        """Insert the log energy at `column`. Give its `weights` if the other features lack C0."""
        forward = np.insert(np.pad(self.forward, ((0, 0), (0, 1))), column, 0, axis=0)
        inverse = np.insert(np.pad(self.inverse, ((0, 1), (0, 0))), column, 0, axis=1)
        forward[column, -1] = inverse[-1, column] = 1
        return LinearMap(forward, inverse, weights)

    def for_noise(self) -> "LinearMap":
        """The map for measuring noise, which has a true C0 appended if this map lacks one."""
        # Much of a noise's energy may lie outside the bands, so its level is never inferred.
        return self if self.energy_weights is None else self._with_c0

    @cached_property
    def _with_c0(self) -> "LinearMap":
        flat = np.append(np.ones(len(self.inverse) - 1), 0).astype(self.dtype)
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
        """Convert small changes in features (..., dim) to log-band changes by the chain rule."""
        bands = deltas @ self.inverse.T
        if energy_fractions is None:
            return bands
        level = bands[..., -1] - np.vecdot(bands[..., :-1], energy_fractions)
        bands = np.array(np.broadcast_to(bands, (*level.shape, bands.shape[-1])))
        bands[..., :-1] += level[..., None]
        return bands
