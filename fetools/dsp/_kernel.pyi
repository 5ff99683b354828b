from fetools.arrays import Floats, Samples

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
    /,
) -> object | None:
    """`filters` is (bands, bins), and `energy` is 0 for none, 1 for raw or 2 for windowed.

    None means that the kernel does not serve these sizes.
    """

def analyse(
    plan: object, samples: Samples, dither: Floats | None, bands: Floats, energies: Floats, /
) -> None:
    """Fill `bands` (frames, bands) and `energies` (frames,), from int16 or float32 samples."""
