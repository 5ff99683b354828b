"""A recipe's folder, with the steps copied in, under stand-ins or Kaldi's own scripts."""

import os
import shutil
from pathlib import Path

import pytest
from support import run

HERE = Path(__file__).parent


class Recipe:
    def __init__(self, runner):
        self.has_kaldis_scripts = runner != "stand-in"
        self._start = [HERE / "with_slurm.sh"] if runner == "slurm.pl" else []
        self._runner = f"utils/{runner} --mem 500M" if self.has_kaldis_scripts else "run.pl"

    def __call__(self, step, *words, **options):
        path = step if "/" in str(step) else f"local/{step}"
        return run(*self._start, path, "--cmd", self._runner, *words, **options)

    def validate(self, folder):
        if self.has_kaldis_scripts:
            run("utils/validate_data_dir.sh", "--no-text", "--no-feats", folder)


def enter_recipe(runner, tmp_path, monkeypatch):
    scripts = HERE / "stand_ins"
    if runner != "stand-in":
        if not os.environ.get("KALDI_ROOT"):
            pytest.skip("KALDI_ROOT does not name a Kaldi checkout")
        scripts = Path(os.environ["KALDI_ROOT"], "egs/wsj/s5")
    if runner == "slurm.pl" and (not shutil.which("slurmctld") or os.geteuid()):
        pytest.skip("starting Slurm needs its packages, and root")
    monkeypatch.chdir(tmp_path)
    for name in ("steps", "utils"):
        Path(name).symlink_to(scripts / name)
    Path("path.sh").write_text("export PATH=$PWD/utils:$PATH LC_ALL=C\n")
    run("fetools", "copy-steps", "local")
    return Recipe(runner)


@pytest.fixture(
    params=[
        "stand-in",
        *(pytest.param(name, marks=pytest.mark.external) for name in ("run.pl", "slurm.pl")),
    ]
)
def recipe(request, tmp_path, monkeypatch):
    """Runs a step, under each runner."""
    return enter_recipe(request.param, tmp_path, monkeypatch)


@pytest.fixture
def plain_recipe(tmp_path, monkeypatch):
    """The same, for what does not depend on the runner."""
    return enter_recipe("stand-in", tmp_path, monkeypatch)
