"""Which tasks a summary counts, where a gauge has several or a filter hides some."""

import json
from types import SimpleNamespace

import pytest

from hbench._api.boards import load_boards
from hbench._report.figures.overviews import overview
from hbench._report.figures.selection import select_charts
from hbench._report.pages.report import render
from hbench._report.ranking.across import summarise
from hbench._report.ranking.board import make_boards
from hbench._report.ranking.groups import comparable
from hbench._report.text.sentences import headline
from report.made_up import run
from report.many_gauges import store_of


def task(gauge, scores, split="60/20/20", record="first", **options):
    source = json.dumps({"source": f"/data/{gauge}", "options": options})
    tags = {"hbench.task": f"{record}/{split}/{gauge}", "dataset_hash": gauge + record, "hbench.source": source}
    return [run(label, nse, dataset=gauge, params={"split": split}, tags=tags) for label, nse in scores.items()]


@pytest.mark.parametrize("side_split", ["0", "z"])
@pytest.mark.parametrize("extra", [{}, {"plain y": 0.1}, {"plain m": 0.7}])
def test_a_side_task_unranks_nothing_where_each_gauge_has_its_own_split(side_split, extra):
    runs = [each for gauge in "abc" for each in task(gauge, {"persistence": 0.5, "plain m": 0.7}, split=gauge)]
    runs += task("a", {"persistence": 0.5, "plain x": 0.6} | extra, split=side_split)
    rows = summarise(make_boards(runs))
    assert [(row["label"], row["rank"], row["datasets"]) for row in rows[:2]] == [
        ("plain m", 1, 3),
        ("persistence", 2, 3),
    ]


@pytest.mark.parametrize(
    ("again", "score", "sentence"),
    [
        ({"record": "corrected"}, 0.8, "Only the newest record counts for a."),
        ({"record": "cut", "end": "1999"}, 0.5, "the mean of several tasks for a."),
        ({"split": "50/25/25"}, 0.5, "the mean of several tasks for a."),
    ],
)
def test_a_gauge_that_was_run_again_counts_once_in_the_table_and_the_charts(again, score, sentence):
    runs = [*task("a", {"plain m": 0.2}), *task("b", {"plain m": 0.6}), *task("a", {"plain m": 0.8}, **again)]
    boards = make_boards(runs)
    assert summarise(boards)[0]["median"] == pytest.approx((score + 0.6) / 2)
    assert sentence in headline(boards)
    (group,) = comparable(boards)
    drawn = {chart.kind: chart.series[0].y for chart in overview(group).charts}
    assert drawn == {kind: pytest.approx([score, 0.6]) for kind in ("cumulative", "boxes")}


def test_a_filter_of_methods_gives_no_rank_but_one_of_datasets_does():
    runs = [each for gauge in "abc" for each in task(gauge, {"plain m": 0.5} | {"plain x": 0.9 if gauge < "c" else 0})]
    store = SimpleNamespace(runs=lambda _: runs[:-1])

    def boards(**axes):
        return load_boards(store, "any", None, False, axes, {})

    assert summarise(boards(models="x")) == summarise(boards())[1:]
    assert [row["rank"] for row in summarise(boards(models="x"))] == [None]
    assert [row["rank"] for row in summarise(boards(models="x", datasets="a,b"))] == [1]
    only_x = boards(models="x")
    page = render("any", only_x, select_charts(store_of(), only_x))
    assert "2 runs in 2 tasks" in page
    assert "lacks c" in page


def test_wins_against_the_best_published_method_are_counted_by_the_metric_that_ranks():
    own = [run("plain m", 0.9, dataset=name, test_bias=2.0) for name in "ab"]
    theirs = [run("persistence", dataset=name, test_bias=1.0, tags={"hbench.suite": "s"}) for name in "ab"]
    text = headline(make_boards(own, "bias", theirs)).lower()
    assert "best of them, persistence, it is ahead by bias at 0 of 2 datasets, and its rmse is 55.3% lower" in text
