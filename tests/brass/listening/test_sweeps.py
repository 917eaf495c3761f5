import numpy as np
import pytest
from scipy.ndimage import maximum_filter1d

from embouchure.dsp.percentiles import percentiles
from embouchure.kernels.brass.listening.sweeps import running_maximum


@pytest.mark.parametrize("length", [1, 2, 9, 50])
def test_the_quick_statistics_agree_with_numpy_and_scipy(length):
    values = np.random.default_rng(length).normal(size=length)
    np.testing.assert_allclose(percentiles(values, 15, 100), np.percentile(values, [15, 100]))
    highs = maximum_filter1d(np.pad(values, 8, "edge"), 5, mode="nearest")
    for centre in (-3, 0, 3):
        found = running_maximum(values, centre - 2, centre + 2)
        assert np.array_equal(found, highs[8 + centre :][:length])
