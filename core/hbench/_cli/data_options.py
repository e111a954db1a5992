"""The reader's flags, shared by every command that takes a dataset."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from hbench._data.options import CHOICES, flag

Command = TypeVar("Command", bound=Callable[..., Any])

# Field of DataOptions: (placeholder, help). DataOptions checks the values, for configs and the Python API alike.
_FLAGS = {
    "target": ("COLUMN", "The column to forecast, where there are several."),
    "covariates": ("COLUMNS", "Further input columns, separated by commas, or all."),
    "sheet": ("NAME", "A workbook's sheet or a MATLAB file's matrix, by name or by number from 1."),
    "missing": ("CODE", "A further code for a missing value. Repeat it for several."),
    "where": ("COLUMN=VALUE", "Keep only these rows, such as one station's. Repeatable."),
    "by": ("COLUMN", "Make a dataset of each station in this column, or along this NetCDF dimension."),
    "step": ("", "The time from one row to the next, in a file without dates."),
    "first": ("DATE", "The date of the first row, in a file without dates or years, such as 1953-01."),
    "start": ("DATE", "The first year, month, day or time to use, in ISO form."),
    "end": ("DATE", "The last year, month, day or time to use, in ISO form."),
    "resample": ("", "Aggregate to a longer step."),
    "aggregate": ("", "How --resample aggregates.  [default: mean]"),
    "completeness": ("SHARE", "How much of a resampled step must be known.  [default: 0.8 for a mean, 1 for a sum]"),
    "time_columns": ("COLUMNS", "The date's column, or its year,month,day,hour,minute columns."),
    "date_order": ("", "The order of day, month and year, where the dates leave it open."),
    "date_format": ("PATTERN", "A strptime pattern for unusual dates, such as %Y-%j."),
    "century": ("YEAR", "The century of the earliest two-digit year, such as 1900."),
    "water_year": ("", "Whether a table names each water year after the year of its start or its end."),
    "timezone": ("ZONE", "The zone of clock times that follow daylight saving, such as Europe/Zurich."),
    "decimal": ("", "The decimal mark, where the numbers leave it open."),
    "delimiter": ("", "What separates the cells of a text file."),
    "encoding": ("NAME", "A text file's encoding, such as cp1251."),
    "duplicates": ("", "What to keep where one time has different values."),
    "reader": ("NAME", "The reader plugin to use, or general for none.  [default: the one that recognises the file]"),
}
_REPEATABLE = ("covariates", "missing", "where", "time_columns")
_TYPES = {"completeness": float, "century": int}


def data_options(command: Command) -> Command:
    """Add the reader's flags to a click command."""
    for name, (placeholder, text) in reversed(_FLAGS.items()):
        command = click.option(
            flag(name),
            name,
            metavar=placeholder or f"[{'|'.join(CHOICES[name])}]",
            type=_TYPES.get(name, str),
            multiple=name in _REPEATABLE,
            help=text,
        )(command)
    return command


def pop_data_options(kwargs: dict[str, Any]) -> dict[str, Any]:
    """Take the reader's flags out of a command's arguments, and return those that the user gave."""
    values = {name: kwargs.pop(name, None) for name in _FLAGS}
    return {name: value for name, value in values.items() if value not in (None, ())}
