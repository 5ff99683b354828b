import shutil

import pytest


@pytest.fixture(scope="session")
def encoders():
    if not (shutil.which("ffmpeg") and shutil.which("sox")):
        pytest.skip("ffmpeg and sox are not installed")


@pytest.fixture(autouse=True)
def always_in_own_folder(in_own_folder):
    pass
