import json
import re
import statistics

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import rankdata
from statsmodels.stats.multitest import multipletests

from hbench import InputError
from hbench._report.ranking.across import summarise
from hbench._report.ranking.board import make_boards
from hbench._report.ranking.counterparts import causal_counterpart
from hbench._report.ranking.statistics import holm, places
from hbench._report.text.rows import to_rows
from hbench._report.text.sentences import headline, verdict
from report.made_up import run

LEAKY = {"audit": "leaks-inputs"}


def rows(*runs, metric=None):
    return to_rows(make_boards(runs, metric))


def decomposed(nse, p, p_climatology=None):
    tested = {} if p_climatology is None else {"p_baseline_climatology": p_climatology}
    tags = {"hbench.baselines": json.dumps({"a/1/climatology/0/code": "p_baseline_climatology"})}
    return run("vmd fsdb sum m", nse, p_persistence=p, p_plain=p, tags=tags, **tested)


def column(found, key):
    return [row[key] for row in found]


@pytest.mark.parametrize("p_values", [[0.2], [0.04, 0.001, 0.03, 0.6, 0.011, 0.011, 0.0, 0.9, 0.012]])
def test_holm_agrees_with_statsmodels(p_values):
    assert holm(p_values) == pytest.approx(multipletests(p_values, method="holm")[1])


@given(st.lists(st.integers(0, 5), min_size=1, max_size=12))
def test_shared_places_agree_with_scipy(values):
    assert places(values) == list(zip(rankdata(values, "min"), rankdata(values, "max"), strict=True))


def test_a_leaky_run_is_never_ranked_however_well_it_scores():
    found = rows(run("vmd odb sum m", 0.99, **LEAKY), run("plain x", ok=False), run("persistence"), run("plain m", 0.6))
    assert column(found, "label") == ["plain m", "persistence", "vmd odb sum m", "plain x"]
    assert column(found, "rank") == [1, 2, None, None]
    assert found[-1]["audit"] is None
    assert found[-1]["metrics"] == {"nse": None, "rmse": None, "bias": None}
    assert found[-1]["error"] == "ValueError: it broke"


def test_each_task_is_ranked_by_itself():
    found = rows(run("plain m", 0.1, lead=10), run("plain m", 0.9, lead=2), run("plain m", 0.2, dataset="b"))
    assert [(row["dataset"], row["lead"], row["rank"]) for row in found] == [("a", 2, 1), ("a", 10, 1), ("b", 1, 1)]


def test_tasks_that_would_share_a_title_are_told_apart():
    concurrent = {
        "params": {"covariates": "P", "concurrent": "true"},
        "tags": {"hbench.task": "c", "hbench.setup": "c"},
    }
    other_split = {"tags": {"hbench.task": "other", "hbench.setup": "other"}}
    boards = make_boards([run("plain m"), run("plain m", **other_split), run("plain m", **concurrent)])
    assert {board.title for board in boards} == {
        "a, lead 1 (task a/1)",
        "a, lead 1 (task other)",
        "a, lead 1, with concurrent P",
    }


@pytest.mark.parametrize(("metric", "order"), [("nse", "xyz"), ("test_RMSE", "xyz"), ("bias", "yzx")])
def test_each_metric_ranks_in_its_own_direction(metric, order):
    runs = run("plain z", 0.1, test_bias=0.2), run("plain x", 0.9, test_bias=-0.3), run("plain y", 0.5, test_bias=-0.1)
    assert "".join(column(rows(*runs, metric=metric), "model")) == order


def test_an_unknown_metric_is_answered_with_the_known_ones():
    with pytest.raises(InputError, match="Did you mean nse"):
        rows(run("plain m"), metric="nsee")


def test_equal_scores_share_a_rank_and_an_undefined_one_has_none():
    found = rows(run("plain w", None), run("plain x", 0.7), run("plain y", 0.7 + 1e-15), run("plain z", 0.1))
    assert column(found, "rank") == [1, 1, 3, None]


def test_only_the_run_of_the_newest_code_is_shown():
    old, new = run("plain m", 0.9), run("plain m", 0.2, tags={"hbench.identity": "edited"})
    forced_and_failed = run("plain m", ok=False, tags={"hbench.identity": "edited"})
    assert column(rows(new, old, forced_and_failed), "run_id") == [new.run_id]


