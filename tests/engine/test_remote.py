"""A real Dask cluster and a real MLflow server, on loopback."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from hbench._tracking import outbox
from hbench._tracking.client import StoreError
from hbench._tracking.store import Store
from hbench._tracking.writer import Writer
from services import kill
from support import finish, flow, free_port, install, invoke, listening, rows, scores, start, wait_for

PLUGINS = """
import os, pathlib, time
import hbench

class Gated:
    def __init__(self, weight: float = 1.0):
        self.weight = weight

    def fit(self, x, y):
        gate = pathlib.Path(os.environ["GATE"])
        while self.weight > 0.85 and gate.exists():
            gate.with_name(f"waiting-{os.getppid()}").touch()
            time.sleep(0.05)

    def predict(self, x):
        return self.weight * x[:, 0]

@hbench.hookimpl
def hbench_models():
    return {"gated": Gated}
"""
GRID = ["grid", "--datasets", "flow.csv", "--decomposers", "ssa:window=3", "--models", "gated:weight=0.7..1/0.1"]
GRID += ["--samplers", "sdb,fsdb", "--metrics", "nse", "--format", "json"]
SMALL_GRID = ["grid", "--datasets", "flow.csv", "--decomposers", "none", "--models", "ar", "--format", "json"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def environment(tmp_path):
    flow().to_csv("flow.csv")
    return install(tmp_path / "site", PLUGINS) | {"GATE": str(tmp_path / "closed")}


@pytest.fixture
def serve(tmp_path):
    """Starts a module as a service, in a folder of its own."""
    started = []

    def run(folder, *arguments, **environment):
        (tmp_path / folder).mkdir(exist_ok=True)
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        command = [sys.executable, "-m", *map(str, arguments)]
        started.append(subprocess.Popen(command, cwd=tmp_path / folder, env=os.environ | environment, **quiet))
        return started[-1]

    yield run
    for process in started:
        kill(process)


def waiting():
    return [int(path.name.partition("-")[2]) for path in Path().glob("waiting-*")]


@pytest.mark.slow
def test_a_cluster_finishes_with_the_local_scores_though_a_worker_is_killed_and_checks_its_plugins(environment, serve):
    from distributed import Client

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    serve("scheduler", "dask", "scheduler", "--port", port, *LOOPBACK)

    def worker(name, **extra):
        flags = ["--nthreads", "1", "--no-nanny", *LOOPBACK]
        return serve(name, "dask", "worker", address, *flags, HBENCH_CACHE_DIR="own-cache", **extra)

    workers = {process.pid: process for process in (worker(name, **environment) for name in ("one", "two"))}
    local, _ = finish(start(*GRID, "--jobs", "1", "--experiment", "local", HBENCH_CACHE_DIR="local", **environment))
    with Client(address, timeout=120) as client:
        client.wait_for_workers(2, timeout=120)
        Path("closed").touch()
        grid = start(*GRID, "--scheduler", address, **environment)
        wait_for(waiting)
        workers[waiting()[0]].kill()
        Path("closed").unlink()
        assert scores(finish(grid)[0]) == scores(local)
        assert not [path for name in ("one", "two") for path in Path(name).rglob("*") if path.is_file()]
        assert not [
            child for each in workers.values() if each.poll() is None for child in psutil.Process(each.pid).children()
        ]

        worker("bare")
        client.wait_for_workers(2, timeout=120)
        _, messages = finish(start(*GRID, "--scheduler", address, "--force", **environment), status=2)
    assert "lacks the model gated from testplugins" in messages


@pytest.mark.slow
def test_a_pooled_run_on_a_cluster_has_the_local_scores():
    from distributed import LocalCluster

    for seed in range(3):
        flow(seed=seed).to_csv(f"gauge{seed}.csv")
    grid = ["grid", "--datasets", "gauge*.csv", "--decomposers", "ssa:window=3", "--models", "ridge", "--pool"]
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        remote = rows(*grid, "--scheduler", cluster.scheduler_address)
    local = rows(*grid, "--jobs", 0, "--force")
    assert sum(row["params"].get("pool", False) for row in remote) == 6
    assert [row["metrics"] for row in remote] == [row["metrics"] for row in local]


def test_an_adaptive_cluster_with_no_worker_starts_one_for_the_grid():
    from distributed import LocalCluster

    flow().to_csv("flow.csv")
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}
    with LocalCluster(n_workers=0, threads_per_worker=1, **settings) as cluster:
        cluster.adapt(minimum=0, maximum=1)
        grid = start(*SMALL_GRID, "--scheduler", cluster.scheduler_address)
        try:
            wait_for(lambda: cluster.workers, seconds=90)
            found, messages = finish(grid)
        finally:
            kill(grid)
    assert "Waiting for a worker" in messages
    assert scores(found) == scores(rows(*SMALL_GRID[:-2], "--jobs", "0", "--force"))


@pytest.mark.slow
def test_the_scheduler_needs_no_hbench_and_a_worker_without_it_is_named(serve, tmp_path):
    from distributed import Client

    flow().to_csv("flow.csv")
    Path("bare").mkdir()
    Path("bare/hbench.py").write_text("""raise ModuleNotFoundError("No module named 'hbench'")""", encoding="utf-8")
    without_hbench = {"PYTHONPATH": str(tmp_path / "bare")}
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    worker = ["dask", "worker", address, "--nthreads", "1", "--no-nanny", *LOOPBACK]
    serve("scheduler", "dask", "scheduler", "--port", port, *LOOPBACK, **without_hbench)
    serve("full", *worker)
    with Client(address, timeout=120) as client:
        client.wait_for_workers(1, timeout=120)
        assert [row["status"] for row in finish(start(*SMALL_GRID, "--scheduler", address))[0]] == ["ok"] * 3

        (full,) = client.nthreads()
        serve("bare", *worker, **without_hbench)
        client.wait_for_workers(2, timeout=120)
        (bare,) = client.nthreads().keys() - {full}
        _, messages = finish(start(*SMALL_GRID, "--scheduler", address, "--force"), status=2)
    assert f"The worker {bare} cannot run this grid: ModuleNotFoundError: No module named 'hbench'" in messages


@pytest.mark.slow
def test_runs_outlast_a_tracking_server_that_is_down_for_a_while(environment, serve):
    port = free_port()
    uri = f"http://127.0.0.1:{port}"

    def server():
        flags = ["--backend-store-uri", "sqlite:///server.db", "--host", "127.0.0.1", "--port", port, "--workers", "1"]
        process = serve("server", "mlflow", "server", *flags, MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false")
        wait_for(lambda: listening(port))
        return process

    first = server()
    Path("closed").touch()
    grid = start(*GRID, "--tracking-uri", uri, "--jobs", "1", **environment)
    wait_for(waiting)
    kill(first)
    Path("closed").unlink()
    wait_for(lambda: len(list(Path("mlruns/outbox").rglob("*.json"))) >= 3)
    server()
    found, messages = finish(grid)
    assert "does not answer" in messages
    assert not list(Path("mlruns").rglob("*.json"))

    assert scores(rows("leaderboard", "--include-leaky", "--tracking-uri", uri)) == scores(found)
    client = Store(uri).client
    runs = client.search_runs([client.get_experiment_by_name("hbench").experiment_id])
    assert [run.info.status for run in runs] == ["FINISHED"] * 14
    assert len(rows("predictions", found[0]["run_id"][:10], "--tracking-uri", uri)) == 170


class Down(Writer):
    """A server that takes no run."""

    def write(self, entry, replace=False):
        self.store.database = None
        raise StoreError("The tracking server does not answer.")


def test_runs_that_a_server_never_took_are_sent_by_the_next_grid(monkeypatch):
    flow().to_csv("flow.csv")
    grid = ["grid", "--datasets", "flow.csv", "--decomposers", "none", "--models", "ar", "--jobs", "0"]
    with monkeypatch.context() as patch:
        patch.setattr(outbox, "PATIENCE", 0)
        patch.setattr("hbench._engine.storing.grid_store.Writer", Down)
        unsent = rows(*grid, status=1)
    assert [row["run_id"] for row in unsent] == [None] * 3
    sent = rows(*grid)
    assert [row["reused"] for row in sent] == [True] * 3
    assert scores(sent) == scores(unsent)


def test_a_server_that_is_down_from_the_start_stops_the_grid_before_any_work(monkeypatch):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    uri = f"http://user:secret@127.0.0.1:{free_port()}"
    message = invoke("grid", "--models", "ar", "--tracking-uri", uri, status=2).stderr
    assert "does not answer" in message
    assert "secret" not in message
    assert not Path("cache").exists()
