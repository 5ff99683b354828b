"""HDMFCC as hcopy's TARGETKIND."""

import numpy as np
import pytest
from support import run, speech_like, write_wav

from fetools.frontends.hdmfcc import Hdmfcc, HdmfccOptions
from htk_io import read_parameters


@pytest.mark.parametrize(("kind", "order", "width"), [("HDMFCC", 0, 12), ("HDMFCC_D_A", 2, 38)])
def test_hcopy_leaves_the_static_energy_out(tmp_path, kind, order, width):
    write_wav(tmp_path / "a.wav", speech_like())
    (tmp_path / "config").write_text(f"SOURCEFORMAT = WAV\nTARGETKIND = {kind}\n")
    run("hcopy", "-C", "config", "a.wav", "a.htk", cwd=tmp_path)
    written = read_parameters(tmp_path / "a.htk")
    options = HdmfccOptions(dither=0, htk_compat=True, delta_order=order)
    assert str(written.kind) == "USER" and written.data.shape == (48, width)
    np.testing.assert_allclose(written.data, Hdmfcc(8000, options)(speech_like()), atol=1e-5)
