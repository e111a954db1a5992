"""A chart as data. The HTML report draws it with plotly, and drawing.py with matplotlib."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

# Okabe and Ito's colours, which stay apart under colour blindness. Vermilion is kept for leaky runs.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#7a5195", "#8c6d31", "#b5b000")
OBSERVED, BASELINE, LEAKY, FAINT = "#1c2430", "#8a939f", "#d55e00", "#d3d8de"
# From a loss to a gain. The middle is grey, since a white dot would be lost on a map.
GAIN_COLOURS = ("#7f3b08", "#e08214", "#e4e4e4", "#4393c3", "#053061")

Limits = tuple[float, float]


def known(values: Iterable[float | None]) -> np.ndarray:
    return np.array([value for value in values if value is not None], dtype=float)


@dataclass(frozen=True)
class Series:
    """Points, with None where a line breaks. ``notes`` name each point under the pointer."""

    name: str
    x: Sequence[Any]
    y: Sequence[float | None]
    colour: str
    dashed: bool = False
    hidden: bool = False  # until it is chosen in the page; a saved figure leaves it out
    notes: Sequence[str] = ()
    limits: Limits | None = None  # of its colours on a map


@dataclass(frozen=True)
class HeatMap:
    """A heat map: ``values[row][column]``, None where no run has that pair."""

    columns: list[str]
    rows: list[str]
    values: list[list[float | None]]
    name: str
    better: str


@dataclass(frozen=True)
class Outline:
    """One layer of a map, such as its coasts, with None between two lines."""

    x: list[float | None]
    y: list[float | None]
    colour: str
    width: float


@dataclass(frozen=True)
class BaseMap:
    """Where a chart's gauges lie, None if unknown. ``stretch`` is the length of a degree of y over one of x."""

    x: list[float | None]
    y: list[float | None]
    x_limits: Limits
    y_limits: Limits
    stretch: float
    outlines: list[Outline]


@dataclass(frozen=True)
class Chart:
    """``name`` tells a task's charts apart in file names.

    In the kinds that compare gauges, a series is a method, and its ``y`` has a value per gauge. ``boxes`` and
    ``strips`` give it a row, ``cumulative`` a curve, and ``map`` colours the gauges by one series at a time.
    """

    name: str
    kind: Literal["timeline", "lines", "points", "boxes", "heat", "cumulative", "strips", "map"]
    title: str
    x_label: str
    y_label: str
    series: list[Series] = field(default_factory=list)
    cells: HeatMap | None = None
    guide: Literal["diagonal", "zero", None] = None
    log_x: bool = False
    minus_x: bool = False  # y - x is drawn, so that residuals need no numbers of their own in the page
    limits: Limits | None = None  # of the axis of values, where outliers would squash the rest
    base_map: BaseMap | None = None
    better: str = ""  # on a map: higher, lower, or zero; or gain, where above zero is better and below it worse
