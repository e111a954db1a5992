"""Options that several commands share, and completion of plugin names in the shell."""

from collections.abc import Callable
from pathlib import Path

import click

from hbench._errors import InputError

FIGURE_FORMATS = ("png", "svg", "pdf")

tracking_uri_option = click.option(
    "--tracking-uri",
    metavar="URI",
    help="The MLflow store.  [default: MLFLOW_TRACKING_URI, else mlruns/mlflow.db]",
)
experiment_option = click.option("--experiment", metavar="NAME", help="The MLflow experiment.  [default: hbench]")


def complete(*kinds: str | None) -> Callable[[click.Context, click.Parameter, str], list[str]]:
    """Completes the last name in a list of plugins of these kinds. None stands for any."""

    def names(ctx: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
        from hbench._plugins import registry

        before, comma, last = typed.rpartition(",")
        known = [each.name for kind in kinds for each in registry.plugins(kind)]
        return [before + comma + name for name in known if name.startswith(last)]

    return names


def check_plot_format(plot: Path | None) -> None:
    if plot and plot.suffix[1:].lower() not in FIGURE_FORMATS:
        raise InputError(f'--plot needs a file that ends in .png, .svg or .pdf, not "{plot}".')
