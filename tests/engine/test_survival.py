"""Real processes that are killed, crash, hang or race."""

import signal
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest

import hbench
from hbench._tracking.store import Store
from support import finish, flow, install, rows, scores, start, wait_for

PLUGINS = """
import os, pathlib, time
import numpy as np
import hbench

class Last:
    def __init__(self, trouble: str = "none", weight: float = 1.0):
        self.trouble, self.weight = trouble, weight

    def fit(self, x, y):
        print("chatter on standard output")
        if self.trouble == "crash":
            os.abort()
        if self.trouble == "exit":
            raise SystemExit(3)
        while self.trouble == "hang" or (self.trouble == "gate" and os.path.exists("closed")):
            pathlib.Path(f"waiting-{os.getpid()}").touch()
            time.sleep(0.05)
        if self.trouble == "threads":
            from threadpoolctl import threadpool_info
            assert {pool["num_threads"] for pool in threadpool_info()} == {1}

    def predict(self, x):
        return self.weight * x[:, 0]

class Crashes:
    def decompose(self, values):
        os._exit(9)

@hbench.hookimpl
def hbench_models():
    return {"last": Last}

@hbench.hookimpl
def hbench_decomposers():
    return {"crashes": Crashes}
"""
GRID = ["grid", "--datasets", "flow.csv", "--decomposers", "ssa:window=3", "--metrics", "nse", "--format", "json"]
GATED = [*GRID, "--models", "last:weight=0.7..1/0.1,last:trouble=gate", "--jobs", "2"]


@pytest.fixture
def environment(tmp_path):
    flow().to_csv("flow.csv")
    return install(tmp_path / "site", PLUGINS)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        flow().to_csv("flow.csv")
        return scores(finish(start(*GATED, HBENCH_CACHE_DIR="cache", **install(folder / "site", PLUGINS)))[0])


def statuses():
    with closing(sqlite3.connect("mlruns/mlflow.db", timeout=60)) as connection:
        return [status for (status,) in connection.execute("SELECT status FROM runs WHERE lifecycle_stage = 'active'")]


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("stop", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_after_being_stopped_the_same_command_finishes_with_the_same_scores(environment, unbroken, stop, status):
    Path("closed").touch()
    process = start(*GATED, **environment)
    wait_for(lambda: list(Path().glob("waiting-*")) and Store().exists() and "FINISHED" in statuses())
    workers = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(getattr(signal, stop))
    finish(process, status)
    assert len(workers) == 2
    wait_for(lambda: all(map(gone, workers)), 20)

    Path("closed").unlink()
    found, _ = finish(start(*GATED, **environment))
    assert scores(found) == unbroken
    assert 0 < sum(row["reused"] for row in found) < len(found)
    assert statuses() == ["FINISHED"] * len(unbroken)


@pytest.mark.slow
def test_a_kill_while_the_store_is_being_created_does_no_harm(environment, unbroken):
    process = start(*GATED, **environment)
    wait_for(lambda: Path("mlruns/mlflow.db").exists() and Path("mlruns/mlflow.db").stat().st_size)
    process.kill()
    process.communicate()
    assert scores(finish(start(*GATED, **environment))[0]) == unbroken


@pytest.mark.slow
def test_two_grids_started_together_on_a_new_store_both_succeed_and_store_each_run_once(environment, unbroken):
    for process in [start(*GATED, **environment) for _ in range(2)]:
        assert scores(finish(process)[0]) == unbroken
    assert statuses() == ["FINISHED"] * len(unbroken)


def test_a_worker_that_crashes_exits_or_hangs_fails_only_its_own_run(environment):
    models = "last:trouble=crash,last:trouble=exit,last:trouble=hang,last:trouble=threads"
    flags = ["--decomposers", "crashes", "--models", models, "--timeout", "8", "--jobs", "2"]
    found, messages = finish(start(*GRID, *flags, **environment), status=1)
    errors = {row["label"]: row["error"] for row in found}
    assert "signal 6" in errors["plain last:trouble=crash"] or sys.platform == "win32"
    assert errors["plain last:trouble=exit"] == "SystemExit: 3"
    assert "--timeout of 8 seconds" in errors["ssa:window=3 fsdb sum last:trouble=hang"]
    assert "exit status 9" in errors["crashes fsdb sum last:trouble=threads"]
    assert sorted(label for label, error in errors.items() if not error) == [
        "climatology",
        "persistence",
        "plain last:trouble=threads",
        "ssa:window=3 fsdb sum last:trouble=threads",
    ]
    assert "chatter" in messages


def test_the_same_seed_gives_the_same_scores_with_one_worker_and_with_two(monkeypatch):
    settings = {
        "decomposers": "vmd:k=2,eemd:trials=4:imfs=2",
        "models": "mlp:max_iter=20",
        "tuners": "sfs",
        "trials": 3,
    }
    found = []
    for jobs, seed in ((1, 1), (2, 1), (0, 2)):
        monkeypatch.setenv("HBENCH_CACHE_DIR", f"cache{jobs}")
        found.append(hbench.grid(flow(), jobs=jobs, seed=seed, force=True, **settings).set_index("label").nse.to_dict())
    assert found[0] == found[1] != found[2]
    assert len(rows("leaderboard")) >= 5
