"""Among many gauges, none is passed over or read for another column in silence."""

import logging
from pathlib import Path

import pandas as pd
import pytest

import hbench
from hbench._api.grids import prepare
from hbench._data.many.folders import files_of
from support import flow, invoke


def touch(*names):
    for path in map(Path, names):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()


def test_a_gauge_whose_name_starts_like_a_documents_is_read():
    touch(*(f"in/{name}" for name in ("Licenza.csv", "Termsdorf.csv", "#12.csv", "LICENSE.txt", "terms_of_use.txt")))
    assert {path.name for path in files_of("in")} == {"Licenza.csv", "Termsdorf.csv", "#12.csv"}


@pytest.mark.parametrize(("read", "source"), [("in/csv/a.csv", "in"), ("in/a.csv", "in/*")])
def test_folders_that_are_left_out_are_named(read, source, caplog):
    touch(read, "in/north/b.csv")
    with caplog.at_level(logging.INFO, "hbench"):
        assert files_of(source) == [Path(read)]
    assert "north" in caplog.text


def test_stations_with_values_in_different_columns_need_a_target():
    parts = [flow(60).to_frame(column).assign(station=name) for name, column in (("A", "rain"), ("B", "flow"))]
    pd.concat(parts).to_csv("long.csv")
    assert "--target" in invoke("datasets", "show", "long.csv", "--by", "station", status=2).stderr


def test_a_corrected_position_reaches_the_reused_runs():
    from hbench._tracking.store import Store

    for latitude in (45.5, -33.25):
        flow(120).to_frame().assign(lat=latitude, lon=10.5).to_csv("gauge.csv")
        found = hbench.grid("gauge.csv", target="flow", decomposers="none", models="ridge", jobs=0)
    assert found["reused"].all()
    assert {run.tags["gauge.latitude"] for run in Store().runs("hbench")} == {"-33.25"}


def test_the_decimal_mark_is_that_of_the_whole_table():
    days = pd.date_range("2001-01-01", periods=40)
    lines = [
        f"{station};{day:%Y-%m-%d};{value}{at}"
        for station, value in (("brook", "10,"), ("river", "6.3"))
        for at, day in enumerate(days, 10)
    ]
    Path("long.csv").write_text("\n".join(["station;date;flow", *lines]), encoding="utf-8")
    found = hbench.read("long.csv", by="station")["flow"]
    assert (found["brook"].iloc[0], found["river"].iloc[0]) == (10.1, 6310)


@pytest.mark.parametrize("files", [2, 6])
def test_files_that_differ_in_their_column_get_a_warning(files):
    Path("in").mkdir()
    for seed in range(files):
        flow(60, seed).rename("flow" if seed else "level").to_csv(f"in/{seed}.csv")
    assert (
        "differ in the column to forecast: level (in/0.csv), flow (in/1.csv" in invoke("datasets", "show", "in").stderr
    )


@pytest.mark.parametrize("size", [2, 6])
@pytest.mark.parametrize("named", [True, False])
def test_series_that_differ_in_their_name_get_no_warning_about_files(size, named, caplog):
    series = {f"river{seed}": flow(60, seed).rename(f"flow{seed}") for seed in range(size)}
    with caplog.at_level(logging.INFO, "hbench"):
        prepare(None, {"datasets": series if named else list(series.values()), "models": "ridge"}, None)
    assert "flow1" in caplog.text
    assert "differ in the column" not in caplog.text
