"""Tables without dates that hold a year of months, or a day of hours, in each row."""

import logging
from dataclasses import replace

import numpy as np

from hbench._data import limits, names
from hbench._data.layouts import hours, months
from hbench._data.options import DataOptions
from hbench._data.parsing.numbers import is_number
from hbench._data.tables.cells import Cells, CellTable
from hbench._errors import InputError
from hbench.contracts import Ints

log = logging.getLogger("hbench")

_ROW_HOLDS = {"monthly": (12, "the months of a year"), "hourly": (24, "the hours of a day")}


def unfold(
    rows: CellTable, positions: Ints, has_counter: bool, options: DataOptions
) -> tuple[CellTable, Ints, DataOptions]:
    """A row for each value, its steps since the first, and the options that date it. Other tables are unchanged."""
    numeric = [index for index, column in enumerate(rows.columns) if is_number(column).any()][has_counter:]
    month_columns = months.in_header(["" if name.isdecimal() else name for name in rows.names])
    target = options.target or ""
    has_target = bool(names.matches(target, rows.names)) or names.position(target, len(rows.names)) is not None
    if len(month_columns) == 12 and options.step == "monthly" and not has_target:
        first = _first_of_month(next(iter(month_columns)), rows.source, options)
        return *_row_by_row(rows, positions, list(month_columns.values())), replace(options, first=first)
    named_months = [index for index in month_columns.values() if months.number(rows.names[index])]
    if (len(month_columns) == 12 or len(named_months) > 2) and not (options.step == "annual" and has_target):
        raise InputError(
            f"{rows.source} has a column per month. If each row is a year, give it all twelve months, and pass "
            "--step monthly without --target. For one month of each year, pass --step annual with --target."
        )
    if options.step == "daily" and has_counter and len(rows) == 31 and len(numeric) >= 12 and not target:
        raise InputError(
            f"{rows.source} looks like a year's days by its months. Head the months Jan to Dec, put each year's table "
            "below the last, and pass the first year without --step, as in --first 1953. If the columns are separate "
            "series, choose one with --target."
        )
    if options.step not in _ROW_HOLDS or options.target not in (None, "value") or options.covariates:
        return rows, positions, options
    count, meaning = _ROW_HOLDS[options.step]
    has_no_names = all(not rows.names[index] or rows.names[index].isdecimal() for index in numeric)
    if len(numeric) != count or not (has_no_names or (count == 24 and hours.hour_columns(rows))):
        return rows, positions, options
    log.warning(
        "%s: the %d values of each row are taken as %s. If the columns are separate series, choose one with --target.",
        *(rows.source, count, meaning),
    )
    top = [rows.columns[index][0] for index in numeric]
    if top in ([str(start + step) for step in range(count)] for start in (0, 1)):  # a header of numbers
        rows, positions = rows.take(np.arange(1, len(rows))), positions[1:] - positions[1]
    return *_row_by_row(rows, positions, numeric), options


def _first_of_month(month: int, source: str, options: DataOptions) -> str | None:
    """The value of --first for a table whose first column is this month."""
    first = options.first_time()
    if first is None:
        return None if month == 1 else f"2000-{month}"
    if first.month != month:
        example = f"{first.year}-{month:02}"
        raise InputError(f"{source} starts with month {month}. Give its calendar year too, as in --first {example}.")
    return options.first


def _row_by_row(rows: CellTable, positions: Ints, spread: list[int]) -> tuple[CellTable, Ints]:
    limits.check(rows.source, rows=len(rows) * len(spread))
    row_of_value, column_of_value = np.divmod(np.arange(len(rows) * len(spread)), len(spread))
    values = Cells.joined([rows.columns[index] for index in spread]).take(column_of_value * len(rows) + row_of_value)
    table = replace(replace(rows, columns=()).take(row_of_value), columns=(values,), names=("value",), units=())
    return table, positions[row_of_value] * len(spread) + column_of_value
