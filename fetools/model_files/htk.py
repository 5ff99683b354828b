"""Converting between plain arrays and HTK model sets, whose tied parts are shared objects."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

import htk_io
from fetools.errors import FetoolsError
from fetools.htk_errors import htk_errors
from fetools.models.gaussians import Gaussians, Mixtures
from fetools.models.hmms import Hmm, HmmSet

_MIN_WEIGHT = 1.1e-5  # HTK ignores a Gaussian at 1e-5 and below

_Offspring = dict[htk_io.Gaussian | None, list[tuple[float, htk_io.Gaussian | None]]]


@dataclass(frozen=True)
class HtkModel:
    """A model set as an `AcousticModel`."""

    models: htk_io.ModelSet

    @property
    def htk_kind(self) -> htk_io.ParameterKind | None:
        return self.models.options.kind

    @property
    def transform(self) -> str:
        options = self.models.options
        has_one = options.input_transform or options.parent_transform
        return "an input transform (LDA, HLDA or the like)" if has_one else ""

    @property
    def mixtures(self) -> Mixtures:
        return self.hmms().mixtures

    def hmms(self) -> HmmSet:
        """The set as arrays. Each distinct state comes once, in the order of the models."""
        models = self.models
        _require_diagonal_gmm(models)
        if self.transform:
            raise FetoolsError(f"the model has {self.transform}, which we do not apply")
        states = models.states()
        numbers = {state: number for number, state in enumerate(states)}
        live = [_live_components(state) for state in states]
        pairs = [pair for components in live for pair in components]
        weights = np.array([weight for weight, _ in pairs])
        sizes = np.array([len(components) for components in live])
        mixtures = Mixtures(_stacked([gaussian for _, gaussian in pairs]), weights, sizes)
        hmms = {
            name: Hmm(np.array([numbers[state] for state in hmm.states]), hmm.transitions)
            for name, hmm in models.hmms.items()
        }
        return HmmSet(mixtures, hmms, models.macros.get(("v", "varFloor1")))

    def gaussians(self) -> Gaussians:
        _require_diagonal_gmm(self.models)
        return _stacked(self.models.gaussians())

    def with_gaussians(self, new: Mixtures) -> htk_io.ModelSet:
        return _with_gaussians(self.models, new)

    def encode(self, binary: bool) -> bytes:
        with htk_errors():
            return htk_io.format_mmf(self.models, binary=binary)


def model_set_of(hmms: HmmSet, kind: str = "USER") -> htk_io.ModelSet:
    """An HTK model set for features of `kind`. States shared between models become macros."""
    mixtures = hmms.mixtures
    parts = (mixtures.weights, mixtures.gaussians.means, mixtures.gaussians.variances)
    by_state = zip(*(np.split(part, mixtures.starts[1:]) for part in parts), strict=True)
    states = [htk_io.State([htk_io.Mixture.from_arrays(*arrays)]) for arrays in by_state]
    dim = mixtures.gaussians.dim
    options = htk_io.GlobalOptions(dim, htk_io.ParameterKind.parse(kind), (dim,), "DIAGC", "NULLD")
    models = htk_io.ModelSet(options)
    if hmms.variance_floor is not None:
        models.macros["v", "varFloor1"] = hmms.variance_floor
    uses = np.bincount(np.concatenate([hmm.states for hmm in hmms.hmms.values()]))
    models.macros |= {("s", f"state{index}"): states[index] for index in np.flatnonzero(uses > 1)}
    for name, hmm in hmms.hmms.items():
        models.hmms[name] = htk_io.Hmm([states[index] for index in hmm.states], hmm.transitions)
    return models


def _with_gaussians(models: htk_io.ModelSet, new: Mixtures) -> htk_io.ModelSet:
    """Replace each Gaussian by a mixture. Only means and variances (~u, ~v) are untied."""
    old = models.gaussians()
    children = list(map(htk_io.Gaussian, new.gaussians.means, new.gaussians.variances))
    # A defunct component (None) stays defunct, and fills its slots to keep a pool's numbering.
    offspring: _Offspring = {None: [(0.0, None)] * int(new.sizes[0])}
    for parent, start, size in zip(old, new.starts.tolist(), new.sizes.tolist(), strict=True):
        rows = slice(start, start + size)
        offspring[parent] = list(zip(new.weights[rows].tolist(), children[rows], strict=True))
    states = {
        state: replace(state, streams=[_expanded(_mixture(state), offspring)])
        for state in models.states()
    }
    pools = {pool for state in states if (pool := _mixture(state).pool)}
    if pools and len(set(new.sizes.tolist())) > 1:
        raise FetoolsError("the Gaussians of tied mixtures must all become mixtures of one size")
    tied_parts = {id(part) for gaussian in old for part in (gaussian.mean, gaussian.covariance)}
    macros: dict[tuple[str, str], object] = {}
    for (letter, name), value in models.macros.items():
        if letter == "m":
            names = _offspring_names(name, len(offspring[value]), pools)
            for child_name, (_, child) in zip(names, offspring[value], strict=True):
                macros["m", child_name] = child
        elif id(value) not in tied_parts or name.startswith("varFloor"):
            macros[letter, name] = states[value] if letter == "s" else value
    originals = models.hmms.values()
    copies = {hmm: replace(hmm, states=[states[s] for s in hmm.states]) for hmm in originals}
    hmms = {name: copies[hmm] for name, hmm in models.hmms.items()}
    return replace(models, options=replace(models.options), hmms=hmms, macros=macros)


def _expanded(mixture: htk_io.Mixture, offspring: _Offspring) -> htk_io.Mixture:
    parents = zip(mixture.weights.tolist(), mixture.gaussians, strict=True)
    pairs = [(w * share, child) for w, parent in parents for share, child in offspring[parent]]
    weights = np.array([weight for weight, _ in pairs])
    if len(pairs) > len(mixture.gaussians) and not mixture.pool:
        weights = np.where(weights > 0, np.maximum(weights, _MIN_WEIGHT), 0)
    return htk_io.Mixture(weights, [child for _, child in pairs], mixture.pool)


def _offspring_names(name: str, size: int, pools: set[str]) -> list[str]:
    """Macro names for a Gaussian's replacements. In a pool, the numbers must be consecutive."""
    if size == 1:
        return [name]
    for pool in pools:
        if name.startswith(pool) and (number := name[len(pool) :]).isdecimal():
            return [f"{pool}{(int(number) - 1) * size + index + 1}" for index in range(size)]
    return [f"{name}_noise{index + 1}" for index in range(size)]


