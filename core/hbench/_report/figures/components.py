"""The figure of a decomposition: per component its values, spectrum, PACF and boundary effect."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hbench._data.record import Record
from hbench._report.figures import charts
from hbench._report.figures.drawing import date_axis, style, to_bytes, wrapped
from hbench.contracts import Floats, Ints

log = logging.getLogger("hbench")

_MOST_COMPONENTS = 20
_INK = charts.COLOURS[0]


@dataclass(frozen=True, eq=False)
class Decomposition:
    record: Record
    decomposer: str
    series: Floats  # the record with its gaps held
    components: Floats  # (components, steps), from the whole record at once
    positions: Ints
    ends: Floats  # (components, positions): the last value of the decomposition of the record up to each position
    partial_autocorrelation: Callable[[Floats], Floats]  # a selector's, from lag 1


def spectrum(values: Floats) -> tuple[Floats, Floats]:
    """Frequencies in cycles per step, and the amplitude of the sine at each. The mean is left out."""
    amplitudes = 2 * np.abs(np.fft.rfft(values - values.mean()))[1:] / len(values)
    return np.arange(1.0, len(amplitudes) + 1) / len(values), amplitudes


def _row(axes: Any, found: Decomposition, name: str, values: Floats, ends: Floats, colour: str) -> None:
    times, (whole, frequencies, lags, boundary) = found.record.times.to_numpy(), axes
    whole.plot(times, np.where(np.isnan(found.record.values), np.nan, values), color=colour, linewidth=0.6)
    whole.set_ylabel(wrapped(name, 14))
    frequencies.plot(*spectrum(values), color=colour, linewidth=0.6)
    pacf, chance = found.partial_autocorrelation(values), 1.96 / np.sqrt(len(values))
    lags.axhspan(-chance, chance, color=charts.BASELINE, alpha=0.3, linewidth=0)
    lags.bar(np.arange(1, len(pacf) + 1), pacf, width=0.6, color=colour)
    reach = 1.05 * np.abs(pacf).max(initial=1.0)  # some estimators go beyond 1
    lags.set_ylim(-reach, reach)
    boundary.plot(times[found.positions], values[found.positions], color=colour, linewidth=0.9)
    boundary.plot(times[found.positions], ends, color=charts.COLOURS[1], linewidth=0.9)


def draw_decomposition(found: Decomposition, file_format: str) -> bytes:
    """The first row is the series itself, and its stepwise line is the sum of the components' end values."""
    shown = min(len(found.components), _MOST_COMPONENTS)
    if shown < len(found.components):
        log.info("The figure shows the first %s of %s components.", shown, len(found.components))
    record = found.record
    with style():
        figure = Figure(figsize=(13, 1.4 + 1.15 * (shown + 1)), layout="constrained")
        grid = figure.subplots(shown + 1, 4, sharex="col", width_ratios=[3, 1.5, 1.3, 2.4])
        _row(grid[0], found, record.target, found.series, found.ends.sum(axis=0), charts.OBSERVED)
        for index in range(shown):
            _row(grid[index + 1], found, f"component {index + 1}", found.components[index], found.ends[index], _INK)
        titles = (
            f"Values ({record.unit})" if record.unit else "Values",
            "Amplitude spectrum",
            "PACF",
            "Boundary effect",
        )
        for axes, title in zip(grid[0], titles, strict=True):
            axes.set_title(wrapped(title, 40))
        date_axis(grid[-1, 0])
        grid[-1, 1].set_xlabel("cycles per step")
        grid[-1, 2].set_xlabel("lag")
        grid[-1, 2].xaxis.get_major_locator().set_params(integer=True)
        date_axis(grid[-1, 3])
        names = ["the whole record decomposed at once", "stepwise: the end value of the record up to each step"]
        figure.legend(grid[-1, 3].lines, names, loc="outside lower right", ncols=2)
        figure.suptitle(wrapped(f"{record.name}: {found.decomposer}", 120))
        return to_bytes(figure, file_format, dpi=150)
