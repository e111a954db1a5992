"""A store and a config as release 0.1 wrote them, on made-up values. Every later release must open both."""

import json
import shutil
from pathlib import Path

import mlflow
import pytest
from mlflow.entities import Metric, Param

from support import invoke, rows

FOLDER = Path(__file__).parent / "format-1"
RUNS = json.loads((FOLDER / "runs.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def old_store(tmp_path_factory):
    """The store's address, and each run's id by its label. It is written with MLflow alone."""
    folder = tmp_path_factory.mktemp("format-1")
    uri = f"sqlite:///{(folder / 'mlflow.db').as_posix()}"
    client, ids = mlflow.MlflowClient(uri), {}
    experiment = client.create_experiment("format-1", (folder / "artifacts").as_uri())
    for run in RUNS:
        run_id = ids[run["tags"]["hbench.label"]] = client.create_run(experiment, tags=run["tags"]).info.run_id
        metrics = [Metric(key, value, 0, 0) for key, value in run["metrics"].items()]
        client.log_batch(run_id, metrics, [Param(*pair) for pair in run["params"].items()])
        for name, text in run["files"].items():
            client.log_text(run_id, text, name)
        client.set_terminated(run_id, run["status"])
    return uri, ids


def test_every_stored_run_opens_with_its_scores_predictions_and_forecast(old_store, monkeypatch):
    uri, ids = old_store
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    board = {row["run_id"]: row for row in rows("leaderboard", "--include-leaky")}
    assert len(board) == len(RUNS) == 7
    for run in RUNS:
        row = board[ids[run["tags"]["hbench.label"]]]
        assert (row["audit"], row["metrics"]["nse"]) == (run["tags"].get("audit"), run["metrics"].get("test_nse"))
        if row["status"] == "ok":
            assert invoke("predictions", row["run_id"]).stdout == run["files"]["predictions.csv"]
        if row["audit"] == "causal":
            last = rows("predictions", row["run_id"])[-1]
            (forecast,) = rows("forecast", row["run_id"], "--no-refit", "--end", "2005-11")
            assert (forecast["time"], forecast["predicted"]) == (last["time"], pytest.approx(last["predicted"]))
    invoke("report", "--out", "report.html")
    assert "average of the best 2" in Path("report.html").read_text(encoding="utf-8")


def test_the_stored_config_runs_and_writes_all_that_the_format_holds():
    shutil.copytree(FOLDER, "project")
    found = {
        row["label"]: row["run_id"] for row in rows("grid", "--config", "project/grid.toml", "--jobs", "0", status=1)
    }
    client = mlflow.MlflowClient(f"sqlite:///{Path('mlruns/mlflow.db').resolve().as_posix()}")
    for old in RUNS:
        run_id = found[old["tags"]["hbench.label"]]
        new = client.get_run(run_id).data
        assert new.params.keys() >= old["params"].keys()
        assert new.tags.keys() >= {key for key in old["tags"] if not key.startswith("version.")}
        assert new.metrics.keys() >= old["metrics"].keys()
        assert new.metrics.get("test_nse") == pytest.approx(old["metrics"].get("test_nse"))
        assert {each.path for each in client.list_artifacts(run_id)} >= old["files"].keys()
