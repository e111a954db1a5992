"""The built-in suites, and CAMELS-US from its pinned files and from the official download."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import requests
from click.testing import CliRunner

import hbench
from data.test_many_datasets import QUICK, planned
from hbench._cli.main import cli
from hbench._data.load import load
from hbench._data.suites import members

WEATHER = "dayl(s) prcp(mm/day) srad(W/m2) swe(mm) tmax(C) tmin(C) vp(Pa)"


def write_official(basin, times, flow, weather):
    """The files of one basin, laid out as in the official download."""
    root = Path("data/basin_dataset_public_v1p2")
    days = times.strftime("%Y %m %d")
    files = {
        f"usgs_streamflow/01/{basin}_streamflow_qc.txt": [
            f"{basin} {day} {value:8.2f} {'M' if value == -999 else 'A'}" for day, value in zip(days, flow, strict=True)
        ],
        f"basin_mean_forcing/daymet/01/{basin}_lump_cida_forcing_leap.txt": [
            *("  40.00", " 100.00", "5000000", f"Year Mnth Day Hr {WEATHER}"),
            *(f"{day} 12\t" + "\t".join(f"{each:.2f}" for each in row) for day, row in zip(days, weather, strict=True)),
        ],
        "basin_metadata/gauge_information.txt": [
            "HUC_02  GAGE_ID\t\t\tGAGE_NAME\t\t\t\t\tLAT\t\tLONG\t\tDRAINAGE AREA (KM^2)",
            f"01\t{basin}\t     Made-up Brook at Mile 7, ME\t  40.12345\t -70.54321\t  55.50",
        ],
    }
    for name, lines in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("\n".join(lines) + "\n")


def names_in(suite):
    return [member.source for member in members(suite)]


def test_the_suites_hold_the_published_files_and_the_first_datasets(data_dir):
    ids = sorted(path.stem for path in data_dir.glob("camels-us/[0-9]*.csv"))
    assert names_in("camels-us-108") == [f"camels-us-{each}" for each in ids]
    assert names_in("camels-us-12") == [f"camels-us-{ids[position]}" for position in range(0, 108, 9)]
    assert len(set(names_in("papers"))) == 11


def test_a_basin_has_the_files_values_its_periods_and_its_facts(data_dir):
    (name, data), *_ = planned("camels-us-12", covariates="rain").items()
    basin = name.removeprefix("camels-us-")
    table = pd.read_csv(data_dir / f"camels-us/{basin}.csv", index_col=0).loc["1980-10-01":"2005-09-30"]
    np.testing.assert_array_equal(data.record.stacked(), table[["streamflow_cfs", "prcp_mm_day"]].T)
    assert data.split == "1992-09-30/1995-09-30"
    facts = pd.read_csv(data_dir / "camels-us/stations.csv", index_col=0).loc[int(basin)]
    assert list(data.gauge_tags) == ["gauge.name", "gauge.latitude", "gauge.longitude", "gauge.area_km2"]
    assert list(data.gauge_tags.values()) == [
        str(facts[key]) for key in ("gauge_name", "lat", "lon", "drainage_area_km2")
    ]

    (monthly,) = planned(name, resample="monthly").values()
    assert (monthly.dev_start, monthly.test_start, len(monthly.times)) == (12 * 12, 15 * 12, 25 * 12)
    assert monthly.record.values[0] == pytest.approx(table.streamflow_cfs.iloc[:31].mean())


def test_the_published_official_files_give_the_same_task_as_the_pinned_one(data_dir, monkeypatch):
    (pinned,) = planned("camels-us-09494000", covariates="all").values()
    monkeypatch.setenv("HBENCH_DATA_DIR", str(data_dir / "gauges"))
    monkeypatch.setattr("hbench._data.fetch._download", lambda *_: pytest.fail("It downloaded."))
    (official,) = planned("camels-us-09494000", covariates="all").values()
    assert official.hash == pinned.hash
    assert official.task(1, 12).key == pinned.task(1, 12).key


def test_any_basin_of_the_official_download_runs_and_forecasts(monkeypatch):
    monkeypatch.setenv("HBENCH_DATA_DIR", "data")
    Path("data").mkdir()
    with pytest.raises(hbench.InputError, match="unpack the official download"):
        load("camels-us-01999999")
    times = pd.date_range("1992-01-01", "2006-01-01")
    flow = np.random.default_rng(0).gamma(2, 30, len(times)).round(2)
    flow[5] = -999
    write_official("01999999", times, flow, np.tile([30000, 1.5, 200, 0, 9, 2, 700], (len(times), 1)))

    (data,) = planned("camels-us-01999999", covariates="temperature").values()
    np.testing.assert_array_equal(data.record.values, np.where(flow < 0, np.nan, flow)[times <= "2005-09-30"])
    assert set(data.record.covariates["temperature"]) == {5.5}
    assert list(data.gauge_tags.values()) == ["Made-up Brook at Mile 7, ME", "40.12345", "-70.54321", "55.5"]

    board = hbench.grid("camels-us-01999999", jobs=0, **QUICK)
    for _ in range(2):
        (row,) = hbench.forecast(board.query("model == 'persistence'").run_id.item()).to_dict("records")
        assert (row["time"], row["predicted"]) == ("2005-10-01", data.record.values[-1])
        shutil.rmtree("data", ignore_errors=True)  # the second forecast is from the copy in the store


def test_offline_a_suite_tries_once_and_gives_one_short_error(monkeypatch):
    attempts = []

    def refuse(url, **_):
        attempts.append(url)
        raise requests.ConnectTimeout

    monkeypatch.delenv("HBENCH_DATA_DIR", raising=False)
    monkeypatch.setattr(requests, "get", refuse)
    with pytest.raises(hbench.InputError, match=r"(?s)None of the 108.*HBENCH_DATA_DIR.*107 other") as raised:
        planned("camels-us-108")
    assert len(attempts) == 1
    assert len(str(raised.value).splitlines()) == 3


def test_listings_have_one_row_for_a_family():
    for command in ("datasets", "plugins"):
        rows = json.loads(CliRunner().invoke(cli, [command, "list", "--format", "json"]).stdout)
        found = [row["name"] for row in rows if row["name"].startswith("camels-us")]
        assert found == ["camels-us-ID", "camels-us-108", "camels-us-12"]


def test_any_plugin_can_offer_a_family(register):
    class Pond:
        id_pattern = r"\d+"

        def __init__(self, depth="1"):
            self.depth = int(depth)

        def load(self):
            return pd.Series(self.depth + np.arange(5.0), pd.date_range("2001-01-01", periods=5))

    register(dataset={"pond-ID": Pond})
    assert load("pond-70").values.tolist() == [70, 71, 72, 73, 74]
    for name, words in [("pond-x", "Did you mean pond-ID"), ("pond-ID", "in place of ID")]:
        with pytest.raises(hbench.InputError, match=words):
            load(name)
