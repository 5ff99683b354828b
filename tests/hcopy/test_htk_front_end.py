"""HCopy's mathematics as a library."""

import numpy as np
import pytest
from scipy.linalg import solve_toeplitz

from fetools import HtkCoder
from fetools.dsp import lpc
from fetools.errors import FetoolsError
from fetools.hcopy.coding.dither import Dither
from htk_io import parse_config

SAMPLES = np.random.default_rng(1).normal(0, 1000, 400_000).astype(np.int16)


def coder(kind, settings=""):
    return HtkCoder(
        parse_config(f"TARGETRATE = 100000 TARGETKIND = {kind} {settings}".encode()), 8000
    )


@pytest.mark.parametrize("kind", ["MFCC_0_D_A", "PLP_0_D", "LPC_D"])
def test_long_audio_has_no_seams(kind):
    whole, part = coder(kind)(SAMPLES), coder(kind)(SAMPLES[4000 * 80 : 4200 * 80])
    np.testing.assert_allclose(whole[4010:4150], part[10:150], atol=1e-4)


@pytest.mark.parametrize("power", "TF")
@pytest.mark.parametrize("kind", ["MFCC_0", "MFCC_E", "MFCC_0_E", "FBANK", "FBANK_E"])
def test_the_linear_map_gives_the_features(kind, power):
    front_end, samples = coder(kind, f"ENORMALISE = F USEPOWER = {power}").front_end, SAMPLES[:2000]
    mapped = front_end.log_bands(samples) @ front_end.linear_map().forward.T
    np.testing.assert_allclose(mapped, front_end(samples), atol=2e-4)


@pytest.mark.parametrize(
    ("kind", "cause"), [("PLP_0", "not a linear"), ("MFCC", "no level"), ("MFCC_E", "ENORMALISE")]
)
def test_kinds_without_a_linear_map(kind, cause):
    with pytest.raises(FetoolsError, match=cause):
        coder(kind).front_end.linear_map()


def test_dither_is_drand48_across_blocks():
    state, expected = 12345 << 16 | 0x330E, []
    for _ in range(12):
        state = (state * 0x5DEECE66D + 11) % 2**48
        expected.append((2 * state / 2**48 - 1) * 3)
    dither = Dither(3, 8)
    drawn = [dither.added_to(np.zeros(count), done) for done, count in ((0, 8), (8, 1), (9, 3))]
    np.testing.assert_allclose(np.concatenate(drawn), expected, atol=1e-6)


def test_prediction_solves_the_normal_equations_and_its_forms_convert():
    lags = lpc.autocorrelation(SAMPLES[:600].reshape(3, 200), 8)
    predictors, reflections, error = lpc.levinson(lags)
    np.testing.assert_allclose(predictors, [-solve_toeplitz(row[:-1], row[1:]) for row in lags])
    np.testing.assert_allclose(error, lags[:, 0] + (predictors * lags[:, 1:]).sum(axis=1))
    np.testing.assert_allclose(lpc.predictors_to_reflections(predictors), reflections)
    np.testing.assert_allclose(lpc.reflections_to_predictors(reflections), predictors)
    cepstra = lpc.predictors_to_cepstra(predictors, 12)
    spectrum = abs(np.fft.rfft(np.insert(predictors, 0, 1, axis=1), 1024))
    np.testing.assert_allclose(cepstra, np.fft.irfft(-2 * np.log(spectrum))[:, 1:13], atol=1e-9)
    np.testing.assert_allclose(lpc.cepstra_to_predictors(cepstra[:, :8]), predictors)


def test_float32_lags_round_as_a_plain_loop_does():
    frames = SAMPLES[:400].reshape(2, 200).astype(np.float32) * np.float32(0.37)
    total = np.float32(0)
    for product in frames[0, :-1] * frames[0, 1:]:
        total += product
    assert [lpc.autocorrelation(frames[:n], 1, np.float32)[0, 1] for n in (1, 2)] == [total] * 2
