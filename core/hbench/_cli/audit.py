"""hbench audit"""

from typing import Any

import click

from hbench._cli.data_options import data_options, pop_data_options
from hbench._cli.output import emit, format_option


@click.command()
@click.argument("dataset")
@click.argument("function", metavar="MODULE:FUNCTION")
@click.option("--lead", type=int, default=1, show_default=True, help="Steps from a forecast's origin to its target.")
@data_options
@format_option
def audit(dataset: str, function: str, lead: int, output_format: str, **kwargs: Any) -> None:
    """Test a pipeline of your own for leakage."""
    import hbench

    emit(hbench.audit(dataset, function, lead=lead, **pop_data_options(kwargs)), output_format)
