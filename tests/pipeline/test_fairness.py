"""The rules that make scores comparable, tested from outside the audit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hbench._pipeline.execute import execute
from hbench._pipeline.scores.scoring import score
from hbench._pipeline.task import hold, make_task
from support import flow, outcome, plan, river, run_of

CAUSAL_SETUPS = [
    {},
    {"samplers": "tsdp-causal", "frameworks": "direct", "selectors": "pacf:max_lag=6", "pca": "mle"},
    {"samplers": "kn", "frameworks": "direct", "decomposers": "vmd:k=auto", "scale": "standard"},
    {"decomposers": "emd", "samplers": "fsdb:window=50", "selectors": "subset:max_lag=4", "transform": "log"},
    {"decomposers": "dwt", "tuners": "random", "trials": 3, "validation": "kfold", "change": True, "season": True},
    {"decomposers": "ssa:window=3", "models": "arma:max_p=2:max_q=1", "covariates": "rain", "raw_lags": True},
    {"split": "80/20", "samplers": "tsdp-causal", "tuners": "grid", "trials": 2, "folds": 2},
]


@pytest.mark.parametrize("lead", [1, 3])
@pytest.mark.parametrize("settings", CAUSAL_SETUPS)
def test_nothing_after_the_first_test_origin_changes_what_is_learned_or_predicted_up_to_it(settings, lead):
    record = river()
    record.iloc[[70, 155, 156], 0] = np.nan
    before = outcome(record, target="flow", leads=lead, **settings)
    first_origin = 160 - lead
    record.iloc[first_origin + 1 :] = record.iloc[first_origin + 1 :] * 5 + 40
    after = outcome(record, target="flow", leads=lead, **settings)

    known = before.targets - lead <= first_origin
    assert 160 in before.targets[known]
    np.testing.assert_allclose(after.predicted[known], before.predicted[known], rtol=1e-9)
    assert not np.allclose(after.predicted[~known], before.predicted[~known])
    assert (after.lags, after.params, after.verdict.audit) == (before.lags, before.params, "causal")


@pytest.fixture
def fits(register):
    """The targets that each fit of the model `spy` was given. On a ramp, a value is its own position."""
    seen = []

    class Spy:
        raw = True

        def fit(self, x, y):
            seen.append(y.astype(int).tolist())

        def predict(self, x):
            return np.full(len(x), len(seen))

    register(model={"spy": Spy})
    return seen


def ramp():
    return flow(100) * 0 + np.arange(100)


def test_each_fit_stops_at_the_first_origin_that_it_predicts_from(fits):
    found = outcome(ramp(), decomposers="none", models="spy", leads=3)
    assert [max(targets) for targets in fits] == [60 - 3, 80 - 3]
    assert not {78, 79} & set(found.targets)


def test_without_a_refit_the_test_period_is_predicted_by_the_model_of_train(fits):
    outcome(ramp(), decomposers="none", models="spy", refit=False)
    assert [max(targets) for targets in fits] == [59]


def test_dev_is_predicted_by_a_model_that_never_saw_it():
    settings = {"decomposers": "none", "models": "xgboost:n_estimators=60:learning_rate=1:max_depth=8"}
    run = run_of(**settings)
    found = execute(run)
    scores = score(run.task, found.targets, found.predicted, [], causal=True)
    assert scores["dev_loss"] > 100 * scores["train_loss"]  # these trees memorise what they see


def test_a_filled_value_is_never_a_target_and_a_long_gap_drops_the_samples_that_reach_into_it(fits):
    record = ramp()
    record.iloc[[30, 31, *range(40, 46)]] = np.nan
    found = outcome(record, decomposers="none", models="spy", selectors="fixed:lags=2", max_gap=2)
    # Target 46 has the origin 45, and target 47 still has 45 as its lag 2.
    assert sorted(set(range(20, 100)) - set(found.targets)) == [30, 31, *range(40, 48)]
    assert fits[0] == [target for target in found.targets if target < 60]


def test_all_runs_of_a_task_are_scored_on_the_same_timestamps():
    record = flow(300)
    record.iloc[[100, *range(200, 210), *range(260, 266)]] = np.nan
    runs = plan(record, decomposers="ssa:window=5,modwt", samplers="split,fsdb", selectors="fixed:lags=2,pacf", leads=2)
    targets = {tuple(execute(each.run).targets) for each in runs}
    assert (len(runs), len(targets)) == (12, 1)


@given(st.lists(st.one_of(st.none(), st.floats(-5, 5)), min_size=20, max_size=40), st.integers(1, 3), st.integers(0, 3))
def test_filling_and_dropping_never_depend_on_later_values(values, lead, max_gap):
    full = np.array([1.0, *values, 1.0], dtype=float)
    np.testing.assert_array_equal(hold(full)[0][:12], hold(full[:12])[0])

    def kept(series):
        settings = {"dev_start": 50, "test_start": 50, "lead": lead, "reach": 3, "max_gap": max_gap}
        return [each for each in make_task(np.arange(len(series)), series[None], **settings).targets if each < 12]

    assert kept(full) == kept(full[:12])


class Gives:
    def __init__(self, value: float = 0.0):
        self.value = value

    def fit(self, x, y):
        return self

    def predict(self, x):
        return np.where(np.arange(len(x)) == 3, np.inf if self.value else np.nan, 0.0)


@pytest.mark.parametrize("model", ["gives", "gives:value=1"])
def test_one_prediction_that_is_not_finite_fails_the_run(register, model):
    register(model={"gives": Gives})
    with pytest.raises(ValueError, match="not finite"):
        outcome(models=model)


@pytest.mark.parametrize("level", [0.0, 7.5])
@pytest.mark.parametrize("decomposer", ["vmd:k=3", "ssa", "emd", "dwt"])
def test_a_constant_record_is_forecast_as_that_constant(decomposer, level):
    found = outcome(flow() * 0 + level, decomposers=decomposer, transform="log")
    np.testing.assert_allclose(found.predicted, level, atol=1e-3)
