"""Which numbers are codes for a missing value, and which are values."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hbench
from data.writing import NAN, check, read


def read_values(values):
    return hbench.read(pd.Series(values, pd.date_range("2000", periods=len(values)))).iloc[:, 0].to_numpy()


@given(st.integers(0, 999), st.sampled_from([-1, -9.9, -50, -100, -777, -32768]), st.sampled_from([0.05, 3, 400]))
def test_a_repeated_negative_constant_below_a_flow_is_missing(seed, code, size):
    random = np.random.default_rng(seed)
    flow = size * (1 + random.gamma(1, 1, 400)).round(3)
    gaps = np.isin(np.arange(400), random.choice(np.arange(1, 399), 6, replace=False))
    np.testing.assert_array_equal(read_values(np.where(gaps, code, flow)), np.where(gaps, NAN, flow))


@given(st.integers(0, 999), st.sampled_from([0, 1, 2]), st.integers(1, 60))
def test_a_level_that_dips_below_zero_keeps_every_value(seed, decimals, depth):
    level = np.random.default_rng(seed).normal(0, 1, 400).cumsum()
    level = (level - level.min() - depth / 10).round(decimals)
    np.testing.assert_array_equal(read_values(level), level)


def test_a_code_is_found_in_a_river_that_is_mostly_dry():
    np.testing.assert_array_equal(read_values([0, -100, -100, 0, 0, 450, 0]), [0, NAN, NAN, 0, 0, 450, 0])


def test_a_tidal_flow_keeps_every_value():
    flow = (40 + 140 * np.sin(np.arange(600) * np.pi / 6)).round()  # -100 comes with every tide
    np.testing.assert_array_equal(read_values(flow), flow)


@pytest.mark.parametrize("odd_values", [[-100], [-100, -100, -0.2, -0.1, -0.3, -0.4]])
def test_a_doubtful_code_is_kept_with_a_warning(caplog, odd_values):
    values = [*np.arange(30) / 10, *odd_values, 1]
    np.testing.assert_array_equal(read_values(values), values)
    assert "--missing -100" in caplog.text


@pytest.mark.parametrize(
    ("comment", "values"),
    [
        ("# missing values are given as -777", [1, NAN, 12, 9999]),
        ("# NODATA_value: 9999.", [1, -777, 12]),
        ("# missing values: 12", [1, -777, 12, 9999]),
    ],
)
def test_a_code_that_the_header_declares_is_missing(comment, values):
    rows = "".join(f"2000-01-0{day},{value}\n" for day, value in enumerate([1, -777, 12, 9999], 1))
    check(read(f"{comment}\ndate,Q\n{rows}"), "2000", "D", values)


@pytest.mark.parametrize(
    ("code", "small_negatives"), [(-100, [-1, -2]), (-100, [-0.1, -0.2, -0.3, -0.4]), (-0.999, []), (1e20, [])]
)
def test_an_evident_code_is_missing_and_small_negatives_stay(code, small_negatives):
    flows = [*(500 + np.arange(40) * 1.5), *small_negatives]
    np.testing.assert_array_equal(read_values([*flows, *[code] * 6, 510]), [*flows, *[NAN] * 6, 510])


@pytest.mark.parametrize("code", [999999, 9999.99, 8888, -0.01])
def test_an_unusual_code_is_kept_with_a_warning(caplog, code):
    values = [*(20 + np.arange(40) / 2), *[code] * 6, 21]
    np.testing.assert_array_equal(read_values(values), values)
    assert f"--missing {code}" in caplog.text


@pytest.mark.parametrize(("code", "words"), [(-777, "= missing"), (9999.99, "indicates missing data")])
def test_a_declaration_may_start_with_its_code(code, words):
    check(
        read(f"# {code} {words}\ndate,Q\n2000-01-01,-3\n2000-01-02,{code}\n2000-01-03,4\n"), "2000", "D", [-3, NAN, 4]
    )
    check(read(f"# {code} {words}\nQ\n-3\n{code}\n4\n", step="daily"), "2000", "D", [-3, NAN, 4])
