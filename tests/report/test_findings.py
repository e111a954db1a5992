"""Which tasks are summarised together, and what the sentence under the table says of them."""

from dataclasses import replace

import pytest

from hbench._data.suites import members
from hbench._report.figures import selection
from hbench._report.figures.overviews import overview
from hbench._report.ranking.across import summarise, summary_of
from hbench._report.ranking.board import make_boards
from hbench._report.ranking.groups import comparable, group_title
from hbench._report.text.findings import finding
from hbench._report.text.sentences import headline, verdict
from report.made_up import run
from report.many_gauges import store_of


def runs_of(rmses, **settings):
    """By label, the RMSE at each gauge, or None where it was not run."""
    return [
        run(label, 1 - rmse**2, dataset=f"g{gauge}", **settings)
        for label, by_gauge in rmses.items()
        for gauge, rmse in enumerate(by_gauge)
        if rmse
    ]


def published(runs):
    return [
        replace(each, tags=each.tags | {"hbench.method": f"p/{each.tags['hbench.method']}", "hbench.suite": "rivers"})
        for each in runs
    ]


def test_inside_a_circle_the_sentence_counts_wins_and_measures_the_distance_to_the_best():
    # Mine beats b and c, and loses to a and d. d loses to b and c, which closes the circle.
    rivals = {"a": (0.40, 0.60, 0.45), "b": (0.55, 0.70, 0.46), "c": (0.56, 0.71, 0.47), "d": (0.30, 0.72, 0.48)}
    theirs = published(runs_of({f"plain {name}": rmses for name, rmses in rivals.items()}))
    summary = summary_of(make_boards(runs_of({"plain mine": (0.50, 0.66, 0.49)}), None, theirs))
    assert {row["rank"] for row in summary.rows.values()} == {1, 2}
    text = finding(summary)
    assert "it beats 2 of 4 published methods" in text
    assert "its RMSE is 10.0% higher in the median" in text  # 25%, 10% and 8.9% above a's
    assert "Against the best of them, plain a, it is ahead by NSE at 0 of 3 datasets" in text


def test_a_side_task_with_another_split_gets_its_own_table_and_unranks_nothing():
    main = runs_of({"plain good": (0.3, 0.3, 0.3), "plain poor": (0.5, 0.5, 0.5)})
    side = runs_of({"plain poor": (0.4,), "plain x": (0.6,), "plain y": (0.7,)}, params={"split": "50/25/25"})
    for each in side:
        each.tags["hbench.task"] = "side"
    boards = make_boards(main + side)
    assert summarise(boards)[:2] == summarise(make_boards(main))
    assert summarise(boards)[2]["tasks"] == "1 dataset, lead 1, daily, split 50/25/25"
    assert "best causal method is plain good" in headline(boards)


def test_a_better_method_that_lacks_a_dataset_is_named_with_the_reason():
    text = headline(make_boards(runs_of({"plain good": (0.3, 0.3, None), "plain poor": (0.5, 0.5, 0.5)})))
    assert "On the 2 datasets where both ran, plain good beats plain poor, but has no rank: it lacks g2." in text
    assert "no rank" not in headline(make_boards(runs_of({"plain bad": (0.6, 0.6, None), "plain poor": (0.5,) * 3})))


def test_the_sentence_describes_only_rows_that_the_filters_leave():
    boards = make_boards(runs_of({"vmd fsdb sum m": (0.3, 0.3), "ssa fsdb sum m": (0.4, 0.4), "plain m": (0.5, 0.5)}))
    only_ssa = [board.showing(lambda each: "ssa" in each.label) for board in boards]
    text = headline(only_ssa)
    assert "best causal method shown is ssa fsdb sum m" in text
    assert "20.0% below" in text
    assert "vmd" not in text
    assert verdict(only_ssa[0]) == f"{verdict(boards[0])} Your filters hide vmd fsdb sum m."


def test_a_short_table_keeps_the_decomposition_that_the_sentence_describes():
    boards = make_boards(runs_of({"plain a": (0.1, 0.1), "plain m": (0.2, 0.2), "ssa fsdb sum m": (0.4, 0.4)}))
    assert [row["label"] for row in summarise(boards, top=1)] == ["plain a", "ssa fsdb sum m"]


@pytest.mark.parametrize(
    ("of_papers", "titles"),
    [(11, ["12 datasets of camels-us-108", "11 datasets of papers"]), (3, ["15 datasets"])],
)
def test_two_suites_get_a_table_each_but_a_few_added_gauges_do_not(of_papers, titles):
    names = [each.source for each in (*members("camels-us-12"), *members("papers")[:of_papers])]
    groups = comparable(make_boards(run("plain m", dataset=name) for name in names))
    assert [group_title(group) for group in groups] == [f"{title}, lead 1, daily" for title in titles]


def test_a_gauges_daily_and_monthly_tasks_are_titled_by_their_step():
    monthly = run("plain m", tags={"frequency": "monthly", "hbench.task": "other"})
    assert [board.title for board in make_boards([run("plain m"), monthly])] == [
        "a, lead 1, daily",
        "a, lead 1, monthly",
    ]


def test_a_method_of_few_gauges_says_so_and_is_kept_out_of_the_cumulative_curves():
    boards = make_boards(runs_of({"plain m": (0.5, 0.4, 0.6, 0.7), "plain few": (0.1, 0.2, None, None)}))
    (chart,) = [each for each in overview(boards).charts if each.kind == "cumulative"]
    assert {each.name: each.hidden for each in chart.series} == {"plain m": False, "plain few (2 of 4 gauges)": True}


def test_every_gauge_gets_a_hydrograph_at_its_first_lead_before_any_at_a_later_one(monkeypatch):
    monkeypatch.setattr(selection, "MOST_PREDICTIONS", 300)
    boards = make_boards(each for lead in (1, 7) for each in runs_of({"plain m": (0.5,) * 3}, lead=lead))
    assert [board.lead for board in selection.select_charts(store_of(), boards).bare] == [7] * 3


def test_saved_figures_of_one_lead_are_named_by_their_step(tmp_path):
    daily, monthly = (runs_of({"plain m": (0.5, 0.4)}, tags={"frequency": step}) for step in ("daily", "monthly"))
    for each in monthly:
        each.tags["hbench.task"] += " monthly"
    selection.save_figures(selection.select_charts(store_of(), make_boards(daily + monthly)), tmp_path, "svg", False)
    assert {path.stem for path in tmp_path.glob("*cumulative*")} == {
        "daily-cumulative-lead-1",
        "monthly-cumulative-lead-1",
    }