def test_dev_chooses_among_causal_runs_whose_dev_score_is_honest():
    found = rows(
        run("vmd odb sum m", 0.99, dev_nse=0.99, **LEAKY),
        run("vmd kn direct m", 0.6, dev_nse=0.95, tags={"dev_optimistic": "true"}),
        run("plain lucky", 0.9, dev_nse=0.5),
        run("plain steady", 0.7, dev_nse=0.8),
    )
    assert [row["label"] for row in found if row["dev_choice"]] == ["plain steady"]


def test_a_tie_on_dev_is_not_broken_by_the_test_score():
    for scores in ((0.1, 0.9), (0.9, 0.1)):
        found = rows(run("plain x", scores[0], dev_nse=0.5), run("plain y", scores[1], dev_nse=0.5))
        assert [row["model"] for row in found if row["dev_choice"]] == ["x"]


def test_repeats_are_ranked_by_their_mean_and_not_by_their_best_seed():
    erratic = [run("plain erratic", nse, seed=seed) for seed, nse in enumerate((0.1, 0.9, 0.2))]
    found = rows(*erratic, run("plain steady", 0.5))
    assert [(row["model"], row["seed"], row["rank"]) for row in found] == [
        ("steady", 0, 1),
        *(("erratic", seed, 2) for seed in range(3)),
    ]
    assert found[1]["mean"]["nse"] == pytest.approx(0.4)
    assert found[1]["spread"]["nse"] == pytest.approx(statistics.stdev((0.1, 0.9, 0.2)))
    assert found[0]["spread"]["nse"] is None


def test_p_values_are_corrected_among_a_tasks_causal_runs_and_signed_by_the_losses():
    found = rows(
        run("plain m", 0.8, p_persistence=0.001),
        run("vmd fsdb sum m", 0.6, p_persistence=0.06, p_plain=0.01),
        run("persistence", p_persistence=1.0),
        run("climatology", 0.1, p_persistence=0.02),
        run("vmd odb sum m", 0.99, p_persistence=0.04, p_plain=0.04, **LEAKY),
        run("plain m", 0.8, lead=2, p_persistence=0.04),
    )
    assert column(found, "p_persistence") == pytest.approx([0.003, 0.06, None, 0.04, 0.04, 0.04])
    assert column(found, "vs_persistence") == ["better", "unclear", None, "worse", "better", "better"]
    assert (found[1]["vs_plain"], found[1]["p_plain"]) == ("worse", 0.01)


def test_inflation_is_the_leaky_score_minus_its_counterparts():
    causal = run("vmd fsdb sum m", 0.25)
    _, paired, alone = rows(causal, run("vmd odb sum m", 0.75, **LEAKY), run("ssa odb sum m", 0.7, **LEAKY))
    assert (paired["counterpart"], paired["inflation"]["nse"]) == (causal.run_id, 0.5)
    assert (alone["counterpart"], alone["inflation"]["nse"]) == (None, None)


def test_the_counterpart_is_the_nearest_causal_sampler_with_an_honest_dev_score():
    tsdp, odb = run("vmd tsdp direct m", **LEAKY), run("vmd odb direct m", **LEAKY)
    extended, default, other = (run(f"vmd {name} direct m") for name in ("tsdp-causal", "fsdb", "sdb"))
    optimistic = run("vmd kn direct m", tags={"dev_optimistic": "true"})
    strangers = [run("vmd fsdb direct m", seed=1), run("vmd fsdb direct m", lead=2), run("vmd fsdb sum m"), odb]
    assert causal_counterpart(tsdp, [default, extended, other]) is extended
    assert causal_counterpart(odb, [extended, default, other]) is default
    assert causal_counterpart(odb, [other, optimistic]) is other
    assert causal_counterpart(tsdp, [*strangers, run("vmd fsdb direct m", ok=False)]) is None


def test_across_datasets_a_method_that_lacks_one_is_named_and_comes_last():
    runs = [run("plain x", 0.9), run("plain y", 0.7), run("persistence"), run("plain partial", 0.95)]
    runs += [run(label, nse, dataset="b") for label, nse in (("plain x", 0.6), ("plain y", 0.6), ("persistence", 0.5))]
    found = summarise(make_boards([*runs, run("vmd odb sum x", 0.99, **LEAKY)]))
    assert column(found, "label") == ["plain x", "plain y", "persistence", "plain partial"]
    assert column(found, "mean_rank") == [(2 + 1.5) / 2, (3 + 1.5) / 2, (4 + 3) / 2, 1]
    assert column(found, "rank") == [1, 2, 3, None]
    assert column(found, "win_rate") == pytest.approx([(2 / 3 + 1.5 / 2) / 2, (1 / 3 + 1.5 / 2) / 2, 0, 1])
    assert column(found, "skill") == pytest.approx([0.5, 0.3, 0, 0.9])
    assert column(found, "missing") == [[], [], [], ["b"]]


