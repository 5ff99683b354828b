"""A target that replaces nothing is written by a quicker route, which must be as safe."""

import errno
import os
import sys

import pytest
from support import refusal, speech_like

import fetools
import htk_io

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has that route")

CONFIG = b"TARGETKIND = MFCC_0_D_A  TARGETRATE = 100000"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fetools.write_audio("in.wav", speech_like(1, 8000), 8000)
    (tmp_path / "config").write_bytes(CONFIG)


def copy(target):
    fetools.copy_htk_files([("in.wav", target)], "config")
    with open(target, "rb") as file:
        return file.read(), os.stat(target).st_mode


@pytest.mark.parametrize("umask", [0o077, 0o022, 0])
def test_both_routes_give_the_same_file(monkeypatch, umask):
    def no_links(*arguments, **keywords):
        raise OSError(errno.EOPNOTSUPP, "as on a network's file system")

    earlier = os.umask(umask)
    try:
        with monkeypatch.context() as patch:
            if umask:  # a file that all may write takes the usual route
                patch.delattr(os, "replace")
            quick = copy("quick")
        monkeypatch.setattr(os, "link", no_links)
        assert copy("usual") == quick and quick[1] & 0o777 == 0o666 & ~umask
    finally:
        os.umask(earlier)
    assert sorted(os.listdir()) == ["config", "in.wav", "quick", "usual"]


def test_a_link_to_a_missing_file_stays_a_link():
    os.symlink("real", "link")
    copy("link")
    assert os.path.islink("link") and htk_io.read_parameters("real").data.shape == (98, 39)


def test_a_recording_that_appears_meanwhile_is_kept(monkeypatch):
    def write(*arguments, write=os.write):
        monkeypatch.setattr(os, "write", write)
        fetools.write_audio("out.wav", speech_like(1, 8000), 8000)
        return write(*arguments)

    monkeypatch.setattr(os, "write", write)
    with pytest.raises(fetools.FetoolsError, match="holds audio"):
        copy("out.wav")
    assert len(fetools.read_audio("out.wav").samples) == 8000


def test_a_full_disk_leaves_no_part():
    script = "trap '' XFSZ; ulimit -f 4; hcopy -C config in.wav out"
    assert "cannot write to 'out'" in refusal("bash", "-c", script)
    assert sorted(os.listdir()) == ["config", "in.wav"]
