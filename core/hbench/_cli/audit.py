"""hbench audit"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

import click

import hbench
from hbench._cli.data_options import data_options, pop_data_options
from hbench._cli.output import emit, format_option

_STDOUT, _STDERR = 1, 2


@contextmanager
def _prints_to_stderr() -> Iterator[None]:
    """Keep standard output for the result, whether the pipeline prints from Python, from C or from a child process."""
    stdout = sys.stdout
    stdout.flush()
    saved = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        stdout.flush()
        os.dup2(saved, _STDOUT)
        os.close(saved)


@click.command()
@click.argument("dataset")
@click.argument("function", metavar="MODULE:FUNCTION")
@click.option("--lead", type=int, default=1, show_default=True, help="Steps from a forecast's origin to its target.")
@click.option(
    "--split",
    metavar="SPLIT",
    help="The pipeline's own split, such as 80/20, or the last date before its test period.  [default: inferred]",
)
@click.option("--cuts", type=int, default=5, show_default=True, help="How many origins to cut at. Each costs one call.")
@click.option("--concurrent", is_flag=True, help="Covariates count as known up to the time of the target.")
@click.option("--strict", is_flag=True, help="Exit with status 1 unless the verdict is causal.")
@data_options
@format_option
@click.pass_context
def audit(ctx: click.Context, dataset: str, function: str, strict: bool, output_format: str, **kwargs: Any) -> None:
    """Test a pipeline of your own for leakage.

    The function, given as module:function or file.py:function, gets DATASET as a pandas Series (a DataFrame with
    --covariates) and returns a Series of predictions indexed by target time. It is called on the record as it is, and
    on copies that are altered after an origin. No prediction from that origin or an earlier one may change.

    The verdict is causal, leaks-inputs, leaks-training, or random if the function needs a seed.

    \b
    Example:
      hbench audit flow.csv pipeline.py:predict --lead 3
    """
    options = pop_data_options(kwargs)
    try:
        with _prints_to_stderr():
            result = hbench.audit(dataset, function, **kwargs, **options)
    except KeyboardInterrupt:
        click.echo("\nInterrupted before a verdict.", err=True)  # unlike a grid, an audit keeps nothing to go on from
        ctx.exit(130)
    if output_format == "table":
        result = {key: value for key, value in result.items() if value not in (None, "", []) and value is not False}
    emit(result, output_format)
    if strict and result["audit"] != "causal":
        ctx.exit(1)
