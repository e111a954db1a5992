"""One model for many gauges."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import hbench
from hbench._pipeline.inputs.gauge_statistics import gauge_statistics
from hbench._pipeline.inputs.schedule import Schedule
from hbench._pipeline.pooling import common_lags
from hbench._tracking.store import Store
from support import flow, invoke, plan, river, rows

pytestmark = pytest.mark.usefixtures("shared_cache")

PLAIN = {"decomposers": "none", "models": "ridge", "pool": True, "jobs": 0, "metrics": "nse"}


def gauges():
    """Their test periods begin after 320, 400 and 480 days."""
    return {"short": river(400, 1), "middle": river(500, 2) * 30, "long": river(600, 3) / 7}


def pooled(datasets, store="store", **settings):
    """The pooled runs of a grid, by dataset and role."""
    hbench.grid(datasets, tracking_uri=store, **PLAIN | settings)
    runs = [run for run in Store(store).runs("hbench") if run.params.get("pool") == "true"]
    return {(run.params["dataset"], run.tags["role"]): run for run in runs}


def predicted(run, store="store", period="test"):
    found = Store(store).predictions(run)
    return np.array(found.predicted)[np.array(found.period) == period]


def test_a_pooled_linear_model_is_one_regression_on_all_gauges_in_their_own_units(register):
    class Exact:
        raw, univariate = True, True  # so that it gets the lags alone

        def fit(self, x, y):
            self.regression = LinearRegression().fit(x, y)

        def predict(self, x):
            return self.regression.predict(x)

    register(model={"exact": Exact})
    series = {"a": flow(200, 1) - flow(200, 1).min(), "b": 50 * (flow(200, 2) - flow(200, 2).min())}
    runs = pooled(series, models="exact", selectors="fixed:lags=2")

    scaled = {name: values.to_numpy() / values.iloc[:120].std(ddof=0) for name, values in series.items()}
    lags = {name: np.column_stack([values[1:-1], values[:-2]]) for name, values in scaled.items()}
    learned = slice(28, 158)  # the targets 30 to 159
    x, y = (
        np.vstack([each[learned] for each in lags.values()]),
        np.hstack([each[2:][learned] for each in scaled.values()]),
    )
    expected = LinearRegression().fit(x, y).predict(lags["b"][158:]) * series["b"].iloc[:120].std(ddof=0)
    assert predicted(runs["b", "plain"]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "settings",
    [
        {"covariates": "rain", "memory": True, "transform": "log", "leads": 3},
        {"decomposers": "ssa:window=3", "selectors": "pacf", "tuners": "random", "trials": 3, "validation": "forward"},
    ],
)
def test_nothing_is_learned_from_any_gauge_after_the_earliest_first_test_origin(settings):
    settings = {"target": "flow"} | settings
    first_unknown = 320 - settings.get("leads", 1) + 1
    before = pooled(gauges(), "before", **settings)

    def with_flood_from(day, store):
        altered = gauges()
        for name in ("middle", "long"):
            altered[name].iloc[day:] *= np.linspace(5, 9, len(altered[name]) - day)[:, None]
        return pooled(altered, store, **settings)

    later, earlier = with_flood_from(first_unknown, "later"), with_flood_from(first_unknown - 1, "earlier")
    for key in (key for key in before if key[0] == "short"):
        assert (before[key].tags["audit"], before[key].tags["dev_optimistic"]) == ("causal", "false")
        assert np.array_equal(predicted(before[key], "before"), predicted(later[key], "later"))
        assert not np.array_equal(predicted(before[key], "before"), predicted(earlier[key], "earlier"))


def test_dev_predictions_know_nothing_of_any_gauge_after_the_earliest_first_dev_origin():
    altered = gauges()
    altered["long"].iloc[240:] *= 9
    before, after = pooled(gauges(), "before", target="flow"), pooled(altered, "after", target="flow")
    key = "short", "plain"
    assert np.array_equal(predicted(before[key], "before", "dev"), predicted(after[key], "after", "dev"))


def test_a_pool_that_learns_from_each_gauges_own_calibration_period_leaks_at_every_gauge(monkeypatch):
    monkeypatch.setattr(Schedule, "learned_from", Schedule.calibration)
    assert {run.tags["audit"] for run in pooled(gauges(), target="flow").values()} == {"leaks-training"}


def test_a_pool_whose_gauges_keep_their_own_cuts_leaks(monkeypatch):
    monkeypatch.setattr("hbench._engine.planning.pooled_gauges.within_pool", list)
    assert {run.tags["audit"] for run in pooled(gauges(), target="flow").values()} == {"leaks-training"}


def test_statistics_of_a_whole_record_are_found_out(monkeypatch):
    monkeypatch.setattr("hbench._pipeline.inputs.extras.gauge_statistics", lambda run, record: record.mean(axis=1))
    assert {run.tags["audit"] for run in pooled(gauges(), target="flow").values()} == {"leaks-inputs"}


@pytest.mark.parametrize(
    ("sampler", "verdict"), [("odb", "leaks-inputs"), ("sdb", "leaks-training"), ("fsdb", "causal")]
)
def test_a_pooled_decomposition_gets_the_verdict_of_its_sampler(sampler, verdict):
    series = {name: flow(150, seed) for seed, name in enumerate("ab")}
    runs = pooled(series, decomposers="ssa:window=3", samplers=sampler)
    assert [runs[name, "decomposed"].tags["audit"] for name in "ab"] == [verdict] * 2
    assert "p_plain" in runs["a", "decomposed"].metrics


def test_a_gauges_unit_and_datum_change_no_forecast():
    level = 395 + flow(200, 1) / 10
    before = pooled({"a": flow(200), "b": level}, "before", change=True, memory=True)
    after = pooled({"b": 100 * (level - 200), "a": flow(200)}, "after", change=True, memory=True)
    assert predicted(after["a", "plain"], "after") == pytest.approx(predicted(before["a", "plain"], "before"), rel=1e-4)
    in_metres = predicted(after["b", "plain"], "after") / 100 + 200
    assert in_metres == pytest.approx(predicted(before["b", "plain"], "before"), abs=1e-4)


def test_flashiness_and_the_runoff_ratio_are_those_of_train(register):
    class Basin:
        unit, area_km2 = "m3/s", 86.4  # so that 1 m3/s is 1 mm a day

        def load(self):
            days = np.arange(200)
            values = {"flow": np.where(days % 2, 2.0, 0.0), "rain": np.where(days % 4, 0.0, 16.0)}
            return pd.DataFrame(values, river().index).mul(np.where(days < 120, 1, 5 + days), axis=0)

    register(dataset={"basin": Basin})
    run = plan("basin", covariates="rain", decomposers="none", pool=True)[-1].run
    statistics = gauge_statistics(run, run.task.record)
    assert np.exp(statistics[1]) == pytest.approx(2, rel=0.01)  # a change of 2 a day, at a mean of 1
    assert statistics[-1] == pytest.approx(1 / 4)


def test_the_lags_of_a_pool_are_those_that_half_of_its_gauges_chose():
    assert common_lags([[[[1, 2], [3]]], [[[1], []]], [[[1, 2, 5], [4]]]]) == [[[1, 2], []]]
    assert common_lags([[[[1]]], [[[2]]], [[[3]]]]) == [[[1, 2, 3]]]
    with pytest.raises(ValueError, match="different numbers of components"):
        common_lags([[[[1], [1]]], [[[1]]]])


def test_records_that_cannot_share_a_model_form_pools_of_their_own(caplog):
    late = flow(200, 2).shift(500, freq="D")
    runs = pooled({"a": flow(200), "b": flow(200, 1), "late": late, "monthly": flow(100, 3, "MS")})
    pool_of = {name: run.tags["hbench.pool"] for (name, _), run in runs.items()}
    assert pool_of["a"] == pool_of["b"] and len(set(pool_of.values())) == 3
    assert "A pool of their own is fitted for late" in caplog.text


def test_covariates_in_another_order_are_refused():
    data = river().assign(heat=np.arange(200.0) % 7)
    with pytest.raises(hbench.InputError, match="heat is number 2 in a and number 1 in b"):
        plan({"a": data, "b": data[["flow", "heat", "rain"]]}, target="flow", covariates="all", pool=True)


def write_gauges():
    Path("gauges").mkdir()
    for seed, name in enumerate("abc"):
        (flow(200 + 20 * seed, seed) * (1 + seed)).to_csv(f"gauges/{name}.csv")
    return ["grid", "--datasets", "gauges", "--decomposers", "ssa:window=3", "--models", "ridge", "--pool", "--jobs", 0]


def delete(run_id):
    with closing(sqlite3.connect("mlruns/mlflow.db")) as connection, connection:
        connection.execute("UPDATE runs SET lifecycle_stage = 'deleted' WHERE run_uuid = ?", [run_id])


def test_a_pooled_grid_resumes_with_the_same_model_and_is_run_again_for_other_gauges():
    command = write_gauges()
    first = {(row["dataset"], row["role"]): row for row in rows(*command) if row["params"].get("pool")}
    assert len(first) == 6 and all(row["params"]["pool"] is True for row in first.values())
    delete(first["b.csv", "decomposed"]["run_id"])
    refusal = invoke("forecast", first["a.csv", "decomposed"]["run_id"], status=2).stderr
    assert "lacks the runs or the baselines of 1 of them" in refusal

    (new,) = [row for row in rows(*command) if not row["reused"]]
    assert new["metrics"] == first["b.csv", "decomposed"]["metrics"]
    flow(200, 9).to_csv("gauges/d.csv")
    assert not any(row["reused"] for row in rows(*command) if row["params"].get("pool"))


def test_a_pooled_run_forecasts_what_it_predicted_and_learns_from_new_values():
    found = rows(*write_gauges(), "--leads", 2, "--memory")
    run_id = next(row["run_id"] for row in found if (row["dataset"], row["role"]) == ("b.csv", "decomposed"))
    stored = json.loads(invoke("predictions", run_id, "--format", "json").stdout)[-3]
    end = str((pd.Timestamp(stored["time"]) - pd.Timedelta(days=2)).date())
    (replayed,), (refitted,) = (rows("forecast", run_id, "--end", end, flag) for flag in ("--no-refit", "--refit"))
    assert (replayed["time"], replayed["predicted"]) == (stored["time"], pytest.approx(stored["predicted"]))
    assert refitted["predicted"] != replayed["predicted"]
    assert refitted["predicted"] == pytest.approx(stored["predicted"], rel=0.2)


def test_a_failure_at_one_gauge_fails_the_pool_and_names_that_gauge(register):
    class Picky:
        def decompose(self, values):
            if values.max() > 100:
                raise RuntimeError("too wet")
            return np.array([values / 2, values / 2])

    register(decomposer={"picky": Picky})
    runs = pooled({"dry": flow(100), "wet": 100 * flow(100)}, decomposers="picky")
    assert runs["dry", "plain"].ok
    assert runs["dry", "decomposed"].tags["error"] == "at the pool's wet: RuntimeError: too wet"
