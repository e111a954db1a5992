"""hbench datasets list|show"""

from typing import Any

import click

from hbench._cli.data_options import data_options, pop_data_options
from hbench._cli.output import emit, format_option


@click.group()
def datasets() -> None:
    """List the named datasets, or see how a record is read."""


@datasets.command("list")
@format_option
def list_datasets(output_format: str) -> None:
    """List the named datasets. Nothing is read or downloaded."""
    from hbench._data.catalogue import catalogue

    emit(catalogue(), output_format)


@datasets.command()
@click.argument("dataset")
@data_options
@format_option
def show(dataset: str, output_format: str, **kwargs: Any) -> None:
    """Read DATASET, a name or a file's path, and sum it up before any gap is filled."""
    import numpy as np

    from hbench._data.load import load
    from hbench._data.options import DataOptions
    from hbench._data.record import iso

    record = load(dataset, DataOptions(**pop_data_options(kwargs)))
    valid = record.values[~np.isnan(record.values)]
    first, last = iso(record.times[[0, -1]], record.step)
    summary = {
        "name": record.name,
        "target": record.target,
        "unit": record.unit,
        "frequency": record.frequency,
        "step": record.frequency,  # the word that `datasets list` has under this key
        "valid": len(valid),
        "missing": len(record.values) - len(valid),
        "mean": float(valid.mean()),
        "min": float(valid.min()),
        "max": float(valid.max()),
        "first_valid": first,
        "last_valid": last,
        "covariates": list(record.available),
        "split": record.split,
        "source": record.source,
        "credit": record.credit,
    }
    emit(summary, output_format)
