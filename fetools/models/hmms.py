"""Named HMMs over one pool of states."""

from dataclasses import dataclass

from fetools.arrays import Floats, Ints
from fetools.models.gaussians import Mixtures


@dataclass(frozen=True, eq=False)
class Hmm:
    """One HMM, whose `states` are indices into the mixtures of its `HmmSet`.

    `transitions` are probabilities. As in HTK, they include a non-emitting entry and exit state.

    >>> hmm = fetools.read_model("hmmdefs").hmms().hmms["sil"]
    >>> hmm.states.shape, hmm.transitions.shape
    ((3,), (5, 5))
    """

    states: Ints
    transitions: Floats


@dataclass(frozen=True, eq=False)
class HmmSet:
    """Whole-word models by name. `variance_floor` is the one that training used, if known.

    >>> sorted(fetools.read_model("hmmdefs").hmms().hmms)
    ['one', 'sil', 'two']
    """

    mixtures: Mixtures
    hmms: dict[str, Hmm]
    variance_floor: Floats | None = None
