"""The paper's own bands, at 8 kHz: to 1, 2 and 4 kHz."""

import numpy as np
import pytest
from support import load_ark, refusal, shell, write_corpus

import fetools


@pytest.mark.parametrize("split", ["wavelet", "fft"])
@pytest.mark.parametrize(("hertz", "band"), [(300, 1), (700, 1), (1500, 2), (3000, 3)])
def test_a_tone_lies_in_its_band(hertz, band, split):
    tone = 1000 * np.sin(2 * np.pi * hertz * np.arange(4000) / 8000)
    options = {"static_energy": True, "centre_columns": False, "band_split": split}
    streams = fetools.Subband(8000, num_bands=3, **options).streams(tone)
    energies = np.exp([stream[:, 0].mean() for stream in streams[1:]])
    assert len(energies) == 3 and energies[band - 1] > 0.99 * energies.sum()


def test_the_upper_two_are_those_of_four_bands():
    noise = 1000 * np.random.default_rng(0).standard_normal(4000)
    three, four = (fetools.Subband(8000, num_bands=n).streams(noise) for n in (3, 4))
    assert np.allclose(three[2:], four[3:], atol=1e-3)


def test_the_three_commands_agree(tmp_path):
    write_corpus(tmp_path)
    shell(
        "compute-subband-feats --num-bands=3 scp:wav.scp 'ark:{band}.ark'\n"
        "compute-subband-weights --num-bands=3 --recipe=paper scp:wav.scp ark:w.ark\n"
        "fuse-subband-scores --num-bands=3 --weights=ark:w.ark 'ark:cat 1.ark #{band}|' ark:f.ark",
        cwd=tmp_path,
    )
    assert (tmp_path / "3.ark").exists() and not (tmp_path / "4.ark").exists()
    for key, weights in load_ark(tmp_path / "w.ark").items():
        assert len(weights) == 4 and weights[0] == 0
        assert np.allclose(
            *(load_ark(tmp_path / name)[key] for name in ("f.ark", "1.ark")), atol=1e-4
        )
    words = "--num-bands=3", "--band=4", "scp:wav.scp", "ark:x.ark"
    assert "more than --num-bands" in refusal("compute-subband-feats", *words, cwd=tmp_path)
