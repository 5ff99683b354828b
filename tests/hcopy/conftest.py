import os

import pytest

from fetools.commands import hcopy as command


@pytest.fixture
def hcopy(tmp_path, monkeypatch, capfd):
    """Runs hcopy in this process, in a scratch folder. Returns its status and lines of stderr.

    `config` is written to a file and passed with -C.
    """
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name == "HCONFIG" or name.endswith("FILTER"):
            monkeypatch.delenv(name)

    def run(*arguments, config=None):
        if config is not None:
            (tmp_path / "config").write_text(config)
            arguments = ("-C", tmp_path / "config", *arguments)
        status = command.run([str(argument) for argument in arguments])
        run.stdout, errors = capfd.readouterr()
        # Many tests put a setting after a config that already has it.
        return status, [line for line in errors.splitlines() if " overrides line " not in line]

    return run
