from fetools.arrays import Floats, Ints, Samples

def instruction_sets() -> list[str]:
    """Those that this processor has, the best first."""

def plan(
    instructions: str,
    window: Floats,
    filters: Floats,
    shift: int,
    preemphasis: float,
    remove_dc: bool,
    energy: int,
    power: bool,
    taps: Floats,
    linear: bool,
    floor: float,
    /,
) -> object | None:
    """`filters` is (bands, bins), and `energy` is 0 for none, 1 for raw or 2 for windowed.

    The last three are a `Demodulation`, or with no taps none.
    The result is None if the kernel does not serve these sizes.
    """

def analyse(
    plan: object,
    samples: Samples,
    dither: Floats | None,
    matrix: Floats | None,
    log_floor: float,
    outputs: Floats,
    energies: Floats,
    /,
) -> None:
    """Fill `outputs` (frames, dim) and `energies` (frames,), from int16 or float32 samples.

    The outputs are the bands, or their floored logs times any `matrix` (bands, dim).
    """

def fill_deltas(
    instructions: str, features: Floats, start: int, width: int, window: int, /
) -> None:
    """See `deltas.fill_deltas`."""

def forward(
    instructions: str, emissions: Floats, transitions: Floats, predicted: Floats, /
) -> None:
    """Fill all but the first row of `predicted`; see `forward.predictions`."""

def invert(instructions: str, matrices: Floats, inverses: Floats, pivots: Floats, /) -> None:
    """Fill `inverses` (count, size, size) and Cholesky's `pivots` (count, size), up to size 32."""

def score(
    instructions: str, features: Floats, rows: Floats, sizes: Ints, scores: Floats, /
) -> None:
    """Fill `scores` (frames, states), given `Gaussians.coefficients` and the states' sizes."""

def softmax(instructions: str, scores: Floats, log_totals: Floats, /) -> None:
    """Turn each column of `scores` into posteriors, and store the log of its sum."""

def softplus(instructions: str, values: Floats, results: Floats, /) -> None:
    """See `exponentials.softplus`. Both arrays have one axis."""
