"""The rows per method that hbench ui stores for MLflow's UI."""

import pytest

import hbench
from hbench._report.mlflow_ui.tables import methods_table
from hbench._report.ranking.board import make_boards
from hbench._tracking.store import Store

NAME = "hbench (methods)"


def renew(store):
    return methods_table(store, "hbench", make_boards(store.runs("hbench")))


def stored_rows(store):
    runs = store.client.search_runs([store.client.get_experiment_by_name(NAME).experiment_id])
    return {(run.info.run_name, run.data.params.get("lead")): run for run in runs}


def test_the_rows_are_the_summarys_and_hbench_does_not_read_them(store_copy):
    store = Store()
    runs, summary = store.runs("hbench"), hbench.leaderboard(summary=True)
    renew(store)
    rows = stored_rows(store)
    assert len(rows) == len(summary)
    for row in summary.to_dict("records"):
        expected = {key: row[key] for key in ("rank", "median", "gain", "p_gain") if row[key] == row[key]}
        stored = rows[row["label"], str(row["lead"])].data.metrics
        assert {key: stored[key] for key in expected} == pytest.approx(expected, rel=1e-3)
    assert store.experiments() == ["hbench"]
    assert store.runs("hbench") == runs


def test_only_rows_that_changed_are_replaced_and_the_users_run_stays(store_copy):
    store = Store()
    renew(store)
    store.client.create_run(store.client.get_experiment_by_name(NAME).experiment_id, run_name="mine")
    before = stored_rows(store)
    for run_id in hbench.leaderboard(decomposers="ssa", leads=2)["run_id"]:
        store.client.delete_run(run_id)
    renew(store)
    after = stored_rows(store)
    assert before.keys() - after.keys() == {("ssa:window=3 fsdb sum ridge", "2")}
    assert all(after[key].info.run_id == before[key].info.run_id for key in before if key[1] != "2")


def test_an_experiment_of_the_users_with_that_name_is_left_alone(store_copy, caplog):
    store = Store()
    store.client.create_experiment(NAME)
    assert renew(store) is None
    assert not stored_rows(store)
    assert "was not made by hbench" in caplog.text


def test_a_single_dataset_gets_no_table(store_copy):
    store = Store()
    boards = make_boards(run for run in store.runs("hbench") if run.params["dataset"] == "brook")
    assert methods_table(store, "hbench", boards) is None
    assert store.client.get_experiment_by_name(NAME) is None
