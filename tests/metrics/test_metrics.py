import inspect
import math

import HydroErr
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hbench_plugins.metrics import hbench_metrics

pytestmark = pytest.mark.filterwarnings("error")

# Those that score quantiles are in test_probabilistic.py.
METRICS = {name: each for name, each in hbench_metrics().items() if name not in ("coverage", "crps", "width")}
RELATIVE = ["aare", "mape", "mare", "msre", "ts"]
IN_UNITS = {"mae", "r4ms4e", "rmse"}
seeds = st.integers(0, 2**32 - 1)


def score(name, observed, predicted, **parameters):
    metric = METRICS[name](**parameters)
    observed, predicted = np.array(observed, dtype=float), np.array(predicted, dtype=float)
    if "persistence" in inspect.signature(metric).parameters:
        return metric(observed, predicted, persistence=np.roll(observed, 1))
    return metric(observed, predicted)


def flows(seed):
    rng = np.random.default_rng(seed)
    observed = rng.lognormal(3, 1, rng.integers(5, 300))
    return observed, observed * rng.lognormal(0.1, 0.3, len(observed))


@pytest.mark.parametrize(
    ("name", "peer", "factor"),
    [
        ("nse", HydroErr.nse, 1),
        ("kge", HydroErr.kge_2009, 1),
        ("rmse", HydroErr.rmse, 1),
        ("mae", HydroErr.mae, 1),
        ("nrmse", HydroErr.nrmse_mean, 1),
        ("nrmse-range", HydroErr.nrmse_range, 100),
        ("mape", HydroErr.mape, 1),
        ("aare", HydroErr.mape, 1),
        ("mare", HydroErr.mape, 0.01),
        ("ioa", HydroErr.d, 1),
        ("r2", HydroErr.r_squared, 1),
    ],
)
@given(seed=seeds)
def test_scores_match_hydroerr(name, peer, factor, seed):
    observed, predicted = flows(seed)
    assert score(name, observed, predicted) == pytest.approx(factor * peer(predicted, observed), rel=1e-10)


@pytest.mark.parametrize(
    ("name", "parameters", "expected"),
    [
        ("msre", {}, (0.04 + 0.0625 + 0 + 0.25) / 4),
        ("rve", {}, 23 / 120),
        ("r4ms4e", {}, ((16 + 625 + 0 + 160_000) / 4) ** 0.25),
        ("ts", {}, 50),  # the error of exactly 25% does not count
        ("ts", {"x": 26}, 75),
        ("ppts", {}, 0),
        ("ppts", {"gamma": 50}, 25),
        ("ppts", {"gamma": 51}, 25),
        ("ppts", {"gamma": 100}, 23.75),
    ],
)
def test_scores_match_hand_calculations(name, parameters, expected):
    # The errors are -2, 5, 0 and 20, which is 20%, 25%, 0% and 50%.
    assert score(name, [10, 20, 50, 40], [12, 15, 50, 20], **parameters) == pytest.approx(expected)


def test_fhv_compares_the_highest_two_percent_whenever_they_come():
    observed, predicted = np.arange(1, 101), np.append([120, 60], np.full(98, -5))
    assert score("fhv", observed, predicted) == pytest.approx(100 * (180 - 199) / 199)


@pytest.mark.parametrize(
    ("lowest", "volume"),
    [([4, 2, 2], math.log(2)), ([1, 3, 9], math.log(27)), ([5, 5, 5], 0), ([0, -7, 0.1], math.log(10))],
)
def test_flv_compares_the_lowest_thirty_percent_above_a_thousandth_of_the_mean(lowest, volume):
    observed = [1, 2, 4, 10, 10, 10, 10, 10, 13, 30]  # the mean is 10, and the volume is ln 2 + ln 4
    assert score("flv", observed, [50] * 7 + lowest) == pytest.approx(-100 * (volume - math.log(8)) / math.log(8))


def test_flv_is_undefined_for_a_river_that_is_often_dry():
    assert math.isnan(score("flv", [0, 0, 0, 1, 2, 3, 4, 5, 6, 7], range(1, 11)))


