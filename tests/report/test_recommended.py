"""The run that a recipe puts forward, and the options that older runs lack."""

from types import SimpleNamespace

import pytest

from hbench import _reference
from hbench._api.boards import load_boards
from hbench._api.published import published_runs
from hbench._report.ranking.across import summarise
from hbench._report.ranking.board import make_boards
from hbench._report.text.frames import to_frame
from hbench._report.text.layouts import markdown
from hbench._report.text.rows import to_rows
from hbench._report.text.summary import summary_blocks
from hbench._report.text.tables import board_blocks
from hbench._tracking.format import RECOMMENDED
from report.made_up import run

CHOSEN = {RECOMMENDED: "true"}
VMD = "vmd fsdb sum m"


def recipe(*choices):
    """At each gauge, plain m has an RMSE of 0.5 and VMD one of 0.4."""
    return [
        run(label, 1 - rmse**2, dataset=f"g{gauge}", tags=CHOSEN if label == choice else {})
        for gauge, choice in enumerate(choices)
        for label, rmse in (("plain m", 0.5), (VMD, 0.4))
    ]


def test_of_several_tagged_runs_of_a_task_only_the_newest_is_recommended():
    runs = [run("plain best", 0.9), run("plain old", 0.8, tags=CHOSEN), run("plain new", 0.7, tags=CHOSEN)]
    runs.append(run("plain new", 0.7, seed=1))
    assert to_frame(runs)["recommended"].tolist() == [False, False, True, False]
    text = markdown(board_blocks(make_boards(runs), top=1))
    assert "plain new (n=2) (recommended)" in text
    assert text.count("(recommended)") == 1


@pytest.mark.parametrize("flaw", [{"audit": "leaks-inputs"}, {"ok": False}])
def test_a_run_that_leaked_or_failed_is_not_recommended(flaw):
    assert not to_frame([run("plain m"), run(VMD, tags=CHOSEN, **flaw)])["recommended"].any()


def test_a_method_that_is_recommended_everywhere_keeps_its_one_row():
    boards = make_boards(recipe("plain m", "plain m"))
    assert [(row["label"], row["recommended"]) for row in summarise(boards)] == [(VMD, False), ("plain m", True)]
    assert "plain m (recommended)" in markdown(summary_blocks(boards))


def test_choices_that_differ_between_gauges_are_one_method():
    found = summarise(make_boards(recipe(VMD, "plain m", VMD, "plain m")))
    assert [(row["place"], row["recommended"], row["datasets"]) for row in found] == [
        (1, False, 4),
        (2, True, 4),
        (3, False, 4),
    ]
    assert found[1]["median"] == pytest.approx((0.75 + 0.84) / 2)
    assert found[1]["gain"] == pytest.approx(0.1)  # 20% at two gauges, and nothing at the other two
    assert found[1]["role"] == "mixed"


def test_methods_that_ran_only_where_they_were_chosen_leave_no_rows_of_their_own():
    runs = [run(f"plain {name}", 0.8, dataset=name, tags=CHOSEN | {"hbench.code": name}) for name in "abc"]
    (row,) = summarise(make_boards(runs))
    assert (row["rank"], row["recommended"], row["role"], row["code_differs"]) == (1, True, "plain", False)


def test_a_published_choice_stays_recommended_beside_the_users_and_beside_another_set(tmp_path, monkeypatch):
    monkeypatch.setattr(_reference, "FOLDER", tmp_path)
    suites = {"g0": "rivers", "g1": "rivers"}
    older = run("plain z", 0.1, dataset="g0", tags=CHOSEN)
    _reference.write(tmp_path / "best.json.gz", [older, *recipe(VMD, "plain m")], suites, "")
    _reference.write(tmp_path / "study.json.gz", recipe(None, None), suites, "")
    own = [run("plain mine", 0.9, dataset=name, tags=CHOSEN) for name in suites]
    boards = make_boards(own, None, published_runs(own))
    chosen = [(row["label"], row["reference"]) for row in to_rows(boards) if row["recommended"]]
    assert chosen == [("plain mine", False), (VMD, True), ("plain mine", False), ("plain m", True)]
    assert [(row["reference"], row["datasets"]) for row in summarise(boards) if row["recommended"]] == [
        (False, 2),
        (True, 2),
    ]


@pytest.mark.parametrize(("option", "off", "on"), [("pool", "false", "true"), ("simulator", "none", "gr4j")])
def test_an_older_run_compares_as_one_without_the_option_and_a_gain_is_over_the_like_plain_model(option, off, on):
    def with_option(label, nse, **tags):
        keys = {f"hbench.{key}": f"{label} {option}" for key in ("method", "setup", "identity", "family")}
        return run(label, nse, params={option: on}, tags=keys | tags)

    old, new = run("plain m", 0.19), run("plain n", 0.1, params={option: off})
    runs = [old, new, with_option("plain m", 0.75), with_option(VMD, 0.84, **{"hbench.plain": f"plain m {option}"})]
    store = SimpleNamespace(runs=lambda experiment: runs)
    without = to_rows(load_boards(store, "", None, False, {}, {option: off}))
    assert [row["run_id"] for row in without] == [old.run_id, new.run_id]
    assert [(row["params"]["pool"], row["params"]["simulator"]) for row in without] == [(False, None)] * 2
    found = summarise(make_boards(runs))
    assert found[0]["gain"] == pytest.approx(0.2)  # 0.4 against 0.5, not against 0.9
    assert f"{option}={on}" in found[1]["label"]
