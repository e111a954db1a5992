"""hbench decompose"""

import logging
import sys
from pathlib import Path
from typing import Any

import click

from hbench import _defaults
from hbench._cli.common import check_plot_format, complete
from hbench._cli.data_options import data_options, pop_data_options
from hbench._cli.output import emit, series_format_option
from hbench._errors import InputError

log = logging.getLogger("hbench")

_BOUNDARY_STEPS = 120
_PACF = "partial_autocorrelation"  # the optional method of a selector that the figure draws


def _pacf_of(selector: str | None) -> Any:
    """The PACF as a selector computes it: the one named, else the first that has one, built-in ones before others."""
    from hbench._plugins import registry
    from hbench._plugins.specs import Spec, parse_one

    able = [plugin for plugin in registry.plugins("selector") if hasattr(plugin.factory, _PACF)]
    able.sort(key=lambda plugin: plugin.package != registry.BUILT_IN)
    built = (parse_one("selector", selector) if selector else Spec(able[0])).build()
    if not hasattr(built, _PACF):
        names = ", ".join(plugin.name for plugin in able)
        raise InputError(f"The selector {selector} has no PACF to draw. Choose from {names}, or leave out --selector.")
    return getattr(built, _PACF)


def _plot(path: Path, record: Any, spec: Any, decomposer: Any, series: Any, components: Any, pacf: Any) -> None:
    import numpy as np

    from hbench._api.decomposition import tails
    from hbench._files import write_atomically
    from hbench._report.figures.components import Decomposition, draw_decomposition

    # Away from the record's end where it is long enough, since the whole-record decomposition is distorted there too.
    first = max(len(series) * 7 // 10, getattr(decomposer, "min_length", 1), 1)
    stops = np.arange(first, min(first + _BOUNDARY_STEPS, len(series) + 1))
    ends = tails(decomposer, series, np.column_stack([np.zeros_like(stops), stops]), 1, None)[:, :, 0].T
    drawing = Decomposition(record, str(spec), series, components, stops - 1, ends, pacf)
    write_atomically(path, draw_decomposition(drawing, path.suffix[1:].lower()))
    log.info("Wrote %s", path)


@click.command()
@click.argument("dataset", shell_complete=complete("dataset"))
@click.option(
    "--decomposer",
    metavar="SPEC",
    default=_defaults.DECOMPOSERS,
    show_default=True,
    shell_complete=complete("decomposer"),
    help="Such as vmd:k=8.",
)
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    is_flag=False,
    flag_value="components.png",
    metavar="[FILE]",
    help="Draw the components, their spectra and PACF, and the boundary effect, as .png, .svg or .pdf.  "
    "[default: components.png]",
)
@click.option(
    "--selector",
    metavar="SPEC",
    shell_complete=complete("selector"),
    help="The selector whose PACF is drawn, with its estimator and its lags.  [default: the built-in one]",
)
@series_format_option
@data_options
def decompose(
    dataset: str, decomposer: str, plot: Path | None, selector: str | None, output_format: str, **flags: Any
) -> None:
    """Print the components of a whole record.

    DATASET is a name or a file. Each value depends on later ones, so these components are for looking at, not for
    forecasting from. With --plot, the values are printed only if the output is redirected.
    """
    import numpy as np

    from hbench._api.decomposition import ready
    from hbench._data.load import load
    from hbench._data.options import DataOptions
    from hbench._data.record import iso
    from hbench._pipeline.inputs import decomposer as checked
    from hbench._pipeline.task import hold
    from hbench._plugins.specs import parse_one
    from hbench._text import count

    check_plot_format(plot)
    if selector and not plot:
        raise InputError("--selector chooses the PACF of the figure. Add --plot.")
    spec, pacf = parse_one("decomposer", decomposer), _pacf_of(selector) if plot else None
    record = load(dataset, DataOptions.of(pop_data_options(flags)))
    series, _ = hold(record.values)
    if missing := int(np.isnan(record.values).sum()):
        log.warning("%s held at the last value before the gap.", count(missing, "missing value"))
    built = ready(spec, series)
    components = checked.decompose(built, series)
    if plot:
        _plot(plot, record, spec, built, series, components, pacf)
    if not (plot and sys.stdout.isatty()):
        columns = ["time", *(f"component_{number}" for number in range(1, len(components) + 1))]
        rows = zip(iso(record.times, record.step), *components.tolist(), strict=True)
        emit([dict(zip(columns, row, strict=True)) for row in rows], output_format)
