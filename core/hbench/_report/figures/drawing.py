"""Charts as PNG, SVG or PDF. No window and no global state of matplotlib is touched."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.ticker import LogLocator

from hbench._report.figures import charts
from hbench._report.figures.charts import BaseMap, Chart, HeatMap, Series, known
from hbench._report.figures.maps import CREDIT
from hbench._report.text.layouts import one_line
from hbench._text import count

_STYLE: Any = {
    "text.parse_math": False,  # a name with dollar signs is no formula
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.fonttype": "none",
}
_MOST_TICKS = 15
_GAINS = LinearSegmentedColormap.from_list("gains", charts.GAIN_COLOURS)
_SCALES = {"higher": "viridis", "lower": "viridis_r", "zero": "RdBu", "gain": _GAINS}
# Tried, where installed, for the Chinese names of stations, which matplotlib's own font lacks.
_FALLBACK_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "WenQuanYi Zen Hei")


@contextmanager
def style() -> Iterator[None]:
    """Build and save a figure inside this."""
    installed = fontManager.get_font_names()
    fonts = [*matplotlib.rcParams["font.family"], *(name for name in _FALLBACK_FONTS if name in installed)]
    with matplotlib.rc_context(_STYLE | {"font.family": fonts}), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a glyph that the font lacks, or a name too long to lay out
        yield


def to_bytes(figure: Figure, file_format: str, dpi: int = 200) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=dpi)
    return buffer.getvalue()


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(one_line(text), width, max_lines=3, placeholder="...")


def date_axis(axes: Any) -> None:
    locator = AutoDateLocator()
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def _heat(axes: Any, cells: HeatMap) -> None:
    values = np.array(cells.values, dtype=float)
    reach = np.nanmax(np.abs(values))
    limits = {"vmin": -reach, "vmax": reach} if cells.better == "zero" else {}
    mesh = axes.pcolormesh(values, cmap=_SCALES[cells.better], **limits)
    axes.figure.colorbar(mesh, label=cells.name)
    for axis, names in ((axes.xaxis, cells.columns), (axes.yaxis, cells.rows)):
        every = -(-len(names) // _MOST_TICKS)
        axis.set_ticks(np.arange(len(names))[::every] + 0.5, [one_line(name) for name in names[::every]])


def _boxes(axes: Any, series: list[Series]) -> None:
    for place, each in enumerate(series):
        values, line = np.array(each.y, dtype=float), {"color": each.colour}
        looks = dict.fromkeys(("boxprops", "whiskerprops", "capprops", "medianprops"), line)
        axes.boxplot(values, positions=[place], orientation="horizontal", widths=0.6, showfliers=False, **looks)
        axes.plot(values, np.full(len(values), place), "o", color=each.colour, markersize=3, alpha=0.6)
    axes.set_yticks(range(len(series)), [wrapped(each.name, 36) for each in series])
    axes.invert_yaxis()


def _legend(axes: Any, handles: list[Any], names: list[str], columns: int = 2) -> None:
    # The names are given outright, since a legend that gathers its own drops those that start with an underscore.
    axes.figure.legend(handles, [wrapped(name, 45) for name in names], loc="outside lower center", ncols=columns)


def _cumulative(axes: Any, chart: Chart, series: list[Series]) -> None:
    named: list[tuple[Any, str]] = []
    others: list[tuple[Any, str]] = []
    for each in series:
        faint, line = each.colour == charts.FAINT, "--" if each.dashed else "-"
        looks = {"linewidth": 0.7, "zorder": 1} if faint else {"linewidth": 1.5}
        curve = axes.ecdf(known(each.y), color=each.colour, linestyle=line, **looks)
        (others if faint else named).append((curve, each.name))
    named += [(curve, count(len(others), "other method")) for curve, _ in others[:1]]
    _legend(axes, [curve for curve, _ in named], [name for _, name in named])
    axes.set_xlim(chart.limits)


def _strips(axes: Any, chart: Chart, series: list[Series]) -> None:
    """A dot per gauge, a bar between the quartiles and a tick at the median. An outlier is a triangle at the edge."""
    low, high = chart.limits or (-np.inf, np.inf)
    for place, each in enumerate(series):
        values = known(each.y)
        heights = place + (np.arange(len(values)) * 0.618 % 1 - 0.5) * 0.6
        inside = (values >= low) & (values <= high)
        for marker, chosen in (("o", inside), ("<", values < low), (">", values > high)):
            dots = {"color": each.colour, "markersize": 2.5 if marker == "o" else 4, "markeredgewidth": 0, "alpha": 0.5}
            axes.plot(values[chosen].clip(low, high), heights[chosen], marker, clip_on=False, **dots)
        lower, median, upper = np.quantile(values, [0.25, 0.5, 0.75])
        axes.plot([lower, upper], [place, place], color=charts.OBSERVED, linewidth=1.5)
        axes.plot(median, place, "|", color=charts.OBSERVED, markersize=9, markeredgewidth=1.5)
    axes.axvline(0, color=charts.BASELINE, linewidth=0.8, zorder=0)
    axes.set_yticks(range(len(series)), [wrapped(each.name, 70) for each in series], fontsize=7)
    axes.set(xlim=(low, high), ylim=(len(series) - 0.4, -0.6))


def _map(axes: Any, chart: Chart, ground: BaseMap, method: Series) -> None:
    for outline in ground.outlines:
        x, y = np.array([outline.x, outline.y], dtype=float)
        axes.plot(x, y, color=outline.colour, linewidth=0.7 * outline.width, zorder=1)
    x, y, values = np.array([ground.x, ground.y, method.y], dtype=float)
    low, high = method.limits or (-1, 1)
    dots = axes.scatter(x, y, 30, values, cmap=_SCALES[chart.better], vmin=low, vmax=high, zorder=2)
    dots.set(edgecolor=charts.OBSERVED, linewidth=0.4)
    axes.figure.colorbar(dots, label=chart.x_label, extend="both", location="bottom", shrink=0.6, aspect=30)
    axes.set(xlim=ground.x_limits, ylim=ground.y_limits, aspect=ground.stretch, title=wrapped(method.name, 70))
    axes.text(1, 0, CREDIT, transform=axes.transAxes, ha="right", va="top", color=charts.BASELINE, fontsize=6)
    axes.set_axis_off()


def _size(chart: Chart) -> tuple[float, float]:
    """In inches."""
    if chart.kind == "strips":
        return 8.5, 1.5 + 0.26 * len(chart.series)
    return (9, 3.8) if chart.kind == "timeline" else (6.5, 5)


def _curves(axes: Any, chart: Chart, series: list[Series]) -> None:
    handles, size = [], 3 if chart.guide else 6
    for each in series:
        x = np.array(each.x, dtype="datetime64[s]" if chart.kind == "timeline" else float)
        line = "--" if each.dashed else "-"
        looks: dict[str, Any] = {
            "timeline": {"linestyle": line, "linewidth": 0.9},
            "lines": {"linestyle": line, "marker": "o", "markersize": 4},
            "points": {"linestyle": "", "marker": "x" if each.dashed else "o", "markersize": size, "alpha": 0.7},
        }
        y = np.array(each.y, dtype=float)
        handles += axes.plot(x, y - x if chart.minus_x else y, color=each.colour, **looks[chart.kind])
    _legend(axes, handles, [each.name for each in series], columns=3 if chart.kind == "timeline" else 2)
    if chart.kind == "timeline":
        date_axis(axes)
    if chart.kind == "lines":
        axes.xaxis.get_major_locator().set_params(integer=True)
    if chart.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")  # the default labels are mathtext
        axes.xaxis.set_minor_formatter("")
    if chart.guide:
        observed = [value for value in series[0].x if value is not None]
        ends = [min(observed), max(observed)]
        axes.plot(ends, ends if chart.guide == "diagonal" else [0, 0], color=charts.BASELINE, linewidth=0.8)


def draw(chart: Chart, subject: str, file_format: str, dpi: int = 200) -> bytes:
    """The chart as a file's content, with its subject above its title."""
    series = [each for each in chart.series if not each.hidden]
    with style():
        figure = Figure(figsize=_size(chart), layout="constrained")
        axes = figure.subplots()
        if chart.cells:
            _heat(axes, chart.cells)
        elif chart.base_map:
            _map(axes, chart, chart.base_map, series[0])
        elif chart.kind == "cumulative":
            _cumulative(axes, chart, series)
        elif chart.kind == "strips":
            _strips(axes, chart, series)
        elif chart.kind == "boxes":
            _boxes(axes, series)
        else:
            _curves(axes, chart, series)
        figure.suptitle("\n".join(wrapped(text, 80) for text in (subject, chart.title) if text), fontsize=10)
        axes.set(xlabel=wrapped(chart.x_label, 70), ylabel=wrapped(chart.y_label, 45))
        return to_bytes(figure, file_format, dpi)
