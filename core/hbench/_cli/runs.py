"""hbench predictions and hbench forecast: the commands for one stored run."""

from typing import Any

import click

from hbench._cli.common import tracking_uri_option
from hbench._cli.data_options import data_options, pop_data_options
from hbench._cli.output import emit, format_option, series_format_option


@click.command()
@click.argument("run_id")
@tracking_uri_option
@series_format_option
def predictions(run_id: str, tracking_uri: str | None, output_format: str) -> None:
    """Print a run's predictions beside the observations.

    The columns are time, period, observed and predicted. The start of a RUN_ID is enough.
    """
    from hbench._tracking.store import Store

    store = Store(tracking_uri)
    columns = vars(store.predictions(store.run(run_id)))
    emit([dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)], output_format)


@click.command()
@click.argument("run_ids", metavar="RUN_ID...", nargs=-1, required=True)
@click.option(
    "--data", type=click.Path(), metavar="FILE", help="The record to date.  [default: the run's own, read again]"
)
@click.option("--level", default=0.9, show_default=True, help="The coverage of the interval.")
@click.option("--refit/--no-refit", default=True, help="Fit on the record to date, or on the run's own samples.")
@click.option("--accept-data", is_flag=True, help="Forecast even if the data look like another unit, datum or gauge.")
@tracking_uri_option
@format_option
@data_options
def forecast(
    run_ids: tuple[str, ...],
    data: str | None,
    level: float,
    refit: bool,
    accept_data: bool,
    tracking_uri: str | None,
    output_format: str,
    **flags: Any,
) -> None:
    """Forecast beyond the record with a stored causal run.

    The run must still give its stored predictions, and the data must be of its gauge. It is then fitted again, with the
    lags and parameters that it chose, and forecasts its own lead. Name one run per lead to get several.
    """
    from hbench._api.forecasting import forecast_row
    from hbench._tracking.store import Store

    store, options = Store(tracking_uri), pop_data_options(flags)
    emit([forecast_row(store, run_id, data, level, refit, accept_data, options) for run_id in run_ids], output_format)
