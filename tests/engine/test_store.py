"""What a grid leaves in a real MLflow store, and what a later grid does with it."""

import errno
import json
import shutil
import sqlite3
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest

import hbench
from hbench._tracking import store as store_module
from hbench._tracking.store import Store
from support import flow, invoke, rows

GRID = ["grid", "--datasets", "flow.csv", "--decomposers", "ssa:window=3", "--models", "ridge", "--jobs", "0"]


@pytest.fixture(scope="module")
def empty_database(tmp_path_factory):
    path = tmp_path_factory.mktemp("empty") / "mlflow.db"
    mlflow.MlflowClient(f"sqlite:///{path}").search_experiments()
    return path


@pytest.fixture(autouse=True)
def files(own_folder, empty_database):
    flow().to_csv("flow.csv")
    Path("mlruns").mkdir()
    shutil.copy(empty_database, "mlruns")


def client():
    return mlflow.MlflowClient(f"sqlite:///{Path('mlruns/mlflow.db').resolve()}")


def stored():
    return client().search_runs([client().get_experiment_by_name("hbench").experiment_id])


def use_the_client(patch):
    patch.setattr("hbench._tracking.writer.has_known_tables", lambda database: False)


def decomposed(found):
    (row,) = (row for row in found if row["role"] == "decomposed")
    return row


def test_a_run_holds_its_parameters_scores_times_verdict_and_files():
    row = decomposed(rows(*GRID, "--tuners", "random", "--trials", "4", "--seed", "3"))
    run = client().get_run(row["run_id"])
    params, metrics, tags = run.data.params, run.data.metrics, run.data.tags
    assert params.items() >= {"decomposer": "ssa", "decomposer.window": "3", "selector.lags": "7", "seed": "3"}.items()
    assert len(json.loads(params["chosen.model.alpha"])) == 3
    assert (tags["audit"], tags["version.numpy"], len(tags["dataset_hash"])) == ("causal", np.__version__, 32)
    assert {"seconds_decompose", "seconds_fit", "seconds_audit", "test_coverage", "p_plain"} <= metrics.keys()
    assert run.inputs.dataset_inputs[0].dataset.name == "flow.csv"
    best = [
        each.value for each in sorted(client().get_metric_history(row["run_id"], "tuning_best"), key=lambda m: m.step)
    ]
    assert len(best) == 4
    assert best == sorted(best, reverse=True)

    folder = Path(client().download_artifacts(row["run_id"], ""))
    assert len(pd.read_csv(folder / "trials.csv")) == 3 * 4
    assert json.loads((folder / "config.json").read_text(encoding="utf-8"))["format"] == 1
    table = pd.read_csv(folder / "predictions.csv", parse_dates=["time"])
    np.testing.assert_allclose(table.observed, flow()[table.time])
    for period, part in table.groupby("period"):
        nse = 1 - ((part.observed - part.predicted) ** 2).mean() / part.observed.var(ddof=0)
        assert (metrics[f"{period}_nse"], metrics[f"{period}_count"]) == (pytest.approx(nse), len(part))


def test_a_second_grid_reuses_and_force_replaces_without_duplicates():
    first, second, third = rows(*GRID), rows(*GRID, "--leads", "1,2"), rows(*GRID, "--force")
    assert [row["reused"] for row in first + third] == [False] * 8
    assert {row["run_id"] for row in second if row["reused"]} == {row["run_id"] for row in first}
    assert [row["metrics"] for row in first] == [row["metrics"] for row in third]
    assert not {row["run_id"] for row in first} & {row["run_id"] for row in third}
    assert len(stored()) == 8


def test_a_new_metric_is_computed_from_the_stored_predictions():
    rows(*GRID)
    added = rows(*GRID, "--metrics", "pi,ts10")
    assert all(row["reused"] for row in added)
    assert [row["metrics"] for row in rows(*GRID, "--metrics", "pi,ts10", "--force")] == [
        row["metrics"] for row in added
    ]


def test_a_reused_run_gets_the_facts_of_its_gauge_that_it_lacks(monkeypatch):
    rows(*GRID)
    monkeypatch.setattr("hbench._engine.planning.datasets.Data.gauge_tags", {"gauge.name": "Fulda"})
    assert all(row["reused"] for row in rows(*GRID))
    assert [run.data.tags["gauge.name"] for run in stored()] == ["Fulda"] * 4


class Moody:
    def fit(self, x, y):
        if Path("broken").exists():
            raise RuntimeError("not today")

    def predict(self, x):
        return x[:, 0]


def test_a_failed_run_is_logged_as_failed_while_the_others_go_on_and_is_retried_later(register):
    register(model={"moody": Moody})
    Path("broken").touch()
    for _ in range(2):
        found = rows(*GRID, "--models", "moody", status=1)
    assert sorted(row["error"] or "" for row in found) == [""] * 4 + ["RuntimeError: not today"] * 2
    assert sorted(run.info.status for run in stored()) == ["FAILED"] * 2 + ["FINISHED"] * 4
    Path("broken").unlink()
    assert sum(not row["reused"] for row in rows(*GRID, "--models", "moody")) == 2
    assert [run.info.status for run in stored()] == ["FINISHED"] * 6


class Halves(Moody):
    def predict(self, x):
        return x[:, 0] / 2


def test_the_leaderboard_follows_a_plugin_that_is_edited_and_then_put_back(register):
    seen = []
    for factory in (Moody, Halves, Moody):
        register(model={"mine": factory})
        seen.append({row["run_id"] for row in rows(*GRID, "--models", "mine")})
        assert {row["run_id"] for row in rows("leaderboard")} == seen[-1]
    assert seen[0] == seen[2] != seen[1]


