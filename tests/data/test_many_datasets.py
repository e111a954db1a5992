"""Folders, patterns and suites in a grid, and what happens when some of their datasets cannot be used."""

import json
import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hbench
from hbench._api.grids import prepare
from hbench._cli.main import cli

QUICK = {"decomposers": "none", "models": "ridge"}
QUICK_FLAGS = ["--decomposers", "none", "--models", "ridge", "--dry-run"]


def gauge(path, days=200, last_line=""):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    flow = np.random.default_rng(list(str(path).encode())).gamma(2, 3, days).round(2)
    text = pd.DataFrame({"date": pd.date_range("2001-01-01", periods=days), "flow": flow}).to_csv(index=False)
    path.write_text(text + last_line)


def planned(datasets=None, config=None, **settings):
    """The data of a grid, by name."""
    grid, _ = prepare(config, QUICK | settings | {"datasets": datasets}, None)
    return {run.data.record.name: run.data for run in grid.runs.values()}


@pytest.fixture
def gauges():
    for name in ("01.csv", "02.csv", "old/03.csv"):
        gauge(f"gauges/{name}")


@pytest.mark.parametrize(
    ("datasets", "names"),
    [
        ("gauges", "01 02"),
        (Path("gauges"), "01 02"),
        ("gauges/*.csv", "01 02"),
        ("gauges/**/*.csv", "01 02 03"),
        ("gauges/**", "01 02 03"),
        ("gauges/0[2-9].csv,gauges/old/", "02 03"),
        (["gauges", "gauges/01.csv"], "01 02"),
        ("gau*", "01 02"),
    ],
)
def test_a_folder_or_a_pattern_gives_its_files_their_own_names(gauges, datasets, names):
    assert list(planned(datasets)) == [f"{name}.csv" for name in names.split()]


def test_what_is_no_record_is_passed_over_and_named(gauges, caplog):
    for name in (".DS_Store", "README.txt", "~$01.xlsx", "01.csv.lock"):
        Path("gauges", name).write_text("x")
    with caplog.at_level(logging.INFO):
        assert list(planned("gauges")) == ["01.csv", "02.csv"]
    assert "passed over: .DS_Store, 01.csv.lock, README.txt, ~$01.xlsx" in caplog.text
    assert "subfolders of gauges are not read" in caplog.text


def test_a_path_that_exists_is_no_pattern():
    for name in ("flow[1].csv", "flow1.csv", "year [2020]/a.csv"):
        gauge(name)
    assert list(planned("flow[1].csv")) == ["flow[1].csv"]
    assert list(planned("year [2020]/*.csv")) == ["a.csv"]


def test_a_name_goes_before_a_folder():
    gauge("fulda/mine.csv")
    assert list(planned("fulda")) == ["fulda"]
    assert list(planned("./fulda")) == ["mine.csv"]


@pytest.mark.parametrize(("datasets", "words"), [("*.cvs", "No file matches"), ("empty", "no file that can be")])
def test_finding_no_file_is_an_error(datasets, words):
    Path("empty").mkdir()
    with pytest.raises(hbench.InputError, match=words):
        planned(datasets)


@pytest.mark.parametrize(
    "listing", ['datasets = ["gauges"]', 'datasets = "gauges/*.csv"', '[dataset.mine]\npath = "gauges/*.csv"']
)
def test_a_config_counts_from_its_own_folder(listing):
    for name in ("study/gauges/a.csv", "study/gauges/b.csv", "gauges/other.csv"):
        gauge(name)
    Path("study/grid.toml").write_text(listing)
    assert list(planned(config="study/grid.toml")) == ["a.csv", "b.csv"]


def test_what_the_shell_has_expanded_joins_the_list(gauges):
    def run(*datasets):
        return CliRunner().invoke(cli, ["grid", "--datasets", *datasets, *QUICK_FLAGS])

    assert run("gauges/01.csv", "gauges/02.csv", "gauges/old/03.csv").stdout == run("gauges/**/*.csv").stdout
    assert "Separate datasets with commas" in run("fulda", "thur").stderr


