"""Unfolds tables that have a column per month, or per day of the month, into a row per value."""

import logging
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa

from hbench._data import limits, names, parts, spelling, words
from hbench._data.anchor import Anchor
from hbench._data.options import DataOptions
from hbench._data.stamps import read_times
from hbench._data.table import Column, Table, from_rows
from hbench.contracts import Floats

log = logging.getLogger("hbench")


def with_years_down(table: Table) -> Table:
    """Turn a table that has a row per month and a column per year. Any other is returned as it is."""
    if table.names or not 13 <= len(table) <= 100:
        return table
    for index, column in enumerate(table.columns[:3]):
        months = [words.MONTH_NUMBERS.get(words.plain(text).rstrip(".")) for text in column.texts()]
        rows = [row for row, month in enumerate(months) if month]
        if len(rows) != 12 or len(set(months) - {None}) != 12 or not rows[0]:
            continue
        part = table.take(np.array([rows[0] - 1, *rows]))
        years = [cell for cell in part.row(0) if re.fullmatch(spelling.YEAR, cell) or spelling.span_start(cell)]
        if len(years) > 1:
            cells = [each.texts() for each in part.columns[index:]]
            cells[0][0] = "year"
            return replace(from_rows(table.source, enumerate(cells, index + 1), table.delimiter), turned=True)
    return table


def unfold(table: Table, anchor: Anchor, options: DataOptions) -> Table | None:
    """The table with its dates in the first column and its values in the second, or None if it is not wide."""
    if options.target is not None and names.matches(options.target, table.names):
        return None  # such as the annual total
    if days := _numbered(table, 31):
        starts = read_times(table, anchor, options).stamps.astype("datetime64[M]")
        if len(np.unique(starts)) > len(starts) / 10:  # else these are 31 stations, day by day
            log.info("%s: read as a table with a column per day of the month.", table.source)
            return _long(table, days, [f"{start}-{day}" for start in starts.astype(str) for day in days])
    months = _named_months(table)
    if not months and anchor.kind.endswith("year") and len(parts.find_parts(table, anchor)) == 1:
        months = _numbered(table, 12)
    if not months:
        return None
    first = next(iter(months))
    years = _first_years(table, anchor, first, list(months.values()), options)
    day = parts.named(table, "day", [anchor.index])
    days_of_month = np.ones(len(table)) if day is None else parts.whole_numbers(table.columns[day])
    log.info("%s: read as a table with a column per month, from %s.", table.source, table.names[months[first]])
    texts = [
        f"{year + (month < first):.0f}-{month}-{number:.0f}" if year + number > 0 else label
        for year, number, label in zip(years, days_of_month, table.columns[anchor.index].texts(), strict=True)
        for month in months
    ]
    return _long(table, months, texts)


def _named_months(table: Table) -> dict[int, int]:
    """Each month's column, in the table's order. Empty unless the headings name all twelve."""
    found: dict[int, int] = {}
    for index, name in enumerate(table.names):
        spellings = [words.plain(name), *words.tokens(name)]
        month = next((words.MONTH_NUMBERS[each] for each in spellings if each in words.MONTH_NUMBERS), None)
        if month is not None and not words.mentions(name, words.FLAG):
            found.setdefault(month, index)
    return found if len(found) == 12 else {}


def _numbered(table: Table, count: int) -> dict[int, int]:
    """The columns headed 1 to count, or FLOW1 to FLOW31. Only a bare number or M1 is taken for a month."""
    groups: dict[str, dict[int, int]] = defaultdict(dict)
    for index, name in enumerate(table.names):
        if (found := re.fullmatch(r"(\D*)(\d\d?)日?", name)) and not words.mentions(name, words.FLAG):
            groups[found[1].lower().strip("_ ")][int(found[2])] = index
    for prefix, group in groups.items():
        if sorted(group) == list(range(1, count + 1)) and (count == 31 or prefix in {"", "m", *words.PARTS["month"]}):
            return group
    return {}


def _first_years(table: Table, anchor: Anchor, first_month: int, months: list[int], options: DataOptions) -> Floats:
    """The calendar year in which each row starts."""
    if anchor.kind == "text":
        return np.array([spelling.span_start(text) for text in table.columns[anchor.index].texts()], float)
    years = parts.years_of(table, anchor, options)
    if first_month == 1:
        return years
    for index in set(range(len(table.columns))) - {anchor.index, *months}:
        other = parts.whole_numbers(table.columns[index])
        if np.mean(np.abs(other - years) == 1) > 0.9:  # the table gives both years
            return np.fmin(years, other)
    return years - parts.named_after_end(table.source, first_month, options)


def _long(table: Table, spread: dict[int, int], texts: list[str]) -> Table:
    limits.check(table.source, rows=len(texts))
    count, columns = len(table), [table.columns[index] for index in spread.values()]
    stored = np.concatenate([np.full(count, np.nan) if each.stored is None else each.stored for each in columns])
    values = Column(pa.concat_arrays([each.cells for each in columns]), stored)
    values = values.take(np.arange(len(texts)).reshape(len(spread), count).T.ravel())
    kept = [index for index, name in enumerate(table.names) if words.mentions(name, words.SERIES)]
    rows = np.repeat(np.arange(count), len(spread))
    return replace(
        table,
        columns=(Column.of(texts), values, *(table.columns[index].take(rows) for index in kept)),
        lines=table.lines[rows],
        widths=table.widths[rows],
        names=("date", "value", *(table.names[index] for index in kept)),
        units=(),
    )
