"""The wheel works by itself, away from the checkout."""

import os
import subprocess
import sys

import numpy as np
from support import ROOT, run, write_corpus, write_wav

from fetools.cli import COMMANDS


def test_every_command_has_a_launcher():
    assert {path.name for path in (ROOT / "bin").iterdir()} == {"fetools", *COMMANDS}


def test_the_wheel(tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT, timeout=600)
    run(sys.executable, "-m", "venv", tmp_path / "env")
    programs = tmp_path / "env/bin"
    run(programs / "pip", "install", "--no-compile", *tmp_path.glob("*.whl"), timeout=600)
    write_corpus(tmp_path)
    write_wav(tmp_path / "noise.wav", np.random.default_rng(0).normal(0, 100, 8000))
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

    for name in COMMANDS:
        answer = call(name if name == "hcopy" else f"{name} --help")
        assert answer.returncode == 0 and name in answer.stdout + answer.stderr, answer.stderr
    job = call("""compute-mfdwc --delta-order=1 scp:wav.scp ark:feats &&
                  remove-noise noise.wav quieter.wav &&
                  train-hmm --num-mixtures=1 ark:feats text clean &&
                  apply-pmc --feature-type=mfdwc clean noise.wav noisy &&
                  fetools decode-hmm noisy ark:feats ark,t:-""")
    assert job.stdout == "utt0 a \nutt1 b \nutt2 c \n", job.stderr
    assert call("fetools copy-steps local").returncode == 0
    for step in ROOT.glob("egs/steps/*.sh"):
        copy = tmp_path / "local" / step.name
        assert copy.read_bytes() == step.read_bytes()
        assert os.access(copy, os.X_OK) == os.access(step, os.X_OK)
    assert "need matplotlib" in call("plot-feats ark:feats picture.png").stderr
