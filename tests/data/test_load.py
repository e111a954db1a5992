"""From a name, a file or a pandas object to a Record."""

import json
import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hbench
from hbench._cli.datasets import datasets
from hbench._data.load import load
from hbench._data.options import DataOptions
from hbench._data.record import iso
from hbench._plugins import registry

FLOW = pd.Series([1.5, np.nan, 3, 4], pd.date_range("2000-01-01", periods=4), name="Q")


def show(*arguments):
    result = CliRunner().invoke(datasets, ["show", *map(str, arguments), "--format", "json"], catch_exceptions=False)
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    "source",
    [
        FLOW,
        FLOW.to_frame(),
        FLOW.to_period(),
        FLOW.tz_localize("America/Denver"),
        FLOW.astype("Float64"),
        FLOW.astype(object),
        FLOW.dropna()[::-1],
        FLOW.set_axis(FLOW.index.date),
        FLOW.set_axis(FLOW.index.strftime("%d %b %Y")),
        FLOW.reset_index().assign(site="A"),
        pd.DataFrame({"year": 2000, "month": 1, "day": range(1, 5), "Q": FLOW.to_numpy()}),
        pd.concat({"A": FLOW}, names=["site"]),
    ],
)
def test_pandas_objects_give_the_same_record(source):
    record = load(source)
    assert (record.target, record.frequency, record.step) == ("Q", "daily", "D")
    assert list(record.times) == list(FLOW.index)
    np.testing.assert_array_equal(record.values, FLOW)


def test_values_without_dates_are_taken_as_days_with_a_warning(caplog):
    values = np.random.default_rng(0).normal(2000, 3, 50)
    np.testing.assert_array_equal(load(pd.Series(values)).values, values)
    assert "has no dates" in caplog.text


def test_an_hourly_index_with_daylight_saving_stays_regular():
    times = pd.date_range("2020-01-01", "2020-12-31", freq="h", tz="Europe/Berlin")
    record = load(pd.Series(np.arange(len(times)), times))
    assert record.times[0] == pd.Timestamp("2020-01-01")
    np.testing.assert_array_equal(record.values, np.arange(len(times)))


@pytest.mark.parametrize("step", ["10min", "h", "6h", "D", "7D", "MS", "3MS", "YS", "YS-OCT"])
def test_the_step_extends_the_times(step):
    times = pd.date_range("2000-10-01", periods=12, freq=step)
    record = load(pd.Series(np.arange(9.0), times[:9]))
    assert list(pd.date_range(record.times[-1], periods=4, freq=record.step)) == list(times[8:])
    assert iso(times, record.step)[-1] == times[-1].isoformat()[: 19 if step in ("10min", "h", "6h") else 10]


def test_one_line_tells_column_step_period_and_gaps(caplog):
    caplog.set_level(logging.INFO, "hbench")
    load(pd.Series([np.nan, 1, np.nan, np.nan, 2, np.nan, 3], pd.date_range("2000", periods=7, freq="MS"), name="Q"))
    assert caplog.messages == [
        "series: Q, monthly, 2000-02-01 to 2000-07-01, 3 values, 3 missing in 2 gaps (longest 2)"
    ]


def test_covariates_are_those_asked_for_and_all_leaves_out_flags():
    frame = pd.DataFrame({"rain, total": FLOW + 1, "Q": FLOW, "T (C)": -FLOW, "flag": [1, 2, 1, 1]})
    assert load(frame, DataOptions(target="Q")).covariates == {}
    assert list(load(frame, DataOptions(target="Q", covariates="all")).covariates) == ["rain, total", "T (C)"]
    record = load(frame, DataOptions(covariates=["t", "rain, total"]))
    assert record.target == "Q"
    np.testing.assert_array_equal(record.covariates["T (C)"], -FLOW)


def test_where_picks_one_series_or_joins_several():
    frame = pd.DataFrame({"gauge": ["old"] * 5 + ["new"] * 5, "Q": np.arange(10.0)}, pd.date_range("2000", periods=10))
    assert list(load(frame, DataOptions(where="gauge=new")).values) == [5, 6, 7, 8, 9]
    assert list(load(frame, DataOptions(where=["gauge=new", "gauge=old"])).values) == list(range(10))