class FailsOnTheWhole:
    def decompose(self, values):
        if len(values) == 200:
            raise RuntimeError("too long")
        return values[None]


def test_a_failed_decomposition_fails_only_the_runs_that_need_it(register):
    register(decomposer={"fussy": FailsOnTheWhole})
    found = hbench.grid(flow(), decomposers="fussy", samplers="odb,fsdb", models="ar", jobs=0)
    assert found[found.decomposer == "fussy"].set_index("sampler").status.to_dict() == {"odb": "failed", "fsdb": "ok"}


def test_the_average_is_the_mean_of_the_best_causal_runs_on_dev():
    found = rows(*GRID, "--samplers", "odb,fsdb", "--models", "ar,elm", "--average", "2")
    (average,) = (row for row in found if row["role"] == "average")
    eligible = [row for row in found if row["role"] in ("plain", "decomposed") and row["audit"] == "causal"]
    best = sorted(eligible, key=lambda row: row["dev_metrics"]["rmse"])[:2]
    ours, *theirs = (pd.DataFrame(rows("predictions", row["run_id"])).predicted for row in (average, *best))
    np.testing.assert_allclose(ours, np.mean(theirs, axis=0))


@pytest.mark.parametrize("next_grid_uses_client", [False, True])
def test_a_run_left_half_written_is_cleared_away_and_other_peoples_runs_are_not(monkeypatch, next_grid_uses_client):
    def killed(*arguments, **keywords):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        use_the_client(patch)
        patch.setattr(mlflow.MlflowClient, "log_inputs", killed)
        invoke(*GRID, status=130)
    if next_grid_uses_client:
        use_the_client(monkeypatch)
    assert [run.info.status for run in stored()] == ["RUNNING"]
    foreign = client().create_run(stored()[0].info.experiment_id).info.run_id
    assert len(rows(*GRID)) == len(rows("leaderboard")) == 4
    assert [run.info.run_id for run in stored() if run.info.status != "FINISHED"] == [foreign]


def test_a_database_whose_creation_was_killed_is_made_again():
    Path("mlruns/mlflow.db").unlink()
    with sqlite3.connect("mlruns/mlflow.db") as connection:
        connection.execute("CREATE TABLE experiments (half TEXT)")
    connection.close()
    Path("mlruns/mlflow.db.creating").touch()
    assert len(rows(*GRID)) == 4


def test_a_file_that_is_no_database_is_refused_and_left_alone():
    Path("notes.db").write_text("my notes " * 100, encoding="utf-8")
    for command in (GRID, ["leaderboard"]):
        assert "cannot be used" in invoke(*command, "--tracking-uri", "sqlite:///notes.db", status=2).stderr
    assert Path("notes.db").read_text(encoding="utf-8") == "my notes " * 100


@pytest.mark.parametrize("through_client", [False, True])
def test_a_full_disk_under_the_store_gives_one_message_and_the_grid_can_go_on_later(monkeypatch, through_client):
    def full(*arguments, **keywords):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        if through_client:
            use_the_client(patch)
        patch.setattr(Path, "write_bytes", full)
        assert "is full. Free some space" in invoke(*GRID, status=2).stderr
    rows(*GRID)
    assert [run.info.status for run in stored()] == ["FINISHED"] * 4


def test_a_moved_store_still_works_even_without_the_file_that_it_was_made_from(monkeypatch):
    run_id = decomposed(rows(*GRID))["run_id"]
    before = rows("predictions", run_id), rows("forecast", run_id)
    elsewhere = Path("Zürich 100%41 #2").resolve()
    elsewhere.mkdir()
    shutil.move("mlruns", elsewhere)
    shutil.move("flow.csv", elsewhere)
    monkeypatch.chdir(elsewhere)
    assert (rows("predictions", run_id[:8]), rows("forecast", run_id)) == before
    assert sum(row["reused"] for row in rows(*GRID, "--leads", "1,2")) == 4
    assert len(list(Path("mlruns/artifacts").glob("*/artifacts/predictions.csv"))) == 8
    assert not (elsewhere.parent / "mlruns").exists()
    location = Store().client.get_run(run_id).info.artifact_uri
    assert Path(mlflow.artifacts.download_artifacts(f"{location}/config.json")).is_file()


def test_the_quick_reader_and_every_page_of_mlflows_search_give_the_same_runs(monkeypatch):
    rows(*GRID, "--leads", "1,2")
    monkeypatch.setattr(store_module, "PAGE", 3)
    through_mlflow = Store()
    through_mlflow.database = None
    assert len(Store().runs("hbench")) == 8
    assert Store().runs("hbench") == through_mlflow.runs("hbench")


def test_a_run_of_a_newer_format_is_left_out_with_a_word():
    run_id = decomposed(rows(*GRID))["run_id"]
    client().set_tag(run_id, "hbench.format", "2")
    assert "newer hbench" in invoke("leaderboard").stderr
    assert "Upgrade" in invoke("predictions", run_id, status=2).stderr


def test_experiments_are_kept_apart_and_a_deleted_one_is_explained():
    rows(*GRID, "--experiment", "it's mine")
    assert len(rows("leaderboard")) == 4
    assert not any(row["reused"] for row in rows(*GRID))
    client().delete_experiment(client().get_experiment_by_name("hbench").experiment_id)
    assert "was deleted" in invoke(*GRID, status=2).stderr