@pytest.mark.parametrize(
    ("nse", "p", "expected"),
    [
        (0.9, 0.001, "Decomposition beat the baselines and the plain model"),
        (0.9, 0.5, "is ahead of the baselines and the plain model, but that may be chance"),
        (0.6, 0.001, "Decomposition did not beat the plain model"),
        (0.4, 0.001, "Decomposition did not beat the baselines or the plain model"),
    ],
)
def test_the_verdict_says_whether_causal_decomposition_helped(nse, p, expected):
    runs = [run("persistence"), run("climatology", 0.1), run("plain m", 0.7), run("vmd odb sum m", 0.99, **LEAKY)]
    (board,) = make_boards([*runs, decomposed(nse, p, p_climatology=p)])
    assert expected in verdict(board)
    assert "odb" not in verdict(board)


@pytest.mark.parametrize(
    ("rival", "p_climatology", "expected"),
    [
        (run("climatology", 0.699), 0.9, "may be chance.*climatology .0.699, not significant"),
        (run("climatology", 0.1), None, "may be chance.*climatology .0.100, not tested"),
        (run("climatology", 0.1, tags={"hbench.identity": "edited"}), 0.001, "may be chance.*not tested"),
        (run("plain ridge", 0.9), None, "did not beat the plain models.*loses to plain ridge"),
        (run("plain ridge", 0.699), None, "may be chance.*plain ridge .0.699, not tested"),
    ],
)
def test_the_verdict_claims_no_win_over_a_rival_that_is_level_ahead_or_untested(rival, p_climatology, expected):
    runs = [run("persistence"), run("plain m", 0.6), rival, decomposed(0.7, 0.001, p_climatology)]
    (board,) = make_boards(runs)
    assert re.search(expected, verdict(board))
    assert "Decomposition beat" not in verdict(board)
    assert "significantly in 1" not in headline([board, *make_boards([run("persistence", lead=2)])])


@pytest.mark.parametrize(("others", "reason"), [({"ok": False}, "2 of its 3 seeds failed"), (LEAKY, "saw the future")])
def test_a_method_is_not_ranked_or_chosen_on_the_seed_that_survived(others, reason):
    runs = [run("plain shaky", 0.9, dev_nse=0.9), *(run("plain shaky", seed=seed, **others) for seed in (1, 2))]
    boards = make_boards([*runs, run("plain steady", 0.6, dev_nse=0.6)])
    steady, survivor, *_ = to_rows(boards)
    assert (steady["model"], steady["rank"], steady["dev_choice"]) == ("steady", 1, True)
    assert (survivor["rank"], survivor["dev_choice"], survivor["metrics"]["nse"]) == (None, False, 0.9)
    assert reason in survivor["unranked"]
    assert column(summarise(boards), "label") == ["plain steady"]
    assert "shaky" not in verdict(boards[0])


def test_copies_of_a_forecast_change_no_p_value():
    runs = [run("plain x", 0.8, p_persistence=0.01), run("plain y", 0.7, p_persistence=0.03)]
    copies = [run("plain x", 0.8, seed=1, p_persistence=0.01), run("plain twin", 0.7 + 1e-14, p_persistence=0.03)]
    assert column(rows(*runs, *copies), "p_persistence") == pytest.approx([0.02, 0.02, 0.03, 0.03])


def test_a_stored_coverage_from_optimistic_dev_errors_is_not_shown():
    (row,) = rows(run("ssa kn direct m", test_coverage=0.008, tags={"dev_optimistic": "true"}))
    assert row["coverage"] is None


def test_the_verdict_claims_nothing_for_leaky_runs_alone():
    (board,) = make_boards([run("persistence"), run("vmd odb sum m", 0.99, **LEAKY)])
    assert "The best causal run is persistence" in verdict(board)
    assert "No decomposed run is causal" in verdict(board)


def test_the_headline_counts_the_tasks_that_decomposition_won():
    runs = [
        each
        for lead, nse, p in ((1, 0.9, 0.001), (2, 0.8, 0.4), (3, 0.2, 0.001))
        for each in (run("persistence", lead=lead), run("vmd fsdb sum m", nse, lead=lead, p_persistence=p))
    ]
    text = headline(make_boards(runs))
    assert "in 2 of 3 tasks is vmd fsdb sum m" in text
    assert text.endswith("in 2 of 3 tasks, significantly in 1.")
