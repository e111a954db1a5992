import numpy as np
import PyEMD
import pytest
from numpy.testing import assert_allclose

from hbench_plugins.decomposers.ceemdan import CEEMDAN

FLOW = np.random.default_rng(2).lognormal(2, 1, 201)


@pytest.mark.parametrize(("n", "noise", "seed"), [(201, 0.2, 0), (201, 0.005, 1), (64, 0.2, 2), (30, 0.5, 3)])
def test_the_components_are_those_of_emd_signal_with_the_same_seed(n, noise, seed):
    expected = PyEMD.CEEMDAN(6, epsilon=noise, parallel=False, seed=seed).ceemdan(FLOW[:n])
    assert_allclose(CEEMDAN(trials=6, noise=noise, seed=seed).decompose(FLOW[:n]), expected, atol=1e-9)


def test_the_unit_of_the_record_does_not_matter():
    method = CEEMDAN(trials=5)
    assert_allclose(method.decompose(FLOW * 1e-9) * 1e9, method.decompose(FLOW), atol=1e-9)


def test_a_trend_ends_up_in_the_residual():
    ramp = np.arange(10.0)
    assert_allclose(CEEMDAN(imfs=2, noise=0.01).decompose(ramp), [np.zeros(10), np.zeros(10), ramp], atol=1e-12)
