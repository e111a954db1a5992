import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa import seasonal

import hbench
from hbench_plugins.decomposers.stl import STL
from support import flow


def by_statsmodels(values, period, **settings):
    parts = seasonal.STL(np.array(values), period, **settings).fit()
    return np.stack([parts.trend, parts.seasonal, parts.resid])


@given(st.integers(2, 30), st.integers(0, 150), st.sampled_from([3, 7, 13, 51]), st.none() | st.integers(16, 120))
def test_any_period_and_widths_give_the_components_of_statsmodels(period, extra, width, half_trend):
    values, trend = flow(2 * period + extra).to_numpy(), half_trend and 2 * half_trend + 1
    expected = by_statsmodels(values, period, seasonal=width, trend=trend)
    np.testing.assert_allclose(STL(period, width, trend or "auto").decompose(values), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("steps", "period", "settings"),
    [(6000, 2, {}), (150, 12, {"robust": True}), (60, 12, {"trend": 4001})],
    ids=["so long that loess fits levels", "robust", "too wide for the compiled loop"],
)
def test_so_do_the_rarer_cases(steps, period, settings):
    values = flow(steps).to_numpy()
    expected = by_statsmodels(values, period, **settings)
    np.testing.assert_allclose(STL(period, **settings).decompose(values), expected, atol=1e-9)


def test_a_line_is_parted_from_a_wave():
    steps = np.arange(120)
    line, wave = 5 + 0.1 * steps, np.sin(2 * np.pi * steps / 12)
    np.testing.assert_allclose(hbench.decompose(line + wave, "stl"), [line, wave, 0 * line], atol=1e-6)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("stl:seasonal=8", "odd, such as 9"),
        ("stl:trend=11", "above period=12, such as 13"),
        ("stl:period=365", "which needs 730"),
    ],
)
def test_bad_settings_are_refused_with_good_ones(spec, message):
    with pytest.raises(hbench.InputError, match=message):
        hbench.decompose(flow(), spec)
