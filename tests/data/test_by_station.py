"""--by, on long tables and NetCDF files, and Caravan's folders."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hbench
from data.test_many_datasets import QUICK, planned
from hbench._cli.main import cli
from hbench._data.containers import files

TIMES = pd.date_range("2001-01-01", periods=120)
IDS = ["0042", "042", "20010101"]
FLOWS = np.random.default_rng(0).gamma(2, 3, (3, len(TIMES))).round(2)


def long_table(**facts):
    parts = [
        pd.DataFrame(
            {"station": station, "date": TIMES, "flow": flow} | {key: each[row] for key, each in facts.items()}
        )
        for row, (station, flow) in enumerate(zip(IDS, FLOWS, strict=True))
    ]
    return pd.concat(parts).sort_values("date", kind="stable").reset_index(drop=True)


def assert_flows(found):
    assert list(found) == IDS
    for data, flow in zip(found.values(), FLOWS, strict=True):
        np.testing.assert_array_equal(data.record.values, flow)


WRITERS = {
    "clean": lambda table, path: table.to_csv(path, index=False),
    "german": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=",", date_format="%d.%m.%Y"),
    "titled": lambda table, path: path.write_text("# Export\n" + table.to_csv(index=False, sep="\t")),
    "parquet": lambda table, path: table.to_parquet(path),
    "workbook": lambda table, path: table.to_excel(path, index=False),
}


@pytest.mark.parametrize("form", WRITERS)
def test_each_station_becomes_a_dataset_from_one_reading(form, monkeypatch):
    table = long_table(station_name=["A", "B", "C"], lat=[1.5, 2.5, 3.5], lon=[-7.25, 8, 9], area_km2=[10.5, 20, 30])
    WRITERS[form](table, path := Path("long.xlsx" if form == "workbook" else "long.txt"))
    readings, read_bytes = [], files._read_bytes
    monkeypatch.setattr(files, "_read_bytes", lambda path: readings.append(path) or read_bytes(path))
    found = planned(path, by="station")
    assert_flows(found)
    assert readings == [path]
    assert found["0042"].gauge_tags == {
        "gauge.name": "A",
        "gauge.latitude": "1.5",
        "gauge.longitude": "-7.25",
        "gauge.area_km2": "10.5",
    }


def test_an_area_may_mark_its_thousands():
    found = planned(long_table(**{"Area (km²)": ["1,417.5", "1,417", "n/a"]}), by="station")
    assert [data.record.gauge.area_km2 for data in found.values()] == [1417.5, 1417, None]


def test_facts_that_are_not_clear_stay_unknown():
    found = planned(long_table(area=[1, 2, 3], lat=[5e6, 5e6, 6e6], lon=[1, 2, 3]), by="station")
    assert_flows(found)
    assert found["0042"].gauge_tags == {}


def test_a_table_without_dates_is_split_too():
    long_table().drop(columns="date").replace("20010101", "7").to_csv("long.csv", index=False)
    frame = hbench.read("long.csv", by="station", step="daily", first="2001")
    np.testing.assert_array_equal(frame.loc["042", "flow"], FLOWS[1])


def test_a_station_without_flows_is_not_read_for_its_rain():
    table = long_table(rain=FLOWS + 1)
    table.loc[table.station == "0042", "flow"] = np.nan
    with pytest.raises(hbench.InputError, match="several columns of values: flow, rain"):
        planned(table, by="station", skip_unreadable=True)
    assert list(planned(table, by="station", target="flow", skip_unreadable=True)) == IDS[1:]


def test_stations_of_one_id_in_two_files_stay_apart():
    long_table().to_csv("a.csv", index=False)
    long_table().assign(flow=lambda table: table.flow + 1).to_csv("b.csv", index=False)
    assert list(planned("*.csv", by="station", where="station=042")) == ["a.csv (042)", "b.csv (042)"]


@pytest.mark.parametrize(("by", "words"), [("statoin", "Did you mean station"), ("flow", "cannot be stations")])
def test_a_wrong_column_is_refused(by, words):
    with pytest.raises(hbench.InputError, match=words):
        planned(long_table(), by=by)


def test_commands_for_one_record_need_a_station_and_show_lists_them():
    long_table().to_csv("long.csv", index=False)

    def run(*words):
        return CliRunner().invoke(cli, [*words, "long.csv", "--by", "station"])

    assert [row["name"] for row in json.loads(run("datasets", "show", "--format", "json").stdout)] == IDS
    assert "--where station=0042" in run("decompose", "--decomposer", "none").stderr
    rows = run("decompose", "--decomposer", "none", "--where", "station=042").stdout.splitlines()
    assert rows[1] == f"2001-01-01,{FLOWS[1, 0]}"
    with pytest.raises(hbench.InputError, match="--where station=0042"):
        hbench.audit("long.csv", lambda flow: flow.shift(1), by="station")
    with pytest.raises(hbench.InputError, match="--by station"):
        hbench.read("long.csv")


def test_a_stations_run_forecasts_from_its_own_newer_rows():
    table = long_table()
    table[:-3].to_csv("long.csv", index=False)
    board = hbench.grid("long.csv", by="station", jobs=0, **QUICK)
    table.to_csv("long.csv", index=False)
    (run_id,) = board.query("dataset == '042' and model == 'persistence'").run_id
    (row,) = hbench.forecast(run_id).to_dict("records")
    assert (row["time"], row["predicted"]) == ("2001-05-01", FLOWS[1, -1])


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
@pytest.mark.parametrize(("by", "ids"), [("station", "station"), ("station", "station_id"), ("gauge_id", "gauge_id")])
def test_netcdf_is_split_along_its_stations(engine, by, ids):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("h5netcdf")
    about = {
        ids: ("station", IDS),
        "lat": ("station", np.float32([1.1, 2.2, 3.3]), {"units": "degrees_north"}),
        "lon": ("station", [4.0, 350.5, 6.0]),
        "area": ("station", [7.0, 8.0, 9.0], {"units": "km2"}),
    }
    xarray.Dataset({"flow": (("time", "station"), FLOWS.T)}, about | {"time": TIMES}).to_netcdf("q.nc", engine=engine)
    found = planned("q.nc", by=by)
    assert_flows(found)
    assert found["042"].gauge_tags == {"gauge.latitude": "2.2", "gauge.longitude": "-9.5", "gauge.area_km2": "8.0"}
    again = hbench.read("q.nc", **found["042"].config["options"])
    np.testing.assert_array_equal(again.loc["042", "flow"], FLOWS[1])


def test_netcdf_with_a_station_for_each_time_is_a_long_table():
    pytest.importorskip("xarray")
    long_table().to_xarray().drop_vars("index").to_netcdf("q.nc", engine="scipy")
    assert_flows(planned("q.nc", by="station"))


@pytest.fixture
def caravan():
    for folder in ("timeseries/csv/made", "timeseries/netcdf/made", "attributes/made"):
        Path("Caravan", folder).mkdir(parents=True)
    weather = {"date": TIMES, "temperature_2m_mean": FLOWS[2], "total_precipitation_sum": FLOWS[2] / 2}
    for station, flow in zip(IDS[:2], FLOWS, strict=False):
        table = pd.DataFrame(weather | {"streamflow": np.where(np.arange(len(flow)) < 20, np.nan, flow)})
        table.to_csv(f"Caravan/timeseries/csv/made/made_{station}.csv", index=False)
    Path("Caravan/timeseries/netcdf/made/made_042.nc").touch()
    Path("Caravan/attributes/made/attributes_other_made.csv").write_text(
        'gauge_id,area,country,gauge_lat,gauge_lon,gauge_name\nmade_042,12.5,Nowhere,1.5,2.5,"Brook, upper"\n'
    )


@pytest.mark.parametrize("folder", ["Caravan", "Caravan/timeseries", "Caravan/timeseries/csv/made"])
def test_a_caravan_folder_needs_no_options(caravan, folder):
    found = planned(folder)
    assert list(found) == ["made_0042.csv", "made_042.csv"]
    record = found["made_042.csv"].record
    assert (record.target, record.unit, record.when(0)) == ("streamflow", "mm/day", "2001-01-21")
    np.testing.assert_array_equal(record.values, FLOWS[1, 20:])
    assert list(found["made_042.csv"].gauge_tags.values()) == ["Brook, upper", "1.5", "2.5", "12.5"]
    assert found["made_0042.csv"].gauge_tags == {}


def test_another_column_of_caravan_can_be_the_target(caravan):
    (data, _) = planned("Caravan", target="temperature_2m_mean").values()
    assert data.record.unit == ""
    np.testing.assert_array_equal(data.record.values, FLOWS[2])
