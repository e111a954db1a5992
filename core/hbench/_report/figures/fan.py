"""A forecast as a picture: the end of the record, and the interval that fans out from it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from hbench._report.figures import charts
from hbench._report.figures.drawing import date_axis, style, to_bytes, wrapped
from hbench.contracts import Floats

_FEWEST_STEPS_SHOWN = 30
_STEPS_SHOWN_PER_LEAD = 5


def draw_fan(
    rows: Sequence[Mapping[str, Any]],
    times: NDArray[np.datetime64],
    values: Floats,
    *,
    level: float,
    title: str,
    unit: str,
    file_format: str,
) -> bytes:
    """``rows`` are the forecasts, and ``times`` and ``values`` the record that they start from."""
    rows = sorted(rows, key=lambda row: row["lead"])
    shown = slice(-max(_FEWEST_STEPS_SHOWN, _STEPS_SHOWN_PER_LEAD * rows[-1]["lead"]), None)
    ahead = np.array([times[-1], *(row["time"] for row in rows)], dtype="datetime64[s]")
    predicted, lower, upper = ([values[-1], *(row[key] for row in rows)] for key in ("predicted", "lower", "upper"))
    colour = charts.COLOURS[0]
    with style():
        figure = Figure(figsize=(8, 3.8), layout="constrained")
        axes = figure.subplots()
        axes.plot(times[shown], values[shown], color=charts.OBSERVED, linewidth=1.2, label="observed")
        axes.plot(ahead, predicted, "o-", color=colour, markersize=4, markevery=slice(1, None), label="forecast")
        axes.fill_between(ahead, lower, upper, color=colour, alpha=0.2, linewidth=0, label=f"{100 * level:g}% interval")
        axes.axvline(ahead[0], color=charts.BASELINE, linewidth=0.8, linestyle=":")
        date_axis(axes)
        axes.set(title=wrapped(title, 80), ylabel=wrapped(unit, 45))
        figure.legend(loc="outside lower center", ncols=3)
        return to_bytes(figure, file_format)
