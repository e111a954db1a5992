"""Forecasts from stored runs."""

import numpy as np
import pandas as pd
import pytest

import hbench
from hbench._tracking.store import Store
from support import invoke, river, rows

RECORD = river(300)
SETUPS = {
    "tuned": {"decomposers": "vmd:k=auto", "tuners": "random", "trials": 3, "selectors": "pacf", "transform": "log"},
    "two-stage": {"samplers": "tsdp-causal", "frameworks": "direct", "models": "svr", "pca": 2, "covariates": "rain"},
    "stateful": {"models": "arma:max_p=2:max_q=1", "refit": False},
    "recurrent": {"frameworks": "dip", "models": "gru:epochs=4:units=5", "season": True, "change": True},
    "average": {"models": "ridge,elm", "average": 3},
    "baseline": {"decomposers": "none", "models": "climatology"},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forecasts")
    RECORD.to_csv(folder / "gauge.csv")
    return folder


@pytest.fixture
def grid(folder, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", str(folder))

    def run(role="decomposed", data=folder / "gauge.csv", **settings):
        settings = {"decomposers": "ssa:window=3", "models": "ridge", "target": "flow", "metrics": "nse"} | settings
        found = hbench.grid(data, jobs=0, **settings)
        return found[found.role == role].sort_values("label").run_id.tolist()

    return run


@pytest.mark.parametrize("lead", [1, 3])
@pytest.mark.parametrize("setup", SETUPS)
def test_with_the_same_fitting_data_a_forecast_equals_the_benchmarks_prediction(grid, setup, lead):
    run_id = grid(setup if setup in ("average", "baseline") else "decomposed", leads=lead, **SETUPS[setup])[0]
    benchmark = pd.DataFrame(rows("predictions", run_id)).set_index("time").predicted
    # At the first test origin, the record to date is just the benchmark's calibration data.
    cuts = {280: "--no-refit"} | ({240: "--refit"} if SETUPS[setup].get("refit", True) else {})
    for target, flag in cuts.items():
        RECORD.iloc[: target - lead + 1].to_csv("cut.csv")
        (found,) = rows("forecast", run_id, "--data", "cut.csv", flag)
        assert list(found) == ["time", "lead", "predicted", "lower", "upper"]
        assert (found["time"], found["lead"]) == (str(RECORD.index[target].date()), lead)
        assert found["predicted"] == pytest.approx(benchmark[found["time"]], rel=1e-7)
        if target == 240 and Store().run(run_id).tags["dev_optimistic"] == "true":  # no honest error is known yet
            assert (found["lower"], found["upper"]) == (None, None)
        else:
            assert found["lower"] < found["predicted"] < found["upper"]


def test_by_default_the_file_is_read_again_so_new_rows_count(grid):
    RECORD.iloc[:250].to_csv("growing.csv")
    run_ids = [grid("baseline", data="growing.csv", leads=lead)[1] for lead in (1, 2)]
    RECORD.to_csv("growing.csv")
    found = rows("forecast", *run_ids)
    assert [row["time"] for row in found] == ["2001-10-28", "2001-10-29"]
    assert [row["predicted"] for row in found] == [pytest.approx(RECORD.flow.iloc[-1])] * 2  # persistence


def test_newer_data_may_have_another_layout_and_start_later(grid):
    newer = river(900).flow.iloc[600:].rename("Abfluss")
    newer.to_csv("neu.csv", sep=";", decimal=",", date_format="%d.%m.%Y")
    (run_id,) = grid()
    from_file, from_series = rows("forecast", run_id, "--data", "neu.csv"), hbench.forecast(run_id, newer)
    assert from_file[0]["time"] == from_series.time[0] == "2003-06-20"
    assert from_file[0]["predicted"] == pytest.approx(from_series.predicted[0])


def test_a_monthly_forecast_falls_on_the_next_months(grid):
    (run_id,) = grid(data=river(120, freq="MS"), leads=2)
    assert hbench.forecast(run_id).time.tolist() == ["2011-02-01"]


def test_a_higher_level_gives_a_wider_interval(grid):
    narrow, wide = (hbench.forecast(grid()[0], level=level).iloc[0] for level in (0.5, 0.95))
    assert wide.lower < narrow.lower < narrow.upper < wide.upper


def test_a_leaky_run_is_refused_with_the_name_of_its_causal_counterpart(grid):
    causal, leaky = grid(samplers="odb,fsdb", decomposers="ssa:window=4")
    assert causal in invoke("forecast", leaky, status=2).stderr
    assert "--samplers fsdb" in invoke("forecast", *grid(samplers="odb", decomposers="ssa:window=5"), status=2).stderr


def test_what_cannot_be_forecast_is_explained(grid):
    (run_id,) = grid()
    gappy = RECORD.copy()
    gappy.iloc[-8:-2] = np.nan
    for data, message in (
        (gappy, "gap of more than 3"),
        (RECORD[:12], "too short"),
        (river(99, freq="MS"), "steps of"),
    ):
        with pytest.raises(hbench.InputError, match=message):
            hbench.forecast(run_id, data)
    assert "calibration data" in invoke("forecast", run_id, "--no-refit", "--end", "2001-05", status=2).stderr
    assert "--concurrent" in invoke("forecast", *grid(covariates="rain", concurrent=True), status=2).stderr
    assert "no run" in invoke("forecast", "f" * 32, status=2).stderr
    assert "absent.csv" in invoke("forecast", run_id, "--data", "absent.csv", status=2).stderr