def test_names_that_differ_only_in_unicode_form_are_one_station():
    composed, decomposed = "Z\u00fcrich", "Zu\u0308rich"
    frame = pd.DataFrame({"station": [composed] * 5 + [decomposed] * 5, "Q": np.arange(10.0)})
    for where in ((), f"station={composed}", f"station={decomposed}"):
        record = load(frame.set_axis(pd.date_range("2000", periods=10)), DataOptions(where=where))
        assert list(record.values) == list(range(10))


def test_start_and_end_include_the_whole_year_month_or_day():
    hourly = pd.Series(1.0, pd.date_range("1999-06", "2001-06", freq="h"))
    for end, last in [(2000, "2000-12-31 23:00"), ("2000-02", "2000-02-29 23:00"), ("2000-02-03", "2000-02-03 23:00")]:
        times = load(hourly, DataOptions(start=2000, end=end)).times
        assert (times[0], times[-1]) == (pd.Timestamp("2000-01-01"), pd.Timestamp(last))


@pytest.mark.parametrize("aggregate", ["mean", "sum"])
@pytest.mark.parametrize(
    ("step", "word", "rule"),
    [("h", "daily", "D"), ("D", "weekly", "W-MON"), ("D", "monthly", "MS"), ("MS", "annual", "YS")],
)
def test_resampling_agrees_with_pandas(step, word, rule, aggregate):
    times = pd.date_range("2001-01-01", periods=24 * 7 * 4, freq=step)[: 365 if word == "monthly" else None]
    flow = pd.Series(np.random.default_rng(1).gamma(2, 3, len(times)), times)
    record = load(flow, DataOptions(resample=word, aggregate=aggregate))
    expected = flow.resample(rule, closed="left", label="left").agg(aggregate)
    assert (record.frequency, list(record.times)) == (word, list(expected.index))
    np.testing.assert_allclose(record.values, expected)


def test_an_incomplete_month_is_missing_unless_the_rule_allows_it():
    flow = pd.Series(2.0, pd.date_range("2001-03-20", "2001-07-31"))
    flow["2001-05-01":"2001-05-06"] = np.nan  # 25 of 31 days are left: 81%
    flow["2001-06-01":"2001-06-07"] = np.nan  # 23 of 30: 77%
    for options, expected in [
        ({}, [2, 2, np.nan, 2]),
        ({"aggregate": "sum"}, [60, np.nan, np.nan, 62]),
        ({"aggregate": "sum", "completeness": 0.5}, [60, 62, 60, 62]),
    ]:
        np.testing.assert_allclose(load(flow, DataOptions(resample="monthly", **options)).values, expected)


def test_uneven_readings_are_weighted_by_how_long_they_stand():
    calm = pd.Series(1.0, pd.date_range("2000-01-01", "2000-01-04 23:00", freq="h"))
    flood = pd.Series(25.0, pd.date_range("2000-01-03 12:00", "2000-01-03 12:59", freq="7min"))
    flow = pd.concat([calm.drop(flood.index[0]), flood]).sort_index()
    np.testing.assert_allclose(load(flow, DataOptions(resample="daily")).values, [1, 1, (23 + 25) / 24, 1])


def test_a_gauge_that_changes_its_step_is_complete_on_both_sides():
    times = pd.date_range("2000-01-01", periods=48, freq="h").union(
        pd.date_range("2000-01-03", periods=192, freq="15min")
    )
    np.testing.assert_allclose(
        load(pd.Series(times.day * 1.0, times), DataOptions(resample="daily")).values, [1, 2, 3, 4]
    )


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("fluda", "Did you mean fulda"),
        ("flow.csv", "does not exist"),
        (Path("flow"), "does not exist"),
        (".", "is a folder"),
        ([1.0, 2.0], "not a list"),
        (pd.Series([], dtype=float), "is empty"),
    ],
)
def test_a_source_that_is_not_there_is_refused(source, message):
    with pytest.raises(hbench.InputError, match=message):
        load(source)


def test_a_plugin_may_return_a_bare_series_and_take_parameters(monkeypatch):
    class Scaled:
        def __init__(self, by: float = 1):
            self.by = by

        def load(self):
            return FLOW * self.by

    @hbench.hookimpl
    def hbench_datasets():
        return {"scaled": Scaled}

    monkeypatch.setattr(registry, "_registered", {})
    registry.register(hbench_datasets)
    np.testing.assert_array_equal(load("scaled:by=2").values, FLOW * 2)


