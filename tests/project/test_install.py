"""The wheel works by itself, away from the checkout."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import (
    ROOT,
    assert_close_by_column,
    load_ark,
    run,
    shell,
    speech_like,
    write_corpus,
    write_wav,
)

import fetools
from fetools.commands import COMMANDS

pytestmark = pytest.mark.xdist_group("install")


def test_every_command_has_a_launcher():
    assert {path.name for path in (ROOT / "bin").iterdir()} == {"fetools", *COMMANDS}


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """The bin/ of a new environment."""
    folder = tmp_path_factory.mktemp("env")
    run(sys.executable, "-m", "venv", folder)
    return folder / "bin"


def install(programs, source, env=None):
    run(programs / "pip", "uninstall", "--yes", "fetools-asr")
    words = "install", "--no-compile", "--no-cache-dir", source
    run(programs / "pip", *words, env=env, timeout=600)


def build_wheel(folder, env=None):
    """By way of the source archive, so that it must hold all that the build needs."""
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT, env=env, timeout=600)
    return next(folder.glob("*.whl"))


def commit_a_copy(folder):
    """The checkout as it stands, whether or not it is a repository."""
    left_out = shutil.ignore_patterns(".*", "*.so", "__pycache__", "exp", "build", "*.egg-info")
    shutil.copytree(ROOT, folder, symlinks=True, ignore=left_out)
    shell("git init -q; git add .; git -c user.name=x -c user.email= commit -qm copy", cwd=folder)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize(
    "route",
    [
        "wheel without a compiler",
        "git",
        pytest.param("git without a compiler", marks=pytest.mark.external),
    ],
)
def test_the_kernel_is_built_where_it_can_be(route, programs, wav_scp, tmp_path, compiled_kernel):
    env = {"CC": "no-such-compiler"} if "without" in route else {}
    source = commit_a_copy(tmp_path / "copy") if "git" in route else build_wheel(tmp_path, env)
    install(programs, source, env)
    alone = {"cwd": tmp_path, "env": {"PYTHONPATH": "", "FETOOLS_KERNEL": ""}}
    version = run(programs / "compute-mfcc", "--version", **alone).stdout.decode()
    assert ("numpy, as none was compiled" if env else "Kernel: compiled") in version
    run(programs / "compute-mfcc", f"scp:{wav_scp}", "ark:feats", **alone)
    expected = fetools.Mfcc(8000)(speech_like(), "utt0")
    assert_close_by_column(load_ark(tmp_path / "feats")["utt0"], expected, 1e-4)


def test_the_wheel(programs, tmp_path, compiled_kernel):
    install(programs, build_wheel(tmp_path))
    write_corpus(tmp_path)
    write_wav(tmp_path / "noise.wav", np.random.default_rng(0).normal(0, 100, 8000))
    shutil.copy(ROOT / "tests/data/faults/phone-formats/memo.m4a", tmp_path)
    (tmp_path / "text").write_text("utt0 a\nutt1 b\nutt2 c\n")

    def call(script):
        return subprocess.run(
            script,
            shell=True,
            cwd=tmp_path,
            env={"PATH": str(programs)},
            capture_output=True,
            text=True,
        )

    assert "Kernel: compiled" in call("fetools --version").stdout
    for name in COMMANDS:
        answer = call(name if name == "hcopy" else f"{name} --help")
        assert answer.returncode == 0 and name in answer.stdout + answer.stderr, answer.stderr
    job = call("""compute-mfdwc --delta-order=1 scp:wav.scp ark:feats &&
                  remove-noise memo.m4a quieter.flac &&
                  train-hmm --num-gaussians=1 ark:feats text clean &&
                  apply-pmc --feature-type=mfdwc --sample-frequency=8000 clean noise.wav noisy &&
                  fetools decode-hmm noisy ark:feats ark,t:-""")
    assert job.stdout == "utt0 a \nutt1 b \nutt2 c \n", job.stderr
    assert call("fetools copy-steps local").returncode == 0
    for step in ROOT.glob("fetools/steps/*.sh"):
        copy = tmp_path / "local" / step.name
        assert copy.read_bytes() == step.read_bytes()
        assert os.access(copy, os.X_OK) == os.access(step, os.X_OK)
    assert "need matplotlib" in call("plot-feats ark:feats picture.png").stderr
