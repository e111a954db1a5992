"""Among many datasets: files that lack a flow, and the names by which a config or --by tells datasets apart."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hbench
from hbench._engine.planning.settings import make_grids
from hbench._engine.planning.usable import UsableDatasets
from support import flow, river


def write(path, frame):
    Path(path).parent.mkdir(exist_ok=True)
    frame.to_csv(path)


def records(config=None, **given):
    usable = UsableDatasets(make_grids(config, given)[0])
    usable.drop_unusable()
    return {data.record.name: data.record for _, data in usable.pairs}


def long_table(ids):
    return pd.concat(river(120, seed)[["flow"]].assign(st=name) for seed, name in enumerate(ids))


@pytest.mark.parametrize("absent", [np.nan, -999])
@pytest.mark.parametrize("datasets", ["in", "in/a.csv,in/dry0.csv,in/dry1.csv"])
def test_files_without_flow_are_not_read_for_their_rain_even_as_the_majority(absent, datasets):
    write("in/a.csv", river(120).assign(rain=absent))
    for seed in range(2):
        write(f"in/dry{seed}.csv", river(120, seed).assign(flow=absent))
    with pytest.raises(hbench.InputError, match=r'(?s)^2 of the 3.*--target flow.*\[dataset."in/dry0.csv"\]'):
        records(datasets=datasets, skip_unreadable=True)
    assert list(records(datasets=datasets, skip_unreadable=True, target="flow")) == ["a.csv"]


def test_a_station_with_only_codes_for_flow_does_not_make_rain_the_target_of_all():
    write("long.csv", pd.concat([river(120).assign(flow=-999, st="A"), river(120, 1).assign(st="B")]))
    with pytest.raises(hbench.InputError, match="--target flow"):
        records(datasets="long.csv", by="st")


def test_a_table_for_one_file_is_not_advised_for_a_pandas_object():
    with pytest.raises(hbench.InputError, match=r"or leave them out\.$"):
        records(datasets={"one": flow(120), "two": river(120)})


@pytest.mark.parametrize(("name", "by"), [("north/q.csv", None), ("north/q.csv (C)", "st")])
def test_a_config_takes_the_names_that_hbench_gives(name, by, caplog):
    for folder in ("north", "south"):
        write(f"{folder}/q.csv", long_table("CD") if by else flow(120))
    Path("c.toml").write_text(f'[dataset."{name}"]\nend = "{flow(120).index[99].date()}"')
    found = records("c.toml", datasets="north,south", by=by)
    assert {each: len(record.values) for each, record in found.items() if len(record.values) < 120} == {name: 100}
    assert "not used" not in caplog.text


def test_ids_that_differ_in_case_are_two_stations(caplog):
    write("long.csv", long_table(["A b", "a b"]))
    found = records(datasets="long.csv", by="st")
    assert "differ only in case" in caplog.text
    for seed, name in enumerate(["A b", "a b"]):
        np.testing.assert_allclose(found[name].values, river(120, seed)["flow"])
        np.testing.assert_allclose(hbench.read("long.csv", by="st", where=f"st={name}")["flow"], found[name].values)
