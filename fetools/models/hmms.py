"""Named HMMs over one pool of states."""

from dataclasses import dataclass

from fetools.arrays import Floats, Ints
from fetools.models.gaussians import Mixtures


@dataclass(frozen=True, eq=False)
class Hmm:
    """`states` index the set's mixtures.

    `transitions` are probabilities as in HTK: the first and last row and column are an entry and
    an exit, which emit nothing.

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