def test_pi_compares_with_the_persistence_that_it_is_given():
    observed, persistence = np.array([3.0, 5, 4]), np.array([1.0, 2, 3])
    assert METRICS["pi"]()(observed, np.array([2.0, 5, 6]), persistence) == pytest.approx(1 - 5 / 14)
    assert METRICS["pi"]()(observed, persistence, persistence=persistence) == 0


@given(seed=seeds, gamma=st.integers(1, 100))
def test_ppts_is_the_percentage_error_of_the_highest_observations_with_ties_in_time_order(seed, gamma):
    observed, predicted = flows(seed)
    observed = np.ceil(observed / 10)
    peaks = sorted(range(len(observed)), key=lambda row: -observed[row])[: -(-len(observed) * gamma // 100)]
    expected = HydroErr.mape(predicted[peaks], observed[peaks])
    assert score("ppts", observed, predicted, gamma=gamma) == pytest.approx(expected)


@pytest.mark.parametrize("name", RELATIVE)
def test_relative_scores_leave_out_zero_flows_and_count_them(name):
    assert score(name, [0, 10, 0, 20], [3, 12, 0, 11]) == score(name, [10, 20], [12, 11])
    assert METRICS[name]().left_out(np.array([0.0, 10, 0, 20])) == 2


def test_ppts_counts_only_the_zeros_among_its_peaks():
    observed = np.array([0.0, 0, 10, 0])
    assert score("ppts", observed, [1, 1, 8, 1], gamma=50) == pytest.approx(20)
    assert [METRICS["ppts"](gamma).left_out(observed) for gamma in (25, 50, 100)] == [0, 1, 3]


@pytest.mark.parametrize("name", METRICS)
def test_no_samples_or_a_missing_prediction_give_nan(name):
    assert math.isnan(score(name, [], []))
    assert math.isnan(score(name, [1, 2, 3], [1, 2, math.nan]))


@pytest.mark.parametrize("name", METRICS)
def test_a_dry_river_has_only_scores_that_divide_by_no_flow(name):
    assert math.isfinite(score(name, [0, 0, 0], [1, 0, 2])) == (name in {*IN_UNITS, "ioa"})


@pytest.mark.parametrize("name", ["nse", "kge", "r2", "nrmse-range", "pi"])
def test_constant_observations_give_nan_even_if_their_mean_is_rounded(name):
    assert np.mean([0.1] * 3) != 0.1
    assert math.isnan(score(name, [0.1] * 3, [0.1, 0.2, 0.3]))


@pytest.mark.parametrize("name", ["kge", "r2"])
def test_a_constant_forecast_has_no_correlation(name):
    assert math.isnan(score(name, [1, 2, 4], [0.1] * 3))


@pytest.mark.parametrize("name", METRICS)
@pytest.mark.parametrize("sign", [1, -1], ids=["flows", "levels below the datum"])
def test_a_perfect_forecast_is_better_in_the_declared_direction(name, sign):
    observed, predicted = sign * np.array(flows(0))
    if name == "flv" and sign < 0:  # it takes logarithms
        assert math.isnan(score(name, observed, predicted))
        return
    loss = {"higher": np.negative, "lower": np.positive, "zero": np.abs}[METRICS[name]().better]
    assert loss(score(name, observed, observed)) < loss(score(name, observed, predicted))


@pytest.mark.parametrize("name", METRICS)
@given(seed=seeds)
def test_a_change_of_unit_changes_only_scores_that_have_one(name, seed):
    observed, predicted = flows(seed)
    expected = score(name, observed, predicted) * (35.3 if name in IN_UNITS else 1)
    assert score(name, 35.3 * observed, 35.3 * predicted) == pytest.approx(expected)


def test_keys_carry_the_parameter():
    built = [METRICS["ppts"](), METRICS["ppts"](2.5), METRICS["ts"](), METRICS["ts"](100.0), METRICS["nrmse-range"]()]
    assert [metric.key for metric in built] == ["ppts5", "ppts2.5", "ts25", "ts100", "nrmse_range"]


def test_a_column_of_predictions_is_refused_rather_than_broadcast():
    with pytest.raises(ValueError, match="must match"):
        score("mae", [1, 2], [[1], [2]])
