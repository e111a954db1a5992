"""Among many files: the choices that are the user's, those that the reader tells of, and the names that it gives."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hbench
from support import flow, invoke, plan, river


def write(path, frame, **how):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    frame.to_csv(path, **how)


def planned(datasets, **settings):
    """The records of a grid, by name."""
    return {run.data.record.name: run.data.record for run in plan(datasets, decomposers="none", **settings)}


@pytest.fixture
def one_without_flow():
    for seed in range(3):
        write(f"in/{seed}.csv", river(120, seed))
    write("in/dry.csv", river(120).assign(flow=np.nan))


def test_a_file_that_only_needs_a_target_is_not_skipped(one_without_flow):
    with pytest.raises(hbench.InputError, match=r"(?s)--target flow.*does not pass over .*in/0\.csv"):
        planned("in", skip_unreadable=True)


@pytest.mark.parametrize("settings", [{"target": "flow"}, {"covariates": "rain"}])
def test_a_file_without_flow_is_skipped_once_the_target_is_clear(one_without_flow, settings, caplog):
    found = planned("in", skip_unreadable=True, **settings)
    assert {name: record.target for name, record in found.items()} == {f"{seed}.csv": "flow" for seed in range(3)}
    assert "in/dry.csv has no va" in caplog.text


def test_dates_that_need_an_order_are_not_skipped():
    write("in/a.csv", flow(120))
    write("in/b.csv", flow(120, freq="YS").iloc[:60].shift(1, freq="D"), date_format="%d/%m/%Y")
    with pytest.raises(hbench.InputError, match=r"(?s)--date-order.*does not pass over"):
        planned("in", skip_unreadable=True)


@pytest.mark.parametrize("column", ["flow", "x"])
def test_a_file_is_not_read_for_its_rain_where_the_others_give_flow(column):
    for seed in range(2):
        write(f"in/{seed}.csv", river(120, seed).assign(rain=np.nan).rename(columns={"flow": column}))
    write("in/dry.csv", river(120).assign(flow=np.nan).rename(columns={"flow": column}))
    with pytest.raises(hbench.InputError, match=rf"^1 of the 3.*\n  in/dry.csv has values in rain .*--target {column}"):
        planned("in", skip_unreadable=True)


def test_a_single_file_without_flow_is_read_with_a_warning(one_without_flow, caplog):
    assert list(hbench.read("in/dry.csv")) == ["rain"]
    assert "dry.csv has no value in flow, which leaves only rain" in caplog.text


def test_files_of_one_name_get_the_shortest_paths_in_any_order():
    folders = ["all/north", "all/old/south", "all/new/south"]
    for seed, folder in enumerate(folders):
        write(f"{folder}/q.csv", flow(120, seed))
    write("all/north/own.csv", flow(120, 3))
    expected = {"north/q.csv": 0, "old/south/q.csv": 1, "new/south/q.csv": 2, "own.csv": 3}
    for datasets in (folders, folders[::-1], "all/**/*.csv", [Path("all").absolute(), "all/north/q.csv"]):
        found = planned(datasets)
        assert found.keys() == expected.keys()
        for name, seed in expected.items():
            np.testing.assert_allclose(found[name].values, flow(120, seed))


def test_an_unreadable_namesake_counts_so_that_mending_it_renames_nothing():
    write("north/q.csv", flow(120))
    write("south/q.csv", flow(0))
    assert list(planned("north,south", skip_unreadable=True)) == ["north/q.csv"]


def test_of_files_named_one_by_one_the_first_keeps_its_name():
    for seed, folder in enumerate(("north", "south")):
        write(f"all/{folder}/q.csv", flow(120, seed))
    assert list(planned("all/north/q.csv,all/south/q.csv")) == ["q.csv", "all/south/q.csv"]


def test_the_readers_guesses_on_many_files_take_a_line_each(caplog):
    for seed in range(8):
        monthly = flow(120, seed, "MS").round(2)
        monthly.iloc[10 : 12 + seed] = -999 if seed else -9999
        write(f"in/{seed}.csv", monthly, date_format="%d/%m/%Y" if seed < 6 else "%m/%d/%Y")
    write("in/8.csv", (flow(120) + 1).round(3), sep=";", decimal=",", float_format="%.3f")
    with caplog.at_level(logging.INFO, "hbench"):
        invoke("datasets", "show", "in")
        caplog.clear()
        planned("in")
    _, missing, day_first, month_first, decimal = caplog.messages
    assert missing == 'Taken as missing: "-9999.0" (in/0.csv), "-999.0" (in/1.csv, in/2.csv and 5 more).'
    assert day_first.startswith("0.csv: dates are read day first")
    assert "Likewise for 5 other datasets" in day_first
    assert month_first.startswith("6.csv: dates are read month first")
    assert month_first.endswith("1 other dataset: in/7.csv.")
    assert "is taken as the decimal mark" in decimal


def netcdf(encoding=None, **ids):
    xarray = pytest.importorskip("xarray")
    flows = np.column_stack([flow(120, seed) for seed in range(2)])
    variables = {"flow": (("time", "station"), flows)} | {name: ("station", each) for name, each in ids.items()}
    xarray.Dataset(variables, {"time": flow(120).index.to_numpy()}).to_netcdf("q.nc", engine="scipy", encoding=encoding)


@pytest.mark.parametrize("stored", [{"dtype": "int32", "_FillValue": -1}, {"dtype": "float64"}])
def test_whole_ids_in_netcdf_have_no_decimals(stored):
    netcdf({"gauge_id": stored}, gauge_id=[101, 20000002])
    assert list(planned("q.nc", by="station")) == ["101", "20000002"]
    np.testing.assert_allclose(hbench.read("q.nc", by="station", where="gauge_id=20000002")["flow"], flow(120, 1))


def test_where_finds_an_id_that_has_a_fill_value():
    netcdf({"gauge_id": {"dtype": "int32", "_FillValue": -1}}, gauge_id=[101, 102])
    np.testing.assert_allclose(hbench.read("q.nc", where="gauge_id=102")["flow"], flow(120, 1))


@pytest.mark.parametrize(
    "ids",
    [
        {"river_id": [1, 2], "gauge_id": [7, 8]},
        {"gauge_id": [1, 2], "station_id": [7, 8]},
        {"basin_id": [1, 1], "reach_id": [7, 8]},
    ],
)
def test_the_id_that_names_the_stations_is_chosen_in_any_order(ids):
    for ordered in (ids, dict(reversed(ids.items()))):
        netcdf(**ordered)
        assert list(planned("q.nc", by="station")) == ["7", "8"]


def test_ids_that_fit_alike_are_the_users_choice():
    netcdf(grdc_id=[1, 2], wmo_id=[7, 8])
    with pytest.raises(hbench.InputError, match=r"several ids along station: .*wmo_id"):
        planned("q.nc", by="station")
    assert list(planned("q.nc", by="wmo_id")) == ["7", "8"]


def test_under_by_a_second_by_is_not_advised():
    parts = [river(60).melt(ignore_index=False).assign(station=name) for name in "AB"]
    write("long.csv", pd.concat(parts))
    with pytest.raises(hbench.InputError, match="--where variable=flow") as raised:
        planned("long.csv", by="station")
    assert "--by" not in str(raised.value)


def test_the_line_on_many_files_counts_the_gaps_of_covariates(caplog):
    for seed in range(6):
        frame = river(120, seed).assign(tmax=flow(120, 9))
        frame.iloc[10 : 10 + seed, 1] = np.nan
        write(f"in/{seed}.csv", frame)
    with caplog.at_level(logging.INFO, "hbench"):
        planned("in", covariates="rain,tmax")
    assert caplog.messages[0].endswith("no gaps; covariates rain (15 missing), tmax.")


def test_a_fault_of_the_settings_is_not_blamed_on_a_dataset_whose_name_begins_its_message():
    datasets = {"--validation": flow(120)}
    with pytest.raises(hbench.InputError, match=r"^--validation dev needs a dev period"):
        planned(datasets | {"short": flow(10)}, split="80/20", tuners="random", validation="dev", skip_unreadable=True)


@pytest.mark.parametrize("settings", [{"leads": 40}, {"tuners": "random", "validation": "forward", "folds": 30}])
def test_a_dataset_too_short_for_the_lead_or_the_folds_can_be_skipped(settings):
    assert list(planned({"long": flow(400), "short": flow(60)}, skip_unreadable=True, **settings)) == ["long"]
