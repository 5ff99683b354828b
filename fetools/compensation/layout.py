"""How a model's feature vector is made up: the statics of one map, then their derivatives."""

from dataclasses import dataclass

from fetools.arrays import Floats, finite_matrix
from fetools.dsp.linear_map import LinearMap
from fetools.errors import FetoolsError


@dataclass(frozen=True, eq=False)
class FeatureLayout:
    """`num_orders` counts the statics, which are order 0, and each order of derivative.

    Observed features, from `FeatureSpec.observe`, have the statics of `map.for_noise()` instead.
    """

    map: LinearMap
    num_orders: int

    @classmethod
    def of_model(cls, dim: int, linear_map: LinearMap) -> "FeatureLayout":
        if dim % linear_map.dim:
            sizes = ", ".join(str(linear_map.dim * count) for count in (1, 2, 3))
            raise FetoolsError(
                f"the model has {dim} dimensions, but the front end gives {linear_map.dim} static "
                f"features, or with derivatives {sizes}, ..."
            )
        return cls(linear_map, dim // linear_map.dim)

    @property
    def observed_dim(self) -> int:
        return self.num_orders * self.map.for_noise().dim

    def require_observed(self, dim: int, what: str) -> None:
        if dim != self.observed_dim:
            cause = ""
            if dim == self.num_orders * self.map.dim:
                cause = ": the energy stands in for C0, and noise needs the true C0 too"
            raise FetoolsError(
                f"{what} must have {self.observed_dim} dimensions, not {dim}{cause}; "
                "make the features with FeatureSpec.observe"
            )

    def by_order(self, observed: Floats) -> Floats:
        """Observed frames as (frames, orders, statics)."""
        observed = finite_matrix(observed, "the frames")
        self.require_observed(observed.shape[1], "the frames")
        return observed.reshape(len(observed), self.num_orders, self.map.for_noise().dim)

    def model_features(self, observed: Floats) -> Floats:
        """The columns of observed frames that the model scores."""
        features = self.by_order(observed)[:, :, : self.map.dim]
        return features.reshape(len(features), self.num_orders * self.map.dim)
