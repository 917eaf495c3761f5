import numpy as np
import pytest
from scipy.signal import dlsim, lfilter

from embouchure.kernels.dsp.state_space import LinearSystem


@pytest.mark.parametrize("size", [1, 7, 12, 20, 27])
def test_every_width_of_tile_agrees_with_scipy_at_any_block_size(size):
    random = np.random.default_rng(size)
    a, b = random.normal(size=(size, size)) / (2 * size), random.normal(size=(40, size, 2))
    inputs = random.normal(size=(2, 300))
    driving = [sum(lfilter(b[:, k, j], 1, inputs[j]) for j in range(2)) for k in range(size)]
    expected = dlsim((a, np.eye(size), a, np.eye(size), 1), np.transpose(driving))[1].T
    system = LinearSystem(a, b)
    system.prepare(48000)
    whole = system.run(inputs)
    np.testing.assert_allclose(whole, expected, atol=1e-11)
    system.reset()
    parts = [system.run(part) for part in np.split(inputs, [1, 4, 37, 130], axis=1)]
    assert np.array_equal(np.hstack(parts), whole)