def test_a_suite_may_list_files_and_sets_their_split(gauges, register):
    class Mine:
        datasets = (Path("gauges"), "gauges/old/*.csv")
        split = "2001-04/2001-05"

    register(suite={"mine": Mine})
    assert {name: data.split for name, data in planned("mine").items()} == dict.fromkeys(
        ["01.csv", "02.csv", "03.csv"], "2001-04-30/2001-05-31"
    )
    assert planned("mine", split="50/25/25")["01.csv"].dev_start == 100
    Path("grid.toml").write_text('datasets = "mine"\n[dataset.mine]\nmax_gap = 9')
    assert [data.max_gap for data in planned(config="grid.toml").values()] == [9, 9, 9]


def test_a_suite_that_lists_itself_is_refused(register):
    register(suite={"loop": type("Loop", (), {"datasets": ["fulda", "loop"]})})
    with pytest.raises(hbench.InputError, match="lists itself"):
        planned("loop")


@pytest.fixture
def faulty(gauges):
    gauge("gauges/typo.csv", last_line="2001-07-20,1O.4\n")
    gauge("gauges/short.csv", days=12)
    Path("gauges/empty.csv").touch()


def test_all_unusable_datasets_are_reported_at_once_with_the_flag(faulty):
    with pytest.raises(hbench.InputError) as raised:
        planned("gauges")
    head, empty, typo, short, way_out = str(raised.value).splitlines()
    assert head == "3 of the 5 datasets cannot be used:"
    assert empty.startswith("  gauges/empty.csv is empty")
    assert typo.startswith('  gauges/typo.csv line 202: "1O.4"')
    assert short.startswith("  gauges/short.csv is too short")
    assert "--skip-unreadable" in way_out


def test_the_grid_goes_on_without_them_if_allowed(faulty, caplog):
    assert list(planned("gauges", skip_unreadable=True)) == ["01.csv", "02.csv"]
    assert "Going on without 3 of the 5 datasets" in caplog.text
    Path("grid.toml").write_text('datasets = "gauges"\nskip-unreadable = true')
    assert list(planned(config="grid.toml")) == ["01.csv", "02.csv"]
    assert CliRunner().invoke(cli, ["grid", "--datasets", "gauges", "--skip-unreadable", *QUICK_FLAGS]).exit_code == 0


def test_a_gauge_that_ends_before_the_test_period_is_named(gauges):
    gauge("gauges/closed.csv", days=130)
    with pytest.raises(hbench.InputError, match=r"gauges/closed\.csv: The split .* to 2001-05-10"):
        planned("gauges", split="2001-04/2001-05")


def test_a_fault_of_the_settings_is_said_once_and_not_skipped(gauges):
    for settings, words in [({"split": "x"}, '^"x" is not a split'), ({"resample": "x"}, "^--resample cannot")]:
        with pytest.raises(hbench.InputError, match=words):
            planned("gauges", skip_unreadable=True, **settings)
    with pytest.raises(hbench.InputError, match=r"^None of the 2 datasets"):
        planned("gauges", skip_unreadable=True, target="level")


def test_many_datasets_get_one_line_and_each_kind_of_warning_one(caplog):
    for number in range(8):
        gauge(f"gauges/{number}.csv", last_line="2001-07-21,-100\n" * (number < 3))
    with caplog.at_level(logging.INFO):
        planned("gauges")
    overview, warning = caplog.messages
    assert overview.startswith("Read 8 datasets: flow, daily, 2001-01-01 to 2001-07-21, 200 to 201 values each, 3 miss")
    assert warning.startswith("0.csv")
    assert warning.endswith("Likewise for 2 other datasets: gauges/1.csv, gauges/2.csv.")


def test_datasets_show_gives_a_row_for_each_and_other_commands_ask_for_one(faulty):
    shown = CliRunner().invoke(cli, ["datasets", "show", "gauges", "--format", "json"])
    rows = [(row["name"], row["valid"]) for row in json.loads(shown.stdout)]
    assert rows == [("01.csv", 200), ("02.csv", 200), ("short.csv", 12)]
    assert "typo.csv line 202" in shown.stderr
    for dataset, words in [("gauges", "a folder of 5"), ("gauges/0*", "a pattern of 2"), ("papers", "a suite of 11")]:
        with pytest.raises(hbench.InputError, match=words):
            hbench.read(dataset)
