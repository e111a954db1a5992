"""--datasets finds stored runs by what the grid was given."""

import json
from pathlib import Path

import pytest

from hbench._report.ranking.filters import make_filter
from report.made_up import run


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("in", ["north/q.csv", "south/q.csv", "r.csv"]),
        ("in/north", ["north/q.csv", "r.csv"]),
        ("in/*/q.csv", ["north/q.csv", "south/q.csv"]),
        ("in/south/*.csv", ["south/q.csv"]),
        ("in/south/q.csv", ["south/q.csv"]),
        ("gone/r*.csv", ["r.csv"]),
    ],
)
def test_datasets_that_are_called_by_their_paths_are_found(given, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path in map(Path, ("in/north/q.csv", "in/south/q.csv", "in/north/r.csv")):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    runs = [run("plain m", dataset=name) for name in ("north/q.csv", "south/q.csv", "r.csv", "q.csv")]
    wanted = make_filter(runs, {"datasets": given}, {})
    assert [each.params["dataset"] for each in runs if wanted(each)] == expected


@pytest.mark.parametrize(
    ("given", "expected"),
    [("y1", [0]), ("y2/q.csv", [1]), ("y1/*.csv", [0]), ("q.csv", [0, 1]), ("q*", [0, 1]), ("long.csv", [2, 3])],
)
def test_runs_are_found_by_the_file_that_they_were_read_from(given, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs = []
    for name, file in (("q.csv", "y1/q.csv"), ("q.csv", "y2/q.csv"), ("A", "long.csv"), ("B", "long.csv")):
        Path(file).parent.mkdir(exist_ok=True)
        Path(file).touch()
        source = json.dumps({"source": str(Path(file).resolve())})
        runs.append(run("plain m", dataset=name, tags={"hbench.task": name + file, "hbench.source": source}))
    wanted = make_filter(runs, {"datasets": given}, {})
    assert [index for index, each in enumerate(runs) if wanted(each)] == expected
