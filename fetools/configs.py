"""Options from the config files that users already have: Kaldi's `--config`, or HCopy's."""

from typing import Any, overload

import htk_io
from fetools.errors import FetoolsError
from fetools.files.option_files import StandardOptions, parse_option_file
from fetools.files.text import TextFile
from fetools.frontends.job import KaldiProgramOptions
from fetools.frontends.writer import StorageOptions
from fetools.hcopy.coding.own_kinds import own_options
from fetools.hcopy.coding.settings import Target
from fetools.htk_errors import htk_errors
from fetools.options import Options, OptionsT, build, declarations
from fetools.paths import FileName
from fetools.registry import FRONT_ENDS, front_end_type
from fetools.running.audio_job import LoopOptions

_PROGRAM_GROUPS = (LoopOptions, StorageOptions, KaldiProgramOptions, StandardOptions)


@overload
def read_options(path: FileName, group: type[OptionsT]) -> OptionsT: ...
@overload
def read_options(path: FileName) -> htk_io.Config: ...
def read_options(path: FileName, group: type[Options] | None = None) -> Options | htk_io.Config:
    """Read a group of options from a config, whose form is recognised by content.

    A Kaldi config may also hold the other options of its program: `AudioOptions` gives its rate.
    An HCopy config gives the options of the front end that its TARGETKIND names, for static
    features. With no group, it gives the `htk_io.Config` that `HtkCoder` and `FeatureSpec` take.

    >>> fetools.read_options("mfcc.conf", fetools.MfccOptions).dither
    0.0
    >>> fetools.read_options("mfcc.conf", fetools.AudioOptions).sample_frequency
    8000.0
    >>> fetools.HtkCoder(fetools.read_options("hcopy.cfg"), 8000)(speech).shape
    (98, 39)
    """
    file = TextFile(path)
    first = next((line for _, line in file.lines() if _is_setting(line)), "")
    if first.startswith("-") or (group and not first):
        if group is None:
            raise FetoolsError(f"{file.name} is Kaldi's, so name its options, such as MfccOptions")
        return build(group, kaldi_config_values(file, group))
    with htk_errors():
        config = htk_io.parse_config(file.data, file.name)
    if group is None:
        return config
    target = Target.from_config(config)
    if not (target.front_end and front_end_type(target.front_end).options_type is group):
        raise FetoolsError(
            f"{file.name} is HCopy's, and its {target} has no {group.__name__}; "
            "read it with no group, and give it to HtkCoder"
        )
    return own_options(config, target)


def kaldi_config_values(file: TextFile, group: type[Options]) -> dict[str, Any]:
    """Parse all the values in a feature program's config, given one of its option groups."""
    is_front_end = not any(issubclass(other, group) for other in _PROGRAM_GROUPS)
    others = [] if is_front_end else [front_end_type(name).options_type for name in FRONT_ENDS]
    # Later groups win a shared name, so Kaldi's own front ends, the likeliest, come last.
    known = declarations([*reversed(others), *_PROGRAM_GROUPS, group])
    return parse_option_file(file, known) | {"has_kaldi_config": True}


def _is_setting(line: str) -> bool:
    return not line.startswith("#") or line.startswith("#include")
