import csv
import io
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import pacf

import hbench
from hbench._report.figures import comparisons, components, hydrographs
from hbench._report.figures import drawing as figures
from hbench._report.figures import selection as report_charts
from hbench._report.ranking.board import make_boards
from hbench._tracking.client import StoreError
from hbench._tracking.format import Predictions
from hbench._tracking.store import Store
from report.made_up import run
from support import flow

SIGNATURES = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}
PREDICTIONS = Predictions(["2000-01-01", "2000-01-02", "2000-01-03"], ["dev", "test", "test"], [1, 2, 3], [1, 1, 2])


def svg_text(path):
    return " ".join(" ".join(ElementTree.parse(path).getroot().itertext()).split())


@pytest.fixture
def writer(monkeypatch):
    """Stands for a store, and notes the runs that are given a drawing."""
    monkeypatch.setattr(figures, "draw", lambda *args, **kwargs: b"")
    amended = []
    store = SimpleNamespace(predictions=lambda run: PREDICTIONS)
    return SimpleNamespace(store=store, amended=amended, amend=lambda run_id, **what: amended.append(run_id))


@pytest.fixture
def gauge():
    values = 10 + np.sin(np.arange(80) / 3)
    values[40:42] = np.nan
    pd.Series(values, pd.date_range("2001-01-01", periods=80, name="date"), name=r"$\frac{$").to_csv("gauge.csv")
    return values


def test_a_grid_gives_its_winners_a_hydrograph_and_no_leaky_run(store):
    opened = Store(store)
    for board in make_boards(opened.runs("hbench")):
        picture = opened.database.folder(board.ranked[0].run.run_id) / "hydrograph.png"
        assert picture.read_bytes().startswith(SIGNATURES["png"])
        assert not any(hydrographs.TAG in each.run.tags for each in board.everyone if each.leaky)


def test_only_leading_stored_runs_that_lack_a_hydrograph_get_one(writer):
    runs = [run("plain a", 0.9, tags={hydrographs.TAG: "x"}), run("plain b", 0.8), run("plain c", 0.7), run("plain d")]
    runs[1] = replace(runs[1], run_id=None)
    hydrographs.attach_hydrographs(writer, runs)
    assert writer.amended == [runs[2].run_id]


def test_among_many_tasks_only_some_winners_are_drawn(writer):
    winners = [run("plain m", 0.9, lead=lead) for lead in range(1, 40)]
    hydrographs.attach_hydrographs(writer, winners + [run("persistence", lead=lead) for lead in range(1, 40)])
    assert writer.amended == [each.run_id for each in winners[: hydrographs.PER_GRID]]


def test_a_store_that_refuses_a_hydrograph_costs_one_warning(writer, caplog):
    def refuse(*args, **kwargs):
        raise StoreError("The disk is full.")

    writer.amend = refuse
    hydrographs.attach_hydrographs(writer, [run("plain a"), run("plain b")])
    assert caplog.text.count("The disk is full.") == 1


def test_a_sweep_becomes_a_heat_map_in_numeric_order_with_its_holes():
    pairs = [(k, alpha) for k in (9, 10) for alpha in (500, 1000, 2000) if (k, alpha) != (10, 1000)]
    (board,) = make_boards([run(f"vmd:k={k}:alpha={alpha} fsdb sum m", k / alpha) for k, alpha in pairs])
    (chart,) = comparisons.sweeps(board)
    assert (chart.x_label, chart.cells.columns) == ("alpha", ["500", "1000", "2000"])
    assert (chart.y_label, chart.cells.rows) == ("k", ["9", "10"])
    assert chart.cells.values == [[9 / 500, 9 / 1000, 9 / 2000], [10 / 500, None, 10 / 2000]]


def test_a_chart_of_leads_follows_each_method_and_marks_the_leaky_one():
    runs = [run("plain m", 1 / lead, lead=lead) for lead in (10, 2)] + [
        run("vmd odb sum m", lead=2, audit="leaks-inputs")
    ]
    chart = comparisons.against_lead(make_boards(runs))
    assert [(each.name, each.x, each.y) for each in chart.series] == [
        ("plain m", [2, 10], [0.5, 0.1]),
        ("vmd odb sum m (leaky)", [2], [0.5]),
    ]


def test_a_hydrograph_breaks_at_a_gap_and_residuals_are_predicted_minus_observed(store, monkeypatch):
    opened = Store(store)
    (board,) = [each for each in make_boards(opened.runs("hbench")) if each.title == "brook, lead 2"]
    hydrograph, _, residuals, *_ = report_charts.select_charts(opened, [board]).tasks[board]
    observed, best = hydrograph.series[:2]
    assert observed.x[14:17] == ["2001-06-24", None, "2001-06-28"]
    assert observed.y.count(None) == 1
    monkeypatch.setattr(figures, "to_bytes", lambda figure, *_: figure.axes[0].lines[0].get_ydata())
    assert figures.draw(residuals, "", "png")[0] == best.y[0] - observed.y[0]


