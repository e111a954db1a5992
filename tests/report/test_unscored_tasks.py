"""The summary across datasets, where a metric has no value for some runs."""

from hbench._report.figures.overviews import overview
from hbench._report.ranking.across import summarise
from hbench._report.ranking.board import make_boards
from hbench._report.text.sentences import headline
from hbench._report.text.summary import summary_blocks
from report.made_up import run

WITH_CRPS = {"hbench.metrics": '{"nse": "higher", "crps": "lower"}'}


def sentences(boards):
    return " ".join(block for block in summary_blocks(boards) if isinstance(block, str))


def test_a_task_that_no_run_can_score_changes_no_figure_and_is_named():
    scores = {"plain m": 0.6, "ssa fsdb direct m": 0.7}
    runs = [run(label, nse, dataset=name) for label, nse in scores.items() for name in "ab"]
    flat = [run(label, None, dataset="flat") for label in scores]
    boards = make_boards([*runs, *flat, run("ssa odb direct m", None, dataset="flat", audit="leaky")])
    rows = summarise(boards)
    assert [row["rank"] for row in rows] == [1, 2]
    assert [row | {"tasks": ""} for row in rows] == [row | {"tasks": ""} for row in summarise(make_boards(runs))]
    assert summary_blocks(boards)[0].text.startswith("Across 2 of 3 datasets")
    for text in (sentences(boards), headline(boards)):
        assert "best causal method is ssa fsdb direct m" in text
        assert text.count("leaves out 1 task where no run has a test NSE: flat.") == 1


def test_a_summary_with_no_score_at_all_says_so():
    boards = make_boards(run("plain m", None, dataset=name) for name in "ab")
    assert summarise(boards) == []
    assert "leaves out 2 tasks where no run has a test NSE: a, b." in sentences(boards)


def test_a_task_that_only_one_method_cannot_score_still_counts():
    runs = [run("plain m", dataset=name, tags=WITH_CRPS, test_crps=2.0) for name in "ab"]
    runs += [run("plain x", tags=WITH_CRPS, test_crps=1.0), run("plain x", dataset="b", tags=WITH_CRPS)]
    rows = summarise(make_boards(runs, "crps"))
    assert [(row["label"], row["rank"], row["missing"]) for row in rows] == [
        ("plain m", 1, []),
        ("plain x", None, ["b"]),
    ]


def test_published_methods_without_the_metric_are_no_rivals():
    own = [run("plain m", dataset=name, tags=WITH_CRPS, test_crps=2.0) for name in "ab"]
    theirs = [run("plain p", 0.9, dataset=name, tags={"hbench.suite": "rivers"}) for name in "ab"]
    boards = make_boards(own, "crps", theirs)
    assert [(row["label"], row["rank"]) for row in summarise(boards)] == [("plain m", 1)]
    assert "best causal method is plain m" in sentences(boards)
    assert "published" not in sentences(boards)


def test_published_rivals_and_charts_do_without_the_task_that_has_no_score():
    scores = {"a": 0.6, "b": 0.7, "flat": None}
    own = [run("plain m", nse, dataset=name) for name, nse in scores.items()]
    theirs = [run("plain p", nse and 0.5, dataset=name, tags={"hbench.suite": "s"}) for name, nse in scores.items()]
    boards = make_boards(own, None, theirs)
    assert "1 of 1 published" in headline(boards)
    assert [row["rank"] for row in overview(boards).summary.rows.values()] == [1, 2]


def test_methods_that_each_lack_the_metric_somewhere_are_not_said_not_to_have_run():
    scores = {"plain m": (0.5, None), "plain x": (None, 0.5)}
    runs = [run(label, each[at], dataset=name) for label, each in scores.items() for at, name in enumerate("ab")]
    assert "has a causal run with a test NSE on each" in sentences(make_boards(runs))
    assert "was run on all these tasks" in sentences(make_boards([runs[0], runs[3]]))
