"""The optional compiled kernel: whether it is in use, and the calls into it."""

import os
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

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

_ENERGY_CODES = {None: 0, "raw": 1, "windowed": 2}
_READABLE_TYPES = (np.dtype(np.int16), np.dtype(np.float32))


class LogStage(NamedTuple):
    """What follows the filter bank in cepstral features: `log(max(bands, floor)) @ matrix`."""

    matrix: Floats  # float32 and contiguous
    floor: float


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


def kernel_function(name: str) -> Callable[..., None] | None:
    """A function of _kernel.pyi with its `instructions` given, or None if numpy is to be used."""
    instructions = kernel_in_use()
    return None if instructions == NUMPY else partial(getattr(_kernel, name), instructions)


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
        self,
        samples: Samples,
        dither: Floats | None,
        stage: LogStage | None,
        outputs: Floats,
        energies: Floats,
    ) -> None:
        """Fill `outputs` (frames, dim) and `energies` (frames,)."""
        is_native = samples.dtype in _READABLE_TYPES and samples.dtype.byteorder == "="
        if not (is_native and samples.flags.c_contiguous and samples.flags.aligned):
            samples = np.array(samples, np.float32)
        matrix, floor = stage or (None, 0)
        _kernel.analyse(self._plan, samples, dither, matrix, floor, outputs, energies)