def test_when_room_is_short_every_task_keeps_its_best_run_first(writer, monkeypatch, caplog):
    boards = make_boards([run(f"plain {name}", lead=lead) for name in "xy" for lead in (1, 2, 3)])

    def drawn(budget):
        monkeypatch.setattr(report_charts, "MOST_PREDICTIONS", budget)
        found = report_charts.select_charts(writer.store, boards).tasks.values()
        return [sum(len(each.series) for each in charts if each.name == "scatter") for charts in found]

    assert drawn(400) == [2, 1, 1]
    with caplog.at_level("INFO", "hbench"):
        assert drawn(200) == [1, 1, 0]
    assert "left out for 1 task" in caplog.text


def test_every_kind_of_chart_is_saved_with_names_as_plain_text(command, store, odd_name):
    command("report", "--tracking-uri", store, "--figures", "figures", "--figure-format", "svg")
    names = {path.stem for path in Path("figures").iterdir()}
    kinds = ("hydrograph", "scatter", "residuals", "sweep", "time")
    assert names >= {"brook-leads", "stations-lead-2", "cumulative-lead-1", "gains-lead-1", "leaky-gains-lead-1"}
    assert names >= {*(f"brook-lead-1-{kind}" for kind in kinds)}
    assert odd_name in svg_text(next(Path("figures").glob("_-script*-hydrograph.svg")))
    assert "mathdefault" not in svg_text("figures/brook-lead-1-time.svg")


def test_a_report_does_without_predictions_that_are_damaged(command, store_copy):
    folder = Store().database.folder(hbench.leaderboard().loc[0, "run_id"])
    (folder / "predictions.csv").write_bytes(b"time,period")
    assert "The predictions of 1 run cannot be drawn" in command("report").stderr
    assert Path("report.html").stat().st_size > 0


@pytest.mark.parametrize("flags", [["--out", "report.pdf"], ["--figure-format", "pdf"], ["--per-task"]])
def test_a_report_refuses_flags_that_would_not_give_figures(command, store, flags):
    assert "--figures" in command("report", "--tracking-uri", store, *flags, status=2).stderr


def test_decompose_prints_components_that_add_up_and_says_that_it_held_a_gap(command, gauge):
    result = command("decompose", "gauge.csv", "--decomposer", "ssa:window=3")
    header, *rows = csv.reader(io.StringIO(result.stdout))
    assert header == ["time", "component_1", "component_2", "component_3"]
    assert rows[0][0] == "2001-01-01"
    assert np.array(rows)[:, 1:].astype(float).sum(axis=1) == pytest.approx(pd.Series(gauge).ffill())
    assert "2 missing values held" in result.stderr


@pytest.mark.parametrize("file_format", SIGNATURES)
def test_decompose_draws_in_the_format_of_the_files_name(command, gauge, file_format):
    name = [] if file_format == "png" else [f"components.{file_format}"]
    command("decompose", "gauge.csv", "--decomposer", "none", "--plot", *name)
    assert Path(f"components.{file_format}").read_bytes().startswith(SIGNATURES[file_format])


def test_the_boundary_effect_is_drawn_from_each_prefix_alone(command, gauge, monkeypatch):
    drawn = []
    monkeypatch.setattr(components, "draw_decomposition", lambda found, _: drawn.append(found) or b"")
    command("decompose", "gauge.csv", "--decomposer", "ssa:window=3", "--plot")
    (found,) = drawn
    position = found.positions[5]
    assert found.ends[:, 5] == pytest.approx(hbench.decompose(found.series[: position + 1], "ssa:window=3")[:, -1])
    assert found.ends[:, 5] != pytest.approx(found.components[:, position])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--plot", "a.bmp"], ".svg"),
        (["--decomposer", "ssa:window=3..4"], "One decomposer"),
        (["--decomposer", "ssa:window=90"], "too short"),
    ],
)
def test_decompose_refuses_what_it_cannot_do(command, gauge, flags, message):
    assert message in command("decompose", "gauge.csv", *flags, status=2).stderr


def test_the_spectrum_of_a_sine_peaks_at_its_frequency_with_its_amplitude():
    frequencies, amplitudes = components.spectrum(7 + 3 * np.sin(2 * np.pi * np.arange(120) / 12))
    assert (frequencies[amplitudes.argmax()], amplitudes.max()) == pytest.approx((1 / 12, 3))


@pytest.mark.parametrize(
    ("flags", "method", "lags"), [([], "burg", 20), (["--selector", "pacf:method=ols:max_lag=36"], "ols", 36)]
)
def test_the_figure_draws_the_pacf_that_the_selector_uses(command, monkeypatch, flags, method, lags):
    series = flow().rolling(9).mean().dropna()  # smooth, so that the estimators disagree
    series.to_csv("smooth.csv")
    figures = []
    monkeypatch.setattr(components, "to_bytes", lambda figure, *_, **__: figures.append(figure) or b"")
    command("decompose", "smooth.csv", "--decomposer", "none", "--plot", "out.png", *flags)
    drawn = [bar.get_height() for bar in figures[0].axes[2].containers[0]]
    assert drawn == pytest.approx(pacf(series - series.mean(), lags, method=method)[1:], abs=1e-6)


def test_a_selector_without_a_pacf_cannot_be_drawn(command):
    assert "Choose from pacf" in command("decompose", "a.csv", "--plot", "--selector", "fixed", status=2).stderr
    assert "Add --plot" in command("decompose", "a.csv", "--selector", "pacf", status=2).stderr
