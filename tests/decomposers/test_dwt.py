"""The DWT, and what it shares with the MODWT."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hbench_plugins.decomposers.dwt import DWT
from hbench_plugins.decomposers.modwt import MODWT

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

FLOW = np.random.default_rng(3).gamma(2, 5, 1500)
FLOW.flags.writeable = False
WAVELETS = pywt.wavelist(kind="discrete")
both = pytest.mark.parametrize("factory", [DWT, MODWT])


def test_haar_gives_the_half_differences_and_the_mean():
    assert_allclose(DWT("haar", 2).decompose([1, 3, 8, 4]), [[-1, 1, 2, -2], [-2, -2, 2, 2], [4, 4, 4, 4]])


@pytest.mark.parametrize("mode", pywt.Modes.modes)
@pytest.mark.parametrize("n", [9, 200, 201, 203])
def test_the_components_are_pywavelets_multiresolution_analysis_at_odd_and_even_lengths(mode, n):
    with warnings.catch_warnings(action="ignore"):
        expected = pywt.mra(FLOW[:n].copy(), "db10", 3, transform="dwt", mode=mode)[::-1]
    assert_allclose(DWT(level=3, mode=mode).decompose(FLOW[:n]), expected, atol=1e-9)


@both
def test_the_components_of_every_wavelet_add_up(factory):
    for wavelet in WAVELETS:
        assert_allclose(factory(wavelet, 2).decompose(FLOW[:101]).sum(axis=0), FLOW[:101], atol=1e-10)


@both
@pytest.mark.parametrize(("n", "level"), [(5, 1), (99, 1), (100, 2), (999, 2), (1000, 3)])
def test_auto_is_the_whole_part_of_log10_n(factory, n, level):
    assert factory(level="auto").learn(FLOW[:n]) == {"level": level}
    assert factory(level="auto").decompose(FLOW[:n]).shape == (level + 1, n)


def test_the_level_stays_that_of_the_training_period_as_the_record_passes_a_power_of_ten():
    learned = replace(DWT(), **DWT().learn(FLOW[:900]))
    assert learned == DWT("db10", 2)
    assert learned.learn(FLOW) == {}
    assert {len(learned.decompose(FLOW[:n])) for n in (8, 999, 1000, 1500)} == {3}


@both
def test_tails_refuse_a_level_that_is_not_fixed(factory):
    with pytest.raises(ValueError, match="Set level"):
        factory(level="auto").tails(FLOW, np.array([[0, 50]]), 3)


@both
@pytest.mark.parametrize("wavelet", ["db99", "morl", ""])
def test_an_unknown_or_continuous_wavelet_is_answered_with_the_choices(factory, wavelet):
    with pytest.raises(ValueError, match="Choose from haar, db1 to db38"):
        factory(wavelet)


@both
@pytest.mark.parametrize("n", [1, 2, 7, 64])
@pytest.mark.parametrize("constant", [0.0, 3.3])
def test_a_constant_has_no_details(factory, n, constant):
    expected = np.outer([0, 0, 0, constant], np.ones(n))
    assert_allclose(factory("db10", 3).decompose(np.full(n, constant)), expected, atol=1e-12)


@pytest.mark.parametrize("mode", pywt.Modes.modes)
def test_every_mode_takes_a_series_shorter_than_its_levels(mode):
    for n in range(1, 10):
        assert_allclose(DWT("haar", 4, mode).decompose(FLOW[:n]).sum(axis=0), FLOW[:n])


@pytest.mark.parametrize("mode", pywt.Modes.modes)
@pytest.mark.parametrize(("wavelet", "level"), [("haar", 1), ("db10", 2), ("bior3.5", 3), ("sym4", 6)])
def test_tails_match_the_whole_transform_at_every_phase(wavelet, level, mode):
    method = DWT(wavelet, level, mode)
    spans = np.array([[0, stop] for stop in [*range(8, 200, 5), *range(1436, 1501)]])
    expected = [method.decompose(FLOW[:stop])[:, -7:] for _, stop in spans]
    assert_allclose(method.tails(FLOW, spans, 7), expected, atol=1e-9)


@both
@given(
    wavelet=st.sampled_from(WAVELETS),
    level=st.integers(1, 3),
    window=st.integers(12, 700),
    tail=st.integers(1, 12),
    stop=st.integers(700, 1400),
)
def test_a_tail_depends_on_its_own_span_alone(factory, wavelet, level, window, tail, stop):
    method = factory(wavelet, level)
    stops = stop + np.arange(20)
    row = method.tails(FLOW, np.column_stack([stops - window, stops]), tail)[0]
    assert_allclose(row, method.decompose(FLOW[stop - window : stop])[:, -tail:], atol=1e-9)
    masked = np.full(len(FLOW), np.nan)
    masked[stop - window : stop] = FLOW[stop - window : stop]
    assert_array_equal(row, method.tails(masked, np.array([[stop - window, stop]]), tail)[0])
