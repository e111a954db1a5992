"""The HTML report: one file, with its data and its scripts inside."""

from collections.abc import Hashable, Sequence
from dataclasses import asdict
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup
from plotly.offline import get_plotlyjs

import hbench
from hbench._report.figures.charts import Chart
from hbench._report.figures.selection import ReportCharts
from hbench._report.ranking.board import RIVALS, Board, Contender
from hbench._report.ranking.significance import BETTER, UNCLEAR, WORSE, Comparison
from hbench._report.text import sentences, tables
from hbench._report.text.sentences import metric_name, number
from hbench._text import count

_FILTERS = ("decomposer", "sampler", "framework", "selector", "model", "tuner")
_TOP_ACROSS = 10


class _SharedArrays:
    """Arrays by number, so that the page holds each once however many charts use it."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[Hashable, ...], int] = {}

    def add(self, values: Sequence[Any]) -> int:
        return self._numbers.setdefault(tuple(values), len(self._numbers))

    def arrays(self) -> list[list[Any]]:
        return [[_short(value) for value in values] for values in self._numbers]


def _short(value: Any) -> Any:
    return float(f"{value:.6g}") if isinstance(value, float) else value


def _chart(chart: Chart, arrays: _SharedArrays) -> dict[str, Any]:
    series = [vars(each) | {"x": arrays.add(each.x), "y": arrays.add(each.y)} for each in chart.series]
    return vars(chart) | {"series": series, "cells": chart.cells and asdict(chart.cells)}


def _cell(text: str, value: float | None) -> list[Any]:
    """What is shown, and what it is sorted by."""
    return ["" if value is None else text, _short(value)]


def _test_cell(test: Comparison | None) -> list[Any]:
    """Sorted from surely worse to surely better, with the p-value under the pointer."""
    if test is None:
        return ["", None]
    return [test.outcome, _short({BETTER: 1, UNCLEAR: 0, WORSE: -1}[test.outcome] * (1 - test.p)), f"p = {test.p:.2g}"]


def _row(board: Board, contender: Contender, metrics: list[str]) -> dict[str, Any]:
    run, dev, inflation = contender.run, board.score(contender, "dev"), contender.inflation(board.metric)
    first, *others = (_cell(tables.score_text(board, contender, key), contender.mean(f"test_{key}")) for key in metrics)
    seconds = contender.mean("seconds_total")
    cause = run.tags.get("audit_reason") or run.tags.get("error", "")
    return {
        "id": run.run_id,
        "rank": contender.rank,
        "label": contender.label,
        "repeats": len(contender.results),
        "role": contender.role,
        "kind": "causal" if contender.causal else "leaky" if contender.leaky else "failed",
        "verdict": run.tags.get("audit", "failed"),
        "older_verdict": contender.older_verdict,
        "note": tables.unranked_text(contender) if contender.causal else cause,
        "dev_choice": contender.dev_choice,
        "axes": [run.params[axis] for axis in _FILTERS],
        "cells": [
            first,
            _cell(tables.interval_text(board, contender), contender.mean(f"test_{board.metric}_low")),
            _cell(tables.dev_text(board, contender), dev),
            *(_test_cell(contender.against(rival)) for rival in RIVALS),
            _cell(tables.inflation_text(board, contender), inflation),
            *others,
            _cell(number(seconds, fewer=2), seconds),
        ],
    }


def _data(boards: Sequence[Board], report_charts: ReportCharts, metrics: list[str]) -> dict[str, Any]:
    arrays = _SharedArrays()
    tasks = [
        {
            "title": board.title,
            "scope": sentences.scope(board),
            "verdict": sentences.verdict(board),
            "rows": [_row(board, each, metrics) for each in board.shown],
            "charts": [_chart(chart, arrays) for chart in report_charts.tasks[board]],
        }
        for board in boards
    ]
    return {
        "tasks": tasks,
        "overall": [_chart(chart, arrays) for chart in report_charts.overall],
        "arrays": arrays.arrays(),
    }


def _own_file(name: str) -> Markup:
    return Markup((files(__package__) / "templates" / name).read_text(encoding="utf-8"))


def render(experiment: str, boards: Sequence[Board], report_charts: ReportCharts) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.tests |= {"heading": lambda block: isinstance(block, tables.Heading)}
    metrics = list(dict.fromkeys(key for board in boards for key in board.metrics))
    contenders = [each for board in boards for each in board.shown]
    return environment.from_string(str(_own_file("report.html"))).render(
        experiment=experiment,
        version=hbench.__version__,
        size=f"{count(sum(len(each.results) for each in contenders), 'run')} in {count(len(boards), 'task')}",
        headline=sentences.headline(boards),
        older_verdicts=sentences.older_verdicts(boards),
        metrics=[metric_name(key) for key in metrics],
        filters={axis: sorted({each.run.params[axis] for each in contenders}) for axis in _FILTERS},
        across=tables.summary_blocks(boards, _TOP_ACROSS, least=2),
        data=_data(boards, report_charts, metrics),
        style=_own_file("report.css"),
        scripts=[Markup(get_plotlyjs()), _own_file("charts.js"), _own_file("table.js")],
    )