def _require_diagonal_gmm(models: htk_io.ModelSet) -> None:
    """Refuse a model that arrays of diagonal Gaussians cannot represent."""
    options = models.options
    if not models.hmms:
        raise FetoolsError("the file defines no HMM; for macros and hmmdefs, name both")
    if len(options.widths) > 1:
        raise FetoolsError("the model has several streams; retrain it with one")
    if any(isinstance(state.streams[0], htk_io.Discrete) for state in models.states()):
        raise FetoolsError("the model is discrete; only Gaussian mixtures will do")
    if any(gaussian.form != "VARIANCE" for gaussian in models.gaussians()):
        raise FetoolsError("the model has full covariances; retrain it with diagonal ones")


def _mixture(state: htk_io.State) -> htk_io.Mixture:
    return cast(htk_io.Mixture, state.streams[0])


def _live_components(state: htk_io.State) -> list[tuple[float, htk_io.Gaussian]]:
    if state.stream_weights is not None and state.stream_weights[0] != 1:
        raise FetoolsError("the model has stream weights other than 1, which we do not apply")
    pairs = zip(_mixture(state).weights.tolist(), _mixture(state).gaussians, strict=True)
    return [(weight, gaussian) for weight, gaussian in pairs if gaussian and weight > 0]


def _stacked(gaussians: list[htk_io.Gaussian]) -> Gaussians:
    means = np.array([gaussian.mean for gaussian in gaussians], np.float64)
    variances = np.array([gaussian.covariance for gaussian in gaussians], np.float64)
    if not (variances > 0).all():
        raise FetoolsError("a variance of the model is not positive")
    return Gaussians(means, variances)
