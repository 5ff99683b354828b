import shutil

import pytest


@pytest.fixture(scope="session")
def encoders():
    if not (shutil.which("ffmpeg") and shutil.which("sox")):
        pytest.skip("ffmpeg and sox are not installed")


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
