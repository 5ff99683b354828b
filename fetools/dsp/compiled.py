"""The optional compiled kernel: whether it is in use, and the calls into it."""

import os

import numpy as np

from fetools.arrays import Floats, Samples
from fetools.dsp.envelope import Demodulation
from fetools.dsp.framing import EnergyKind
from fetools.dsp.workspace import Workspace
from fetools.errors import RunFailed

try:
    from fetools.dsp import _kernel
except ImportError:  # the package was installed without a C compiler
    _kernel = None  # type: ignore[assignment]

VARIABLE = "FETOOLS_KERNEL"
NUMPY = "numpy"

_MAX_MATRIX_SIZE = 32
_ENERGY_CODES = {None: 0, "raw": 1, "windowed": 2}
_READABLE_TYPES = (np.dtype(np.int16), np.dtype(np.float32))


def kernel_in_use() -> str:
    """The instruction set that the kernel runs on, or `numpy`."""
    available = [*(_kernel.instruction_sets() if _kernel else []), NUMPY]
    chosen = os.environ.get(VARIABLE) or available[0]
    if chosen not in available:
        raise RunFailed(f"{VARIABLE}={chosen}: here it may be {', '.join(available)} or unset")
    return chosen


def describe_kernel() -> str:
    if (name := kernel_in_use()) != NUMPY:
        return f"compiled, {name}"
    return f"numpy, as {VARIABLE} asks" if _kernel else "numpy, as none was compiled at the install"


def compiled_inverses(matrices: Floats) -> tuple[Floats, Floats] | None:
    """The inverses and the pivots of the Cholesky factors, or None if the kernel is not in use."""
    if kernel_in_use() == NUMPY or matrices.shape[1] > _MAX_MATRIX_SIZE:
        return None
    inverses, pivots = (
        np.empty(matrices.shape, np.float32),
        np.empty(matrices.shape[:2], np.float32),
    )
    _kernel.invert(np.ascontiguousarray(matrices, np.float32), inverses, pivots)
    return inverses, pivots


class CompiledBands(Workspace):
    """The kernel for one analysis. `is_usable` means that it is enabled and supports the sizes."""

    def __init__(
        self,
        window: Floats,
        filters: Floats,
        shift: int,
        preemphasis: float,
        remove_dc: bool,
        energy: EnergyKind | None,
        power: bool,
        demodulation: Demodulation | None,
    ) -> None:
        self._plan = None
        if (instructions := kernel_in_use()) != NUMPY:
            window, filters = (np.ascontiguousarray(a, np.float32) for a in (window, filters.T))
            settings = shift, preemphasis, remove_dc, _ENERGY_CODES[energy], power
            envelope = demodulation or Demodulation(np.empty(0, np.float32), False, 0)
            self._plan = _kernel.plan(instructions, window, filters, *settings, *envelope)
        self.is_usable = self._plan is not None

    def __call__(
        self, samples: Samples, dither: Floats | None, bands: Floats, energies: Floats
    ) -> None:
        """Fill `bands` (frames, bands) and `energies` (frames,)."""
        is_native = samples.dtype in _READABLE_TYPES and samples.dtype.byteorder == "="
        if not (is_native and samples.flags.c_contiguous and samples.flags.aligned):
            samples = np.array(samples, np.float32)
        _kernel.analyse(self._plan, samples, dither, bands, energies)
