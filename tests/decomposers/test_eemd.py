import numpy as np
import PyEMD
from numpy.testing import assert_allclose, assert_array_equal

from hbench_plugins.decomposers.eemd import EEMD

FLOW = np.random.default_rng(1).lognormal(2, 1, 200)


def emd_signal(trials, seed, **options):
    peer = PyEMD.EEMD(trials, noise_width=0.2 * FLOW.std() / np.ptp(FLOW), parallel=False, **options)
    peer.noise_seed(seed)
    return peer


def test_the_imfs_are_those_of_emd_signal_in_one_process_with_the_same_seed():
    imfs = EEMD(trials=8, seed=5).decompose(FLOW)[:-1]
    assert len(imfs) >= 4
    assert_allclose(imfs, emd_signal(8, 5).eemd(FLOW)[: len(imfs)], atol=1e-9)


def test_auto_keeps_the_imfs_that_every_trial_has_and_further_ones_count_a_missing_trial_as_zero():
    peer = emd_signal(12, 0, separate_trends=True)
    peer.eemd(FLOW)
    *imfs, _trends = peer.all_imfs.values()
    shared = sum(len(trials) == 12 for trials in imfs)
    assert shared < len(imfs)
    assert EEMD(trials=12).learn(FLOW) == {"imfs": shared}
    expected = [trials.sum(axis=0) / 12 for trials in imfs]
    assert_allclose(EEMD(imfs=len(imfs), trials=12).decompose(FLOW)[:-1], expected, atol=1e-9)


def test_the_noise_is_a_fraction_of_the_standard_deviation_and_not_of_the_range():
    step = np.repeat([0.0, 10.0], 1000)  # the range is twice the standard deviation
    flat = slice(100, 600)  # where a single trial's IMFs are its noise
    noise = EEMD(imfs=5, trials=1).decompose(step)[:-1, flat].sum(axis=0)
    assert_allclose(noise.std(), 0.2 * 5, rtol=0.1)


def test_the_residual_cancels_the_noise_that_the_mean_leaves():
    assert np.abs(emd_signal(4, 0).eemd(FLOW).sum(axis=0) - FLOW).max() > 0.1
    assert_allclose(EEMD(trials=4).decompose(FLOW).sum(axis=0), FLOW, atol=1e-10)


def test_the_seed_alone_decides_the_noise_with_either_backend():
    for backend in ("numba", "pyemd"):
        method = EEMD(imfs=2, trials=3, seed=7, backend=backend)
        first = method.decompose(FLOW)
        assert_array_equal(method.decompose(FLOW), first)
        assert not np.allclose(EEMD(imfs=2, trials=3, seed=8, backend=backend).decompose(FLOW), first)


def test_the_defaults_are_those_of_the_tsdp_paper():
    assert EEMD() == EEMD(trials=100, noise=0.2)
