"""Charts of predictions against observations, over the test period."""

from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np

from hbench._report.figures import charts
from hbench._report.figures.charts import Chart, Series
from hbench._report.ranking.board import Board
from hbench._report.ranking.contenders import Contender
from hbench._report.text.blocks import RECOMMENDED_MARK
from hbench._report.text.sentences import quantity
from hbench._tracking import format
from hbench._tracking.format import Predictions


@dataclass(frozen=True)
class Traces:
    """The test period of some runs of one task. All lists have None at each gap, so that no line bridges it."""

    time: list[str | None]
    observed: list[float | None]
    predicted: dict[Contender, list[float | None]]


def traces(predictions: dict[Contender, Predictions]) -> Traces:
    def tested(stored: Predictions, values: list[Any]) -> list[Any]:
        return [value for value, period in zip(values, stored.period, strict=True) if period == "test"]

    first = next(iter(predictions.values()))
    time = tested(first, first.time)
    steps = np.diff(np.array(first.time, dtype="datetime64[s]")).astype(np.int64)
    gaps = np.flatnonzero(steps[len(steps) + 1 - len(time) :] > 1.5 * np.median(steps)) + 1  # months differ in length

    def broken(values: list[Any]) -> list[Any]:
        return list(np.insert(np.array(values, dtype=object), gaps, np.array(None)))

    return Traces(
        broken(time),
        broken(tested(first, first.observed)),
        {contender: broken(tested(stored, stored.predicted)) for contender, stored in predictions.items()},
    )


def _series(found: Traces) -> list[Series]:
    """Of the runs, the first, the recommended one and the dev choice are drawn at once."""
    colours, series = cycle(charts.COLOURS), []
    for place, (each, values) in enumerate(found.predicted.items()):
        colour = charts.LEAKY if each.leaky else charts.BASELINE if each.role == format.BASELINE else next(colours)
        name = each.label + " (leaky)" * each.leaky + " (dev choice)" * each.dev_choice
        name += f" ({RECOMMENDED_MARK})" * each.recommended
        hidden = place > 0 and not (each.dev_choice or each.recommended)
        series.append(Series(name, found.time, values, colour, each.leaky, hidden))
    return series


def hydrograph(board: Board, found: Traces) -> Chart:
    series = [Series("observed", found.time, found.observed, charts.OBSERVED), *_series(found)]
    return Chart("hydrograph", "timeline", "Hydrograph of the test period", "", quantity(board), series)


def scatter(board: Board, found: Traces) -> Chart:
    series = [replace(each, x=found.observed) for each in _series(found)]
    labels = f"observed {quantity(board)}", "predicted"
    return Chart("scatter", "points", "Predicted against observed", *labels, series, guide="diagonal")


def residuals(board: Board, found: Traces) -> Chart:
    series = [replace(each, x=found.observed) for each in _series(found)]
    labels = f"observed {quantity(board)}", "predicted − observed"
    return Chart("residuals", "points", "Residuals", *labels, series, guide="zero", minus_x=True)