def test_fulda_is_read_from_spotpy():
    summary = show("fulda")
    assert (summary["target"], summary["valid"], summary["mean"]) == ("Q", 3653, pytest.approx(31.327126))
    record = load("fulda", DataOptions(target="rain", covariates="q,temperature"))
    assert (record.target, record.unit, list(record.covariates)) == ("rain", "", ["Q", "temperature"])


def test_read_takes_a_datasets_name():
    frame = hbench.read("fulda", covariates="rain", end=1988)
    assert (list(frame), len(frame), frame["Q"].mean()) == (["Q", "rain"], 3653, pytest.approx(31.327126))
    with pytest.raises(hbench.InputError, match="Did you mean fulda"):
        hbench.read("fluda")


def test_read_prefers_a_file_to_a_dataset_of_its_name():
    FLOW.to_csv("fulda")
    np.testing.assert_array_equal(hbench.read("fulda")["Q"], FLOW)


def test_show_takes_the_readers_flags():
    Path("flow.csv").write_text("date,Q (m3/s),P\n2000-01-01,1,0\n2000-01-02,X,2\n2000-01-03,4,1\n", encoding="utf-8")
    summary = show("flow.csv", "--target", "q", "--missing", "X")
    expected = {"unit": "m3/s", "valid": 2, "missing": 1, "mean": 2.5, "last_valid": "2000-01-03", "covariates": ["P"]}
    assert {key: summary[key] for key in expected} == expected


def test_every_listed_dataset_has_unit_step_split_source_and_credit():
    rows = json.loads(CliRunner().invoke(datasets, ["list", "--format", "json"]).stdout)
    assert len(rows) >= 11
    assert all(row[key] for row in rows for key in ("unit", "step", "split", "source", "credit"))


@pytest.fixture
def manifest(data_dir):
    if not (data_dir / "manifest.json").is_file():
        pytest.skip("HBENCH_DATA_DIR holds no manifest.json")
    return json.loads((data_dir / "manifest.json").read_text(encoding="utf-8"))


def check(summary, expected):
    figures = ("valid", "mean", "first_valid", "last_valid")
    assert [summary[key] for key in figures] == pytest.approx([expected[key] for key in figures], abs=1e-6), summary


def test_every_real_file_gives_its_published_figures(data_dir, manifest):
    for name, entry in manifest.items():
        target = entry["expected"]["target"]
        check(show(data_dir / name, *(["--target", target] if target else [])), entry["expected"])


@pytest.mark.parametrize(
    ("name", "target", "file"),
    [
        ("wei-huaxian", None, "MonthlyRunoffWeiRiver.csv"),
        ("wei-xianyang", "Huaxian", "MonthlyRunoffWeiRiver.csv"),
        ("wei-zhangjiashan", "Huaxian", "MonthlyRunoffWeiRiver.csv"),
        ("yangxian-daily", None, "YangXianDailyFlow1997-2014.xlsx"),
        ("zhangjiashan-daily", None, "ZhangJiaShanDailyFlow1997-2014.xlsx"),
        ("lake-constance", None, "CAMELS_CH_obs_based_2032.csv"),
        ("lake-maggiore", None, "CAMELS_CH_obs_based_2022.csv"),
        ("thur", None, "CAMELS_CH_obs_based_2044.csv"),
        *[("thur", f"upstream-{n}", f"CAMELS_CH_obs_based_{n}.csv") for n in (2181, 2303, 2386)],
        *[(f"camels-{n}", None, f"{n}_streamflow_qc.txt") for n in ("06037500", "09494000")],
        *[(f"camels-{n}", "rain", f"{n}_lump_cida_forcing_leap.txt") for n in ("06037500", "09494000")],
    ],
)
def test_a_named_dataset_needs_only_the_pinned_file_of_its_column(monkeypatch, data_dir, manifest, name, target, file):
    entry, asked = manifest[f"gauges/{file}"], []
    monkeypatch.setattr(hbench, "fetch", lambda *arguments: asked.append(arguments) or data_dir / "gauges" / file)
    check(show(name, *(["--target", target] if target else [])), entry["expected"])
    url = f"https://raw.githubusercontent.com/{entry['repository']}/{entry['commit']}/{entry['path']}"
    assert asked == [(file, url, entry["sha256"])]
