"""The HTML report of 108 gauges and 30 methods: its time and size beside plain plotly's, and their growth.

The runs are those of one real grid, copied to each gauge with other scores. Each gauge has ten years of predictions.
Both sides start from runs in memory; grid.py measures reading them from a store.
"""

import io
import tempfile
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import plotly.express as px
from harness import Result, fulda, timed

import hbench
from hbench._report.figures.selection import select_charts
from hbench._report.pages.report import render
from hbench._report.ranking.board import make_boards
from hbench._tracking.format import Predictions, StoredRun
from hbench._tracking.store import Store

GAUGES = 108
DAYS = 3653


def real_runs() -> list[StoredRun]:
    """27 decomposed methods, their plain model and two baselines."""
    flow = pd.Series(fulda()[:400], pd.date_range("1979-01-01", periods=400), name="Q")
    with tempfile.TemporaryDirectory() as folder:
        hbench.grid({"fulda": flow}, decomposers="ssa:window=2..28", models="ridge", jobs=0, tracking_uri=folder)
        return Store(folder).runs("hbench")


class Gauges:
    """Stands for a store with those runs at so many gauges."""

    def __init__(self, originals: list[StoredRun], gauges: int) -> None:
        generator, record = np.random.default_rng(0), fulda()
        days = np.datetime_as_string(np.datetime64("1995-10-01") + np.arange(DAYS)).tolist()
        self.runs: list[StoredRun] = []
        self.files: dict[str, str] = {}
        for name in (f"gauge-{number:03}" for number in range(gauges)):
            tags = {"hbench.task": name, "dataset_hash": name, "gauge.name": f"The river at {name}"}
            tags |= {
                "gauge.latitude": str(generator.uniform(30, 48)),
                "gauge.longitude": str(generator.uniform(-120, -75)),
            }
            for each in originals:
                scores = {key: value * generator.uniform(0.9, 1) for key, value in each.metrics.items()}
                params, metrics = each.params | {"dataset": name}, scores | {"test_count": DAYS}
                self.runs.append(replace(each, params=params, metrics=metrics, tags=each.tags | tags))
            observed = (record * generator.uniform(1, 30)).round(1)
            predicted = observed * generator.lognormal(0, 0.2, DAYS)
            self.files[name] = Predictions(days, ["test"] * DAYS, observed.tolist(), predicted.tolist()).to_csv()

    def predictions(self, stored: StoredRun) -> Predictions:
        """Each run's differ, as in a real store, so that the page cannot hold them once for all."""
        found, factor = Predictions.from_csv(self.files[stored.params["dataset"]]), stored.metrics["test_nse"]
        return replace(found, predicted=[value * factor for value in found.predicted])


def our_page(store: Gauges) -> str:
    boards = make_boards(store.runs)
    return render("hbench", boards, select_charts(store, boards))


def plain_page(store: Gauges) -> str:
    """Less than the report holds: cumulative curves, and a table of scores and one hydrograph per gauge."""
    scores = pd.DataFrame(
        {"gauge": each.params["dataset"], "method": each.tags["hbench.label"], **each.metrics} for each in store.runs
    )
    parts = [px.ecdf(scores, x="test_nse", color="method").to_html(full_html=False)]
    for gauge, rows in scores.groupby("gauge"):
        hydrograph = px.line(pd.read_csv(io.StringIO(store.files[gauge])), x="time", y=["observed", "predicted"])
        parts.append(rows[["method", "test_nse", "test_kge", "test_rmse"]].to_html())
        parts.append(hydrograph.to_html(full_html=False, include_plotlyjs=False))
    return "".join(parts)


def run(quick: bool) -> list[Result]:
    originals, repeats = real_runs(), 1 if quick else 3
    many, few = Gauges(originals, GAUGES), Gauges(originals, GAUGES // 10)
    short, _ = timed(partial(our_page, few), 2)
    seconds, page = timed(partial(our_page, many), repeats)
    their_seconds, their_page = timed(partial(plain_page, many), repeats)
    work = f"Report of {GAUGES} gauges and {len(originals)} methods"
    note = (
        f"{seconds:.1f} s and {len(page) / 1e6:.1f} MB against {their_seconds:.1f} s and {len(their_page) / 1e6:.1f} MB"
    )
    return [
        Result(work, "plotly, a hydrograph per gauge", seconds / their_seconds, 1, note=note, at_most=True),
        Result(f"{work}: time", f"{GAUGES // 10} gauges", seconds / short, 13, note=f"{short:.2f} s", at_most=True),
    ]
