"""What `--version` says."""

from fetools import __version__
from fetools.dsp.compiled import describe_kernel


def version_text(program: str) -> str:
    owner = "" if program == "fetools" else " (fetools)"
    return f"{program} {__version__}{owner}\nKernel: {describe_kernel()}"
