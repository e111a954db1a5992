"""--datasets finds stored runs by what the grid was given."""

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
