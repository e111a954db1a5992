"""hbench datasets list|show"""

from dataclasses import astuple
from typing import TYPE_CHECKING, Any

import click

from hbench._cli.data_options import data_options, pop_data_options
from hbench._cli.output import emit, format_option

if TYPE_CHECKING:
    from hbench._data.record import Record

_GAUGE = ("gauge_name", "latitude", "longitude", "area_km2")
_IN_A_TABLE = ("name", "first_valid", "last_valid", "valid", "missing", "mean", *_GAUGE[1:], "gauge_name")


@click.group()
def datasets() -> None:
    """List the named datasets, or see how a record is read."""


@datasets.command("list")
@format_option
def list_datasets(output_format: str) -> None:
    """List the named datasets and the suites. Nothing is read or downloaded."""
    from hbench._data.catalogue import catalogue

    emit(catalogue(), output_format)


@datasets.command()
@click.argument("dataset")
@data_options
@format_option
def show(dataset: str, output_format: str, **kwargs: Any) -> None:
    """Read DATASET, a name or a file's path, and sum it up before any gap is filled.

    A suite, a folder, a pattern or a file with --by gives a row for each of its datasets.
    """
    from hbench._data.load import load
    from hbench._data.many.reading import read_all
    from hbench._data.options import DataOptions

    options = DataOptions(**pop_data_options(kwargs))
    records = read_all(dataset, options)
    if records is None:
        summary = _summary(load(dataset, options))
        is_known = {key: output_format != "table" or summary[key] is not None for key in _GAUGE}
        emit({key: value for key, value in summary.items() if is_known.get(key, True)}, output_format)
        return
    rows = [_summary(record) for record in records]
    if output_format == "table":
        shown = [key for key in _IN_A_TABLE if any(row[key] is not None for row in rows)]
        rows = [{key: row[key] for key in shown} for row in rows]
    emit(rows, output_format)


def _summary(record: "Record") -> dict[str, Any]:
    import numpy as np

    valid = record.values[~np.isnan(record.values)]
    return {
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
        "first_valid": record.when(0),
        "last_valid": record.when(-1),
        "covariates": list(record.available),
        "split": record.split,
        "source": record.source,
        "credit": record.credit,
        **dict(zip(_GAUGE, astuple(record.gauge), strict=True)),
    }
