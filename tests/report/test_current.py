"""Which runs still count after an edit or an upgrade, and what they are called."""

import json

import pytest

from hbench._digest import digest
from hbench._report.ranking.across import summarise
from hbench._report.ranking.board import make_boards
from hbench._report.text.rows import to_rows
from hbench._report.text.sentences import older_verdicts
from hbench._report.text.summary import summary_blocks
from report.made_up import run


def average(members, listed):
    """``listed`` is false for an average of the first release, which has no tag for its members."""
    identities, labels = [each.identity for each in members], [each.tags["hbench.label"] for each in members]
    tags = {"role": "average", "hbench.setup": "mean", "hbench.identity": digest("mean", identities)}
    tags |= {"hbench.members": json.dumps(identities)} if listed else {"audit_version": "1"}
    return run("plain mean", 0.9, dev_nse=0.9, params={"chosen.members": json.dumps(labels)}, tags=tags)


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize(
    ("again", "reason"),
    [
        ({}, "A member has been run again"),
        ({"ok": False}, "Its member plain x failed at seed 0."),
        ({"ok": False, "seed": 1}, "Its member plain x failed at seed 1."),
        ({"audit": "leaks-inputs"}, "Its member plain x saw the future"),
        ({"tags": {"dev_optimistic": "true"}}, "Its member plain x has an optimistic dev score"),
    ],
)
def test_an_average_competes_only_while_its_members_are_current_and_sound(again, reason, listed):
    members = [run("plain x"), run("plain y", dev_nse=0.1)]
    runs = [*members, average(members, listed)]
    first = to_rows(make_boards(runs))[0]
    assert (first["role"], first["rank"], first["dev_choice"]) == ("average", 1, True)
    rerun = run("plain x", **again | {"tags": {"hbench.identity": "edited"} | again.get("tags", {})})
    boards = make_boards([*runs, rerun])
    (row,) = [each for each in to_rows(boards) if each["role"] == "average"]
    assert (row["rank"], row["dev_choice"]) == (None, False)
    assert row["unranked"].startswith(reason)
    assert older_verdicts(boards) == ""


def test_the_warning_names_the_flag_that_renews_a_plain_run_tuned_on_folds():
    old = run("plain svr", params={"tuner": "random", "validation": "kfold"}, tags={"audit_version": "1"})
    assert older_verdicts(make_boards([old])).endswith("needs a grid with --validation kfold.")


def test_old_seeds_do_not_outlive_a_plugin_that_gained_a_parameter():
    old = [run("plain m", 0.9, seed=seed) for seed in range(3)]
    new = run("plain m", 0.2, params={"model.depth": "2"}, tags={"hbench.method": "deeper", "hbench.setup": "deeper"})
    assert [row["run_id"] for row in to_rows(make_boards([*old, new]))] == [new.run_id]


def test_the_summary_says_when_the_code_differs_between_datasets():
    codes = {("x", "a"): "old", ("x", "b"): "new", ("y", "a"): "old", ("y", "b"): "old"}
    boards = make_boards(
        run(f"plain {model}", dataset=dataset, tags={"hbench.code": code}) for (model, dataset), code in codes.items()
    )
    assert [row["code_differs"] for row in summarise(boards)] == [True, False]
    assert ["code differs" in note for note in summary_blocks(boards)[1].notes] == [True, False]


def test_methods_with_one_label_and_no_stored_difference_get_their_hash():
    twins = [run("plain m", tags={"hbench.method": name, "hbench.setup": name}) for name in ("aaaaaaaa", "bbbbbbbb")]
    boards = make_boards([*twins, run("plain n")])
    expected = ["plain m (method aaaaaa)", "plain m (method bbbbbb)", "plain n"]
    assert [row["label"] for row in to_rows(boards)] == [row["label"] for row in summarise(boards)] == expected
