import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import hbench
from support import flow

FLOW = np.array([4, 3.5, 12, 30, 18, 9, 6, 4.2, 3.1, 7, 5, 3])
# From the package baseflow 0.1.0: LH(FLOW), which makes two passes, and Eckhardt(FLOW, 0.8 * FLOW, 0.98, 0.8).
LYNE_HOLLICK = [3.51875, 3.5, 3.81875, 3.895351, 3.739638, 3.492645, 3.246881, 3.096628, 3.05176, 3.04192, 3.016979, 3]
ECKHARDT = [3.2, 3.162963, 3.758985, 5.633153, 6.444898, 6.514815, 6, 4.2, 3.1, 3.331481, 3.393381, 3]


@pytest.mark.parametrize(("settings", "expected"), [("passes=2", LYNE_HOLLICK), ("method=eckhardt", ECKHARDT)])
def test_the_baseflow_is_that_of_the_baseflow_package(settings, expected):
    np.testing.assert_allclose(hbench.decompose(FLOW, f"baseflow:{settings}")[0], expected, atol=1e-6)


def test_while_the_flow_rises_the_quickflow_is_lyne_and_hollicks_linear_filter():
    rising = np.cumsum(flow().to_numpy())
    expected = lfilter([(1 + 0.9) / 2], [1, -0.9], np.diff(rising, prepend=rising[0]))
    np.testing.assert_allclose(hbench.decompose(rising, "baseflow:alpha=0.9")[1], expected, atol=1e-9)


def test_the_third_pass_runs_forward_over_the_second():
    expected = hbench.decompose(LYNE_HOLLICK, "baseflow")[0]
    np.testing.assert_allclose(hbench.decompose(FLOW, "baseflow:passes=3")[0], expected, atol=1e-6)


def test_eckhardts_share_of_a_steady_flow_is_bfi_max():
    found = hbench.decompose(np.full(50, 8.0), "baseflow:method=eckhardt:bfi_max=0.25:alpha=0.9")
    np.testing.assert_allclose(found, [[2] * 50, [6] * 50])


@given(st.lists(st.floats(-1e6, 1e6), min_size=1), st.sampled_from(["passes=1", "passes=3", "method=eckhardt"]))
def test_quickflow_is_never_negative_and_the_two_add_up(values, settings):
    baseflow, quickflow = hbench.decompose(values, f"baseflow:{settings}")
    assert (quickflow >= 0).all()
    np.testing.assert_allclose(baseflow + quickflow, values, atol=1e-8)


@pytest.mark.parametrize(
    ("settings", "message"), [("method=eckhardt:passes=3", "has one pass"), ("bfi_max=0.5", "Add method=eckhardt")]
)
def test_a_setting_of_the_other_filter_is_refused(settings, message):
    with pytest.raises(hbench.InputError, match=message):
        hbench.decompose(FLOW, f"baseflow:{settings}")
