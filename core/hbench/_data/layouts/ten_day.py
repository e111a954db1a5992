"""Names a ten-day table as what it is. Three values a month are no fixed step, so it is not read."""

from itertools import pairwise

import numpy as np

from hbench._data import vocabulary
from hbench._data.layouts.columns import is_label
from hbench._data.parsing.numbers import is_number
from hbench._data.parsing.row_times import RowTimes
from hbench._data.tables.cells import Cells, CellTable
from hbench._errors import InputError


def refuse_if_mentioned(table: CellTable) -> None:
    """For a table that cannot be read as it is: words such as "dekad" near its top say why."""
    top = [Cells.of(table.names), *(Cells(column.contents[:40]) for column in table.columns[:60])]
    if any(cells.like(vocabulary.TEN_DAY).any() for cells in top):
        raise _refusal(table)


def refuse_if_numbered(table: CellTable, times: RowTimes) -> None:
    """Refuse a table in which a column without a heading counts 1, 2, 3 within each month."""
    index = max(times.columns) + 1
    if len(times.columns) != 2 or index >= len(table.columns) or table.names[index]:
        return
    column = table.columns[index]
    if set(column.distinct()[0]) == {"1", "2", "3"} and np.mean(np.diff(column.array.cast("int64")) % 3 == 1) > 0.9:
        raise InputError(f"{_refusal(table)} If column {index + 1} numbers stations, pass --where {index + 1}=1.")


def refuse_if_wide(table: CellTable, month_columns: list[int], rows_are_years: bool) -> None:
    """Refuse a table with three columns of values for each month."""
    if month_columns:
        if any(right - left != 3 for left, right in pairwise(month_columns)):
            return
        spread = range(month_columns[0], month_columns[-1])
        if sum(_holds_values(table, index) for index in spread) > 30:
            raise _refusal(table)
    elif rows_are_years and len(table.columns) > 36:
        count = sum(_holds_values(table, index) for index in range(len(table.columns)))
        if count in (36, 37, 38) and len(table) < 300:  # with the year, and perhaps an annual mean
            raise _refusal(table)


def _holds_values(table: CellTable, index: int) -> bool:
    column = table.columns[index]
    numeric = is_number(column)
    return bool(numeric.any()) and not is_label(table.names[index], column.take(numeric.nonzero()[0]))


def _refusal(table: CellTable) -> InputError:
    return InputError(
        f"{table.source} is laid out as a ten-day table, with three values a month, which hbench does not read. "
        "Write one value a row, dated on the 1st, 11th or 21st, and pass --resample monthly for monthly means."
    )
