import numpy as np
import pytest
import pywt

from fetools.dsp.wavelet_filters import analysis_filters


@pytest.mark.parametrize("name", ["bior4.4", "db20", "db16"])
def test_the_filters_are_those_of_pywavelets(name):
    expected = pywt.Wavelet(name).filter_bank[:2]
    np.testing.assert_allclose(analysis_filters(name), expected, rtol=0, atol=1e-15)
