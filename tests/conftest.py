import os
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # tests already run side by side
pytest.register_assert_rewrite("support")

import awkward_inputs  # noqa: E402
from support import environment, prepare_digits, write_corpus  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Under .ci/run, a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("FETOOLS_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"nothing may be skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def test_data():
    """The folder of real speech and noise, and of other people's files."""
    if not os.environ.get("FETOOLS_TEST_DATA"):
        pytest.skip("FETOOLS_TEST_DATA is not set")
    return Path(os.environ["FETOOLS_TEST_DATA"]).resolve()


@pytest.fixture(scope="session")
def kaldi():
    """Real Kaldi's programs are on the PATH that `run` uses."""
    if not shutil.which("compute-mfcc-feats", path=environment()["PATH"]):
        pytest.skip("Kaldi is not installed")


@pytest.fixture(scope="session")
def compiled_kernel():
    if not find_spec("fetools.dsp._kernel"):
        pytest.skip("the kernel was not compiled")


@pytest.fixture(params=["compiled", "numpy"])
def either_kernel(request, monkeypatch):
    if request.param == "compiled":
        request.getfixturevalue("compiled_kernel")
    monkeypatch.setenv("FETOOLS_KERNEL", "numpy" if request.param == "numpy" else "")


@pytest.fixture(scope="session", params=["synthetic", "recorded"])
def awkward(request, tmp_path_factory):
    """A folder of files as users really bring them, in audio/, kaldi/ and htk/."""
    if request.param == "recorded":
        return request.getfixturevalue("test_data") / "inputs"
    return awkward_inputs.build(tmp_path_factory.mktemp("awkward"))


@pytest.fixture
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def in_corpus_folder(in_own_folder, tmp_path):
    write_corpus(tmp_path)


@pytest.fixture
def wav_scp(tmp_path):
    """Three synthetic utterances at 8 kHz."""
    return write_corpus(tmp_path / "corpus")


@pytest.fixture(scope="session")
def few_sources(test_data, tmp_path_factory):
    """The digits of three speakers, and a folder of one noise, for the slowest recipes."""
    speech, noise = (tmp_path_factory.mktemp(name) for name in ("speech", "noise"))
    for path in test_data.glob("data/fsdd/recordings/*_[gjl]*_*"):
        (speech / path.name).symlink_to(path)
    (noise / "pink.wav").symlink_to(test_data / "data/noise/pink.wav")
    return speech, noise


@pytest.fixture(scope="session")
def digits(test_data, tmp_path_factory):
    """A cut-down digit task: 600 files in train/, and 120 in clean/ and in each <noise>_0/."""
    sources = test_data / "data/fsdd", test_data / "data/noise"
    return prepare_digits(sources, tmp_path_factory.mktemp("digits"))
