"""HTK's file formats, read and written with nothing but numpy.

Each format has `parse_x(data, name)` and `format_x(value)` for bytes, and `read_x(path)` and
`write_x(path, value)` for files. Whatever is wrong with an input is an `HtkError` of one line.
"""

import importlib
from typing import TYPE_CHECKING

from htk_io.config import (
    Config,
    ConfigEntry,
    format_config,
    parse_config,
    read_config,
    write_config,
)
from htk_io.errors import HtkError
from htk_io.kinds import ParameterKind
from htk_io.masks import match_mask
from htk_io.parameters import (
    Parameters,
    format_parameters,
    is_parameter_file,
    parse_parameters,
    read_parameters,
    stream_parameters,
    write_parameters,
)
from htk_io.scripts import (
    ExtendedName,
    format_script,
    parse_script,
    read_script,
    write_script,
)

if TYPE_CHECKING:
    from htk_io.cepstral_norms import (
        CepstralNorm,
        parse_cepstral_norm,
        read_cepstral_norm,
    )
    from htk_io.hmm_lists import (
        format_hmm_list,
        parse_hmm_list,
        read_hmm_list,
        select_hmms,
        write_hmm_list,
    )
    from htk_io.labels import (
        Label,
        Transcription,
        format_labels,
        parse_labels,
        read_labels,
        write_labels,
    )
    from htk_io.mlf import LabelFolder, Mlf, format_mlf, parse_mlf, read_mlf, write_mlf
    from htk_io.mmf.models import (
        Discrete,
        Gaussian,
        GlobalOptions,
        Hmm,
        Mixture,
        ModelSet,
        State,
    )
    from htk_io.mmf.reader import parse_mmf, read_mmf
    from htk_io.mmf.transforms import (
        Adaptation,
        BaseClasses,
        InputTransform,
        LinearTransform,
        RegressionTree,
        TransformSet,
    )
    from htk_io.mmf.writer import format_mmf, write_mmf

__all__ = [
    "Adaptation",
    "BaseClasses",
    "CepstralNorm",
    "Config",
    "ConfigEntry",
    "Discrete",
    "ExtendedName",
    "Gaussian",
    "GlobalOptions",
    "Hmm",
    "HtkError",
    "InputTransform",
    "Label",
    "LabelFolder",
    "LinearTransform",
    "Mixture",
    "Mlf",
    "ModelSet",
    "ParameterKind",
    "Parameters",
    "RegressionTree",
    "State",
    "Transcription",
    "TransformSet",
    "format_config",
    "format_hmm_list",
    "format_labels",
    "format_mlf",
    "format_mmf",
    "format_parameters",
    "format_script",
    "is_parameter_file",
    "match_mask",
    "parse_cepstral_norm",
    "parse_config",
    "parse_hmm_list",
    "parse_labels",
    "parse_mlf",
    "parse_mmf",
    "parse_parameters",
    "parse_script",
    "read_cepstral_norm",
    "read_config",
    "read_hmm_list",
    "read_labels",
    "read_mlf",
    "read_mmf",
    "read_parameters",
    "read_script",
    "select_hmms",
    "stream_parameters",
    "write_config",
    "write_hmm_list",
    "write_labels",
    "write_mlf",
    "write_mmf",
    "write_parameters",
    "write_script",
]

# Loaded at first use, so that a program that only handles features starts quickly.
_LAZY_MODULES = (
    "labels",
    "mlf",
    "mmf.transforms",
    "mmf.models",
    "mmf.reader",
    "mmf.writer",
    "hmm_lists",
    "cepstral_norms",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module_name in _LAZY_MODULES if name in __all__ else ():
            module = importlib.import_module(f"htk_io.{module_name}")
            if hasattr(module, name):
                globals()[name] = getattr(module, name)
                return globals()[name]
        raise AttributeError(f"module 'htk_io' has no attribute {name!r}")
