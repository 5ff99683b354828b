"""A command line keeps its values after the changelog's upgrade steps, dither and rounding aside.

Each archive in data/released is what its command line wrote at the release that the folder's README
names. It is never made again: a new command line gets a new archive.
"""

import shutil

import pytest
from support import DATA, assert_close_by_column, load_ark, shell

RELEASED = DATA / "released"
CASES = dict(line.split(None, 1) for line in (RELEASED / "commands").read_text().splitlines())


@pytest.mark.parametrize("name", CASES)
def test_values(name, tmp_path):
    folder = shutil.copytree(RELEASED / "inputs", tmp_path / "work")
    shell(CASES[name], cwd=folder)
    ours, released = load_ark(folder / "out"), load_ark(RELEASED / f"{name}.ark")
    assert list(ours) == list(released) != []
    for key in released:
        assert_close_by_column(ours[key], released[key], 1e-3)
