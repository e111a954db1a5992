"""A config's [dataset.NAME] is applied, refused or reported, and never ignored."""

from pathlib import Path

import pandas as pd
import pytest

import hbench
from support import flow, plan


def planned(config, **settings):
    """The data of a config's grid, by name."""
    Path("grid.toml").write_text(config, encoding="utf-8")
    runs = plan(config="grid.toml", decomposers="none", models="ridge", **settings)
    return {run.data.record.name: run.data for run in runs}


def gaps(config, **settings):
    return {name: data.max_gap for name, data in planned(f"max_gap = 1\n{config}", **settings).items()}


@pytest.fixture
def suites(register):
    Path("in").mkdir()
    for seed, name in enumerate("abc"):
        flow(120, seed).to_csv(f"in/{name}.csv")
    listings = {"small": ["in/a.csv"], "large": ["in/[ab].csv"], "outer": ["small", "in/c.csv"]}
    listings["holed"] = ["in/a.csv", "lost/*.csv"]
    register(suite={name: type("Suite", (), {"datasets": listed}) for name, listed in listings.items()})


@pytest.mark.parametrize(
    ("config", "datasets", "expected"),
    [
        ("[dataset.large]\nmax_gap = 9", "./in/a.csv,in/c.csv", {"a.csv": 9, "c.csv": 1}),
        ("[dataset.large]\nmax_gap = 9", "small", {"a.csv": 9}),
        ("[dataset.small]\nmax_gap = 9", "large", {"a.csv": 1, "b.csv": 1}),
        ("[dataset.small]\nmax_gap = 9", "outer", {"a.csv": 9, "c.csv": 1}),
        ("[dataset.small]\nmax_gap = 5\n[dataset.large]\nmax_gap = 9", "in", {"a.csv": 5, "b.csv": 9, "c.csv": 1}),
        ('[dataset."b.csv"]\nmax_gap = 5\n[dataset.large]\nmax_gap = 9', "large", {"a.csv": 9, "b.csv": 5}),
        ('[dataset."b.csv"]\nmax_gap = 5', "in/b.csv", {"b.csv": 5}),
        ('[dataset.mine]\nsource = "small"\nmax_gap = 9', "mine", {"a.csv": 9}),
        ('[dataset.mine]\nsource = "small"\nmax_gap = 9', "in/a.csv", {"a.csv": 1}),
    ],
)
def test_a_table_reaches_its_datasets_however_they_are_listed(suites, config, datasets, expected):
    assert gaps(config, datasets=datasets) == expected


def test_a_suites_table_reaches_a_named_dataset(register):
    class Brook:
        def load(self):
            return flow(120)

    register(dataset={"brook": Brook}, suite={"brooks": type("Suite", (), {"datasets": ["brook"]})})
    assert gaps("[dataset.brooks]\nmax_gap = 9", datasets="brook") == {"brook": 9}


def test_a_suites_pattern_without_files_is_named_and_can_be_skipped(suites):
    with pytest.raises(hbench.InputError, match=r"No file matches lost/\*\.csv .* The suite holed lists it"):
        planned("", datasets="holed")
    assert list(planned("", datasets="holed", skip_unreadable=True)) == ["a.csv"]


@pytest.fixture
def by_station():
    pd.concat(flow(200, seed).to_frame().assign(station=101 + seed) for seed in range(2)).to_csv("long.csv")
    return 'datasets = "long.csv"\nby = "station"\n'


def test_a_station_takes_its_own_table_and_a_flag_beats_that(by_station):
    config = by_station + '[dataset.101]\nstart = "2001-02-10"\nsplit = "50/25/25"\nmax_gap = 9'
    own, other = planned(config).values()
    assert (own.times[0], own.dev_start, own.max_gap) == ("2001-02-10", 80, 9)
    assert (other.times[0], other.max_gap) == ("2001-01-01", planned(by_station)["102"].max_gap)
    assert hbench.read("long.csv", **own.config["options"]).shape == (160, 1)
    assert planned(config, start="2001-01-05")["101"].times[0] == "2001-01-05"


def test_a_station_cannot_set_what_holds_for_its_file(by_station):
    with pytest.raises(hbench.InputError, match=r"\[dataset.101\] sets delimiter"):
        planned(by_station + '[dataset.101]\ndelimiter = "tab"', skip_unreadable=True)


def test_a_table_that_names_nothing_gets_a_warning(by_station, caplog):
    planned(by_station + "[dataset.101]\nmax_gap = 9\n[dataset.0102]\nmax_gap = 9\n[dataset.thur]\nmax_gap = 9")
    assert "config's [dataset.0102], so" in caplog.text
