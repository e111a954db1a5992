"""The ranking across datasets."""

from itertools import combinations

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.stats import rankdata

from hbench._report.ranking.across import summarise
from hbench._report.ranking.board import make_boards
from hbench._report.text.summary import summary_blocks
from report.made_up import run


def boards(**scores):
    """Per model its NSE at each dataset, None where it was not run."""
    return make_boards(
        run(f"plain {model}", nse, dataset=f"gauge {index}")
        for model, by_dataset in scores.items()
        for index, nse in enumerate(by_dataset)
        if nse is not None
    )


def summary(**scores):
    return {row["label"].removeprefix("plain "): row for row in summarise(boards(**scores))}


@pytest.mark.parametrize("elsewhere", [None, 0.1])
def test_ten_runs_between_two_methods_at_one_gauge_do_not_turn_their_order(elsewhere):
    others = {f"m{index}": (elsewhere, elsewhere, 0.61 + index / 100) for index in range(10)}
    found = summary(x=(0.9, 0.5, 0.6), y=(0.89, 0.49, 0.8), **others)
    assert list(found)[:2] == ["x", "y"]
    if elsewhere is None:
        assert [found[name]["mean_rank"] for name in "xy"] == pytest.approx([(1 + 1 + 12) / 3, (2 + 2 + 1) / 3])
        assert [found[name]["win_rate"] for name in "xy"] == pytest.approx([2 / 3, 1 / 3])


@pytest.mark.parametrize("seed", range(25))
def test_no_third_method_turns_the_order_of_two(seed):
    rng = np.random.default_rng(seed)
    table = rng.random((6, 1)) + rng.random((6, rng.integers(2, 6)))
    scores = {f"m{index}": row.tolist() for index, row in enumerate(table / 2)}
    partial = {"partial": [None, *rng.random(table.shape[1] - 1)]}
    together = summary(**scores)
    order = [(name, row["rank"], row["place"]) for name, row in summary(**scores, **partial).items()]
    assert order[:6] == [(name, row["rank"], row["place"]) for name, row in together.items()]
    ahead = np.zeros((6, 6), dtype=bool)
    for (i, first), (j, second) in combinations(enumerate(scores), 2):
        winner, loser = summary(**{first: scores[first], second: scores[second]})
        assert together[winner]["rank"] <= together[loser]["rank"]
        ahead[(i, j) if winner == first else (j, i)] = True
    # A rank is shared only by methods that beat each other in a circle.
    circles = connected_components(ahead, connection="strong")[1]
    ranks = np.array([together[name]["rank"] for name in scores])
    np.testing.assert_array_equal(ranks[:, None] == ranks, circles[:, None] == circles)
    assert [together[name]["mean_rank"] for name in scores] == pytest.approx(rankdata(-table, axis=0).mean(axis=1))


def test_methods_that_beat_each_other_in_a_circle_share_a_rank():
    found = summary(x=(0.9, 0.7, 0.8), y=(0.8, 0.9, 0.7), z=(0.7, 0.8, 0.91), last=(0.1, 0.1, 0.1))
    assert {name: row["rank"] for name, row in found.items()} == {"x": 1, "y": 1, "z": 1, "last": 4}


def test_the_same_predictions_under_two_names_share_a_place():
    found = summary(x=(0.9, 0.9), twin=(0.9, 0.9), y=(0.8, 0.8))
    assert [(row["place"], row["mean_rank"]) for row in found.values()] == [(1, 1.5), (1, 1.5), (2, 3)]


def test_a_filter_changes_no_row_of_the_summary():
    everything = boards(x=(0.9, 0.5), y=(0.8, 0.4), z=(0.7, 0.6))
    only_y = [board.showing(lambda each: each.label == "plain y") for board in everything]
    assert summarise(only_y) == [row for row in summarise(everything) if row["label"] == "plain y"]


def test_a_circle_is_placed_by_pairwise_wins():
    # x beats y and z, y beats z and w, z beats w, and w beats x. By skill, w would be first and x last.
    scores = {"x": (0.53, 0.7, 0.1), "y": (0.52, 0.6, 0.83), "z": (0.51, 0.65, 0.82), "w": (0.5, 0.99, 0.81)}
    found = summary(**scores, last=(0.0, 0.0, 0.0))
    assert [(name, row["rank"], row["circle"]) for name, row in found.items()] == [
        *((name, 1, True) for name in "yxwz"),
        ("last", 5, False),
    ]
    assert [row["place"] for row in found.values()] == [1, 1, 3, 3, 5]
    assert summary_blocks(boards(**scores))[1].columns[0].cells == ["1", "1", "3", "3"]
    # A copy of the method that w beats does not lift w.
    again = summary(**scores, last=(0.0, 0.0, 0.0), copy=scores["x"])
    assert {name: again[name]["place"] for name in found} == {name: row["place"] for name, row in found.items()}
    assert [row["circle"] for row in summary(x=(0.9, 0.9), twin=(0.9, 0.9)).values()] == [False, False]
