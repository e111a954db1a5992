"""What keeps a grid quick and quiet: its order, what it remembers, and what it leaves out."""

import importlib
from pathlib import Path
from types import SimpleNamespace

import pytest

import hbench
from hbench._cli import progress
from hbench._engine.running.order import RivalsFirst
from hbench._engine.running.progress import Progress
from hbench._plugins import registry, sources
from support import flow, plan

SETTINGS = {"decomposers": "modwt", "frameworks": "direct", "metrics": "nse", "jobs": 0}
BUILT = []


class Last:
    def fit(self, x, y):
        pass

    def predict(self, x):
        return x[:, 0]


def needs_a_library():
    BUILT.append("model")
    if Path("uninstalled").exists():
        raise ImportError("no such library")
    return Last()


class Broken(Last):
    def fit(self, x, y):
        raise RuntimeError("not today")


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr("hbench._report.figures.hydrographs.PER_GRID", 0)


def test_results_that_arrive_backwards_are_stored_after_those_of_their_rivals():
    todo, stored = plan(flow(), decomposers="modwt", models="ar", leads="1,2"), []
    arrive = RivalsFirst(todo, lambda planned, *_: stored.append((planned.run.task.lead, planned.role)))
    for planned in reversed(todo):
        arrive(planned, None, {})
    assert stored == [(lead, role) for lead in (2, 1) for role in ("baseline", "baseline", "plain", "decomposed")]


def test_a_grid_that_only_reuses_builds_no_model_and_one_with_work_to_do_checks_it_first(register):
    registry._registered["model", "heavy"] = registry.Plugin(
        "model", "heavy", needs_a_library, "theirs", "1", "support"
    )
    hbench.grid(flow(), models="heavy", **SETTINGS)
    BUILT.clear()
    assert hbench.grid(flow(), models="heavy", **SETTINGS).reused.all()
    assert not BUILT
    Path("uninstalled").touch()
    with pytest.raises(hbench.InputError, match="no such library"):
        hbench.grid(flow(), models="heavy", leads=2, **SETTINGS)


def test_a_package_is_read_once_within_a_grid_and_again_for_the_next(monkeypatch):
    Path("their_package.py").write_text("A = 1", encoding="utf-8")
    monkeypatch.syspath_prepend(Path.cwd())
    importlib.invalidate_caches()
    with sources.hashed_once():
        first = sources.hash_package("their_package")
        Path("their_package.py").write_text("A = 2", encoding="utf-8")
        assert sources.hash_package("their_package") == first
    with sources.hashed_once():
        assert sources.hash_package("their_package") != first


def test_many_gauges_get_few_notices_and_no_hydrographs(register, monkeypatch, caplog):
    monkeypatch.setattr("hbench._report.figures.hydrographs.PER_GRID", 12)
    register(model={"broken": Broken})
    with caplog.at_level("INFO", "hbench"):
        hbench.grid({f"gauge {n}": flow() + n for n in range(6)}, models="broken", average=2, **SETTINGS)
    assert caplog.text.count("not today") == 10
    assert "In all, 12 runs failed" in caplog.text
    assert caplog.text.count("Skipped the average") == 1
    assert not list(Path("mlruns").rglob("*.png"))


def test_two_hours_of_progress_take_a_dozen_lines_of_a_log(monkeypatch, capsys):
    now = 0
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now))
    display = progress.Display()
    for now in range(1, 7201):
        display(Progress(runs=7200, decompositions=0, runs_done=now))
    lines = capsys.readouterr().err.splitlines()
    assert [int(line.partition("/")[0].replace(",", "")) for line in lines] == [
        *(15, 30, 60, 120, 240, 480, 960, 1920, 3720, 5520, 7200)
    ]
