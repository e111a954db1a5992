from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter
from statsmodels.regression.linear_model import OLS

from hbench.contracts import Training
from hbench_plugins.decomposers.vmd import VMD
from hbench_plugins.selectors import hbench_selectors

pytestmark = pytest.mark.filterwarnings("error")

SELECTORS = hbench_selectors()


def training(series, max_lag, lead=1, target=None):
    """Channel 0 is the past of the target, and the others are covariates."""
    series = np.atleast_2d(series)
    lags = sliding_window_view(series[:, :-lead], max_lag, axis=1)[:, :, ::-1].transpose(1, 0, 2)
    values = series[0, max_lag - 1 + lead :] if target is None else target(lags)
    return Training(lags, values, series, np.arange(len(series)) > 0, lead)


def select(name, series, lead=1, target=None, **params):
    selector = SELECTORS[name](**params)
    return selector.select(training(series, selector.max_lag, lead, target))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def autoregression(weights, count=3000):
    return lfilter([1], [1, *np.negative(weights)], noise(count))


def test_fixed_gives_every_channel_seven_lags():
    assert select("fixed", noise(2, 30)) == [[1, 2, 3, 4, 5, 6, 7]] * 2


@pytest.mark.parametrize("name", SELECTORS)
@given(
    kinds=st.lists(st.sampled_from(["zero", "constant", "noise", "line", "flip", "spike"]), min_size=1, max_size=3),
    samples=st.sampled_from([1, 2, 3, 5, 10, 60]),
    lead=st.integers(1, 3),
)
def test_any_series_gets_valid_lags(name, kinds, samples, lead):
    selector = SELECTORS[name]()
    steps = np.arange(selector.max_lag - 1 + lead + samples, dtype=float)
    shapes = {
        "zero": 0 * steps,
        "constant": 0 * steps + 0.1,
        "noise": noise(len(steps)),
        "line": steps,
        "flip": steps % 2,
        "spike": 1.0 * (steps == len(steps) - 2),
    }
    chosen = selector.select(training([shapes[kind] for kind in kinds], selector.max_lag, lead))
    assert len(chosen) == len(kinds)
    assert any(chosen)
    assert all(lags == sorted(set(lags) & set(range(1, selector.max_lag + 1))) for lags in chosen)


@pytest.mark.parametrize("name", ["pacf", "pearson", "subset"])
def test_a_constant_channel_gets_no_lags_and_units_do_not_matter(name):
    series = np.array([autoregression([0.9, -0.6], 400), np.full(400, 0.1)])
    chosen = select(name, series)
    assert chosen[1] == []
    assert select(name, 1e-9 * series) == select(name, 1e6 * series + 1e8) == chosen


@pytest.mark.parametrize("method", ["burg", "ols", "ywm", "ywadjusted"])
def test_the_tsdp_rule_takes_all_lags_up_to_the_last_strong_one(method):
    assert select("pacf", autoregression([0, 0, 0, -0.7]), method=method) == [[1, 2, 3, 4]]


def test_the_band_rule_takes_only_lags_outside_the_band():
    assert select("pacf", autoregression([0, 0, 0.2]), rule="band", max_lag=5) == [[3]]


def test_a_channel_without_a_strong_lag_keeps_its_latest_value():
    assert select("pacf", [autoregression([0, 0.8]), autoregression([0, 0, 0.3])]) == [[1, 2], [1]]


def test_pacf_does_not_fit_rounding_errors():
    assert select("pacf", np.arange(200.0) % 2, rule="band") == [[1]]


def test_the_first_mode_at_huaxian_gets_the_three_lags_of_the_tsdp_paper(data_dir):
    record = pd.read_csv(next(data_dir.rglob("MonthlyRunoffWeiRiver.csv")))
    modes = VMD(k=8).decompose(record.loc[record["Time"] < "1999", "Huaxian"].to_numpy())
    assert select("pacf", modes)[0] == [1, 2, 3]


@pytest.mark.parametrize("lead", [1, 5])
def test_pearson_agrees_with_pandas(lead):
    flow = pd.Series(np.sin(np.arange(300) * np.pi / 6) + noise(300))
    target = flow[19 + lead :]
    expected = [lag for lag in range(1, 21) if abs(target.corr(flow.shift(lead + lag - 1))) > 0.2]
    assert 0 < len(expected) < 20
    assert select("pearson", flow.to_numpy(), lead) == [expected]


def test_pearson_falls_back_on_the_strongest_lag():
    chosen = select("pearson", noise(2, 500), target=lambda lags: lags[:, 0, 0] - 2 * lags[:, 1, 4], threshold=0.99)
    assert chosen == [[], [5]]


def correlated_channels(seed):
    """Every lag of these is correlated with the target, and so is a candidate."""
    return noise(150, seed=seed).cumsum() + noise(2, 150, seed=seed + 100)


@pytest.mark.parametrize("criterion", ["cp", "r2"])
@pytest.mark.parametrize("seed", range(3))
def test_subset_finds_the_best_of_all_regressions_by_statsmodels(criterion, seed):
    data = training(correlated_channels(seed), 3)
    x = data.lags.reshape(-1, 6)

    def regress(columns):
        return OLS(data.target, np.column_stack([np.ones(len(x)), x[:, columns]])).fit()

    variance = regress(range(6)).mse_resid

    def score(columns):
        result = regress(columns)
        return result.ssr / variance + 2 * len(columns) if criterion == "cp" else -result.rsquared_adj

    best = min((list(each) for size in range(1, 7) for each in combinations(range(6), size)), key=score)
    for exhaustive in (6, 0):
        chosen = SELECTORS["subset"](criterion, max_lag=3, exhaustive=exhaustive).select(data)
        assert [3 * channel + lag - 1 for channel, lags in enumerate(chosen) for lag in lags] == best


@pytest.mark.parametrize("criterion", ["cp", "r2"])
def test_subset_finds_an_exact_relation_among_forty_candidates(criterion):
    series = noise(1000).cumsum() + noise(5, 1000, seed=1)
    chosen = select("subset", series, target=lambda lags: lags[:, 0, 1] + lags[:, 3, 6], criterion=criterion)
    assert chosen == [[2], [], [], [7], []]


def test_subset_takes_a_repeated_channel_once():
    series = autoregression([0.8])
    assert sorted(select("subset", [series, 2 * series], max_lag=1)) == [[], [1]]


def test_mutual_information_admits_a_lag_that_has_no_correlation():
    rain, other = noise(2, 500)
    signal = rain**2 + 0.5 * other
    signal -= np.polyval(np.polyfit(rain, signal, 1), rain)
    # The second channel is the target plus rain, so rain is needed to cancel, though it correlates with nothing.
    lags = np.stack([rain, signal + rain], axis=1)[:, :, None]
    data = Training(lags, signal, lags[:, :, 0].T, np.array([True, True]), 1)
    assert SELECTORS["subset"](max_lag=1).select(data) == [[1], [1]]
