"""What is ICEEMDAN's own. test_emd.py has what it shares with the rest of its family."""

import numpy as np
import PyEMD
import pytest
from numpy.testing import assert_allclose

from hbench_plugins.decomposers.ceemdan import CEEMDAN
from hbench_plugins.decomposers.iceemdan import ICEEMDAN

FLOW = np.random.default_rng(2).lognormal(2, 1, 201)


class ImprovedPeer(PyEMD.CEEMDAN):
    """With beta_progress=False, EMD-signal takes the paper's steps from the second IMF on. This adds the first."""

    def _eemd(self, values, *_, **__):
        noises = [self.epsilon * modes[0] / modes[0].std() for modes in self.all_noise_EMD]
        local_means = [self.emd(values + noise, max_imf=1)[-1] for noise in noises]
        return [values - np.mean(local_means, axis=0)]


@pytest.mark.parametrize(("n", "noise", "seed"), [(201, 0.2, 0), (201, 0.005, 1), (64, 0.2, 2), (30, 0.5, 3)])
def test_the_components_are_those_of_emd_signal_with_the_papers_first_step(n, noise, seed):
    expected = ImprovedPeer(6, epsilon=noise, parallel=False, seed=seed, beta_progress=False).ceemdan(FLOW[:n])
    assert_allclose(ICEEMDAN(trials=6, noise=noise, seed=seed).decompose(FLOW[:n]), expected, atol=1e-9)


def test_the_first_imf_is_that_of_ceemdan_without_the_mean_of_the_noise():
    whites = np.random.RandomState(0).standard_normal((4, len(FLOW)))
    fastest = [PyEMD.EMD().emd(white)[0] for white in whites]
    mean_noise = 0.2 * FLOW.std() * np.mean([mode / mode.std() for mode in fastest], axis=0)
    improved, plain = (method(trials=4).decompose(FLOW)[0] for method in (ICEEMDAN, CEEMDAN))
    assert_allclose(improved, plain - mean_noise, atol=1e-9)


def test_the_unit_of_the_record_does_not_matter():
    method = ICEEMDAN(trials=5)
    assert_allclose(method.decompose(FLOW * 1e-9) * 1e9, method.decompose(FLOW), atol=1e-9)


def test_a_trend_ends_up_in_the_residual_whatever_the_noise():
    ramp = np.arange(10.0)
    assert_allclose(ICEEMDAN(imfs=2, noise=5).decompose(ramp), [np.zeros(10), np.zeros(10), ramp], atol=1e-12)
