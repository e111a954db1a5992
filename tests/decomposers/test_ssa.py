import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

import hbench
from hbench_plugins.decomposers.ssa import SSA


def river(n, seed=0):
    noise = np.random.default_rng(seed).gamma(2, 5, n)
    return 30 + 20 * np.sin(np.arange(n) / 2) + noise


@pytest.mark.parametrize(
    ("n", "window", "groups", "theirs"),
    [
        (500, 12, None, None),
        (201, 7, None, None),
        (12, 12, None, None),
        (17, 12, None, None),
        (40, 2, None, None),
        (300, 12, 5, 5),
        (300, 7, "1/2-3/4+6", [[0], [1, 2], [3, 5], [4, 6]]),
        (300, 4, "3-4/1/2", [[2, 3], [0], [1]]),
    ],
)
def test_components_match_pyts(n, window, groups, theirs):
    from pyts.decomposition import SingularSpectrumAnalysis

    values = river(n)
    expected = SingularSpectrumAnalysis(window, theirs).transform(values[None])[0]
    assert_allclose(SSA(window, groups).decompose(values), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("window", [3, 12, 40, 150])
def test_the_small_components_of_a_lake_level_stay_accurate(window):
    """The reference is an SVD of the trajectory matrix itself, which does not square the level."""
    level = 395 + 0.5 * np.sin(np.arange(2000) / 58) + np.random.default_rng(1).normal(0, 0.005, 2000).cumsum()
    left, singular, right = np.linalg.svd(sliding_window_view(level, window).T, full_matrices=False)
    counts = np.convolve(np.ones(window), np.ones(right.shape[1]))
    expected = [size * np.convolve(u, v) / counts for u, size, v in zip(left.T, singular, right, strict=True)]
    assert_allclose(SSA(window).decompose(level), expected, rtol=0, atol=1e-9)


@given(window=st.integers(2, 15), extra=st.integers(0, 60), seed=st.integers(0, 99), data=st.data())
def test_components_add_up_to_the_series(window, extra, seed, data):
    values, groups = river(window + extra, seed), data.draw(st.integers(1, window))
    components = SSA(window, groups).decompose(values)
    assert len(components) == groups
    assert_allclose(components.sum(axis=0), values, rtol=1e-12)


@given(window=st.integers(2, 12), tail=st.integers(1, 20), level=st.sampled_from([0, 3000]), data=st.data())
def test_a_tail_depends_on_its_own_span_alone(window, tail, level, data):
    values, ssa, shortest = level + river(120), SSA(window), max(window, tail)
    stops = sorted(data.draw(st.lists(st.integers(shortest, 120), min_size=1, max_size=6)))
    spans = np.array([[data.draw(st.integers(0, stop - shortest)), stop] for stop in stops])
    for (start, stop), row in zip(spans, ssa.tails(values, spans, tail), strict=True):
        assert_array_equal(row, ssa.tails(values[start:stop].copy(), np.array([[0, stop - start]]), tail)[0])
        assert_allclose(row, ssa.decompose(values[start:stop])[:, -tail:], rtol=0, atol=1e-10)


@pytest.mark.parametrize("window", [None, 400])
def test_stepwise_rows_are_the_same_in_every_batch(window):
    values = river(2500)
    tails = hbench.stepwise(values, "ssa:groups=1/2-3", start=400, tail=7, window=window, jobs=1)
    for stop in range(400, 2501, 105):
        span = np.array([[stop - window if window else 0, stop]])
        assert_array_equal(tails[stop - 400], SSA(groups="1/2-3").tails(values, span, 7)[0])


@pytest.mark.parametrize("level", [0.0, 395.25])
def test_a_constant_is_all_in_the_first_component(level):
    components = SSA(5).decompose(np.full(30, level))
    assert_allclose(components[0], level)
    assert_allclose(components[1:], 0, atol=1e-11)


def test_a_series_shorter_than_the_window_is_refused():
    with pytest.raises(hbench.InputError, match="at least 12 values, but got 11"):
        SSA(12).decompose(river(11))


@pytest.mark.parametrize(
    ("groups", "message"),
    [(7, "1 to 6"), ("0", "1 to 6"), ("1-3/3", "twice"), ("1/7", '"7"'), ("3-2", "rising"), ("trend", "1/2-3")],
)
def test_bad_groups_are_refused_with_the_reason(groups, message):
    with pytest.raises(ValueError, match=message):
        SSA(6, groups)
