import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hbench_plugins.decomposers.modwt import MODWT

FLOW = np.random.default_rng(4).gamma(2, 5, 512)


def test_haar_gives_differences_of_trailing_means():
    # The means of the last two values are 4, 6, 5, 6, 8, and those of the last four are 4, 5, 4.5, 6, 6.5.
    expected = [[0, 2, -3, 4, -2], [0, 1, 0.5, 0, 1.5], [4, 5, 4.5, 6, 6.5]]
    assert_allclose(MODWT("haar", 2).decompose([4, 8, 2, 10, 6]), expected)


@pytest.mark.parametrize("name", ["haar", "db4", "sym8"])
def test_the_smooth_is_that_of_the_stationary_transform_delayed_until_it_is_causal(name):
    wavelet = pywt.Wavelet(name)
    reversed_in_time = pywt.Wavelet(filter_bank=[taps[::-1] for taps in wavelet.filter_bank])  # swt uses g reversed
    reversed_in_time.orthogonal = True
    smooth = pywt.swt(FLOW, reversed_in_time, level=3, trim_approx=True, norm=True)[0]
    delay, reach = 7 * wavelet.dec_len // 2, 7 * (wavelet.dec_len - 1)
    assert_allclose(MODWT(name, 3).decompose(FLOW)[-1, reach:], np.roll(smooth, delay)[reach:], atol=1e-9)


@given(wavelet=st.sampled_from(pywt.wavelist(kind="discrete")), level=st.integers(1, 8), cut=st.integers(1, 511))
def test_no_bit_of_a_value_depends_on_later_values(wavelet, level, cut):
    method = MODWT(wavelet, level)
    altered = np.concatenate([FLOW[:cut], 1e9 * FLOW[cut:]])
    expected = method.decompose(FLOW[:cut])
    assert_array_equal(method.decompose(FLOW)[:, :cut], expected)
    assert_array_equal(method.decompose(altered)[:, :cut], expected)


def test_the_default_has_the_same_components_at_any_length():
    assert_array_equal(MODWT().decompose(FLOW)[:, :9], MODWT().decompose(FLOW[:9]))


def test_tails_are_bit_for_bit_those_of_windows_on_either_side_of_the_filters_reach():
    method = MODWT("db2", 3)  # reaches 21 values back
    spans = np.array([[start, 100] for start in range(96)])
    expected = [method.decompose(FLOW[start:stop])[:, -5:] for start, stop in spans]
    assert_array_equal(method.tails(FLOW, spans, 5), expected)
