"""A chart as data. The HTML report draws it with plotly, and drawing.py with matplotlib."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

# Okabe and Ito's colours, which stay apart under colour blindness. Vermilion is kept for leaky runs.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#7a5195", "#8c6d31", "#b5b000")
OBSERVED, BASELINE, LEAKY = "#1c2430", "#8a939f", "#d55e00"


@dataclass(frozen=True)
class Series:
    """Points, with None where a line breaks. ``notes`` name each point under the pointer."""

    name: str
    x: Sequence[Any]
    y: Sequence[float | None]
    colour: str
    dashed: bool = False
    hidden: bool = False  # until its legend entry is clicked; a saved figure leaves it out
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class HeatMap:
    """A heat map: ``values[row][column]``, None where no run has that pair."""

    columns: list[str]
    rows: list[str]
    values: list[list[float | None]]
    name: str
    better: str


@dataclass(frozen=True)
class Chart:
    """``name`` tells a task's charts apart in file names. In ``boxes``, each series is one box of its ``y``."""

    name: str
    kind: Literal["timeline", "lines", "points", "boxes", "heat"]
    title: str
    x_label: str
    y_label: str
    series: list[Series] = field(default_factory=list)
    cells: HeatMap | None = None
    guide: Literal["diagonal", "zero", None] = None
    log_x: bool = False
