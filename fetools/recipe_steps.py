"""Copying the shell scripts (steps) that add fetools to a Kaldi recipe."""

from pathlib import Path

from fetools.errors import FetoolsError, log
from fetools.files.outputs import Outputs
from fetools.paths import FileName

_STEPS = Path(__file__).with_name("steps")


def copy_steps(folder: FileName, *, overwrite: bool = False) -> list[Path]:
    """Put the recipe steps into a folder, as `fetools copy-steps` does, and return their paths.

    An existing file that differs may hold the user's edits, so only `overwrite` replaces it.

    >>> Path("local/decode_pmc.sh") in fetools.copy_steps("local")
    True
    """
    steps = {Path(folder, step.name): step.read_bytes() for step in sorted(_STEPS.glob("*.sh"))}
    if not steps:
        raise FetoolsError(f"this install lacks its steps, which belong in {_STEPS}")
    differing = [p.name for p, text in steps.items() if p.is_file() and p.read_bytes() != text]
    if differing and not overwrite:
        raise FetoolsError(
            f"{folder} has another {' and '.join(differing)}; "
            "name another folder, or give --overwrite=true"
        )
    with Outputs() as outputs:
        outputs.make_folder_for(str(folder), ".sh")
        for path, text in steps.items():
            outputs.open(path).write([text])
    for path, text in steps.items():
        if text.startswith(b"#!"):  # executable by whoever may read it
            mode = path.stat().st_mode
            path.chmod(mode | (mode & 0o444) >> 2)
    log.info(f"Copied {len(steps)} files to {folder}")
    return list(steps)
