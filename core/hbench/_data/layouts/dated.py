"""Runs the layouts in turn, until the rows of data are found and each has its time."""

import logging
import shlex
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from hbench._data.layouts import columns, undated, wide
from hbench._data.layouts.body import find_body
from hbench._data.layouts.time_column import NoRecordError, TimeColumn
from hbench._data.options import DataOptions
from hbench._data.parsing.row_times import RowTimes, read_times
from hbench._data.series import steps
from hbench._data.series.resample import STEPS
from hbench._data.tables.cells import CellTable
from hbench._errors import InputError

log = logging.getLogger("hbench")

Found = TypeVar("Found")


@dataclass(frozen=True)
class DatedTable:
    """Rows of data with their times.

    Attributes:
        column_was_guessed: False if the user or the source said which column holds the times.
    """

    table: CellTable
    time_column: TimeColumn
    times: RowTimes
    column_was_guessed: bool


def from_sheets(sheets: dict[str, CellTable], source: str, options: DataOptions) -> DatedTable:
    """The data of the one sheet that has any. A source that is no workbook has one sheet."""
    if not sheets:
        raise InputError(f"{source} is empty{' in that sheet' if options.sheet else ''}. Export the record again.")
    try:
        bodies = _search(sheets, lambda title: find_body(wide.with_years_down(sheets[title]), options))
    except NoRecordError:
        if options.step is None or options.time_columns or options.date_format:
            raise
        return _without_dates(sheets, source, options)
    title = _only_sheet({title: body for title, (body, _) in bodies.items()}, source)
    found = _read_times(*bodies[title], options)
    if options.step is not None and _dates_are_values(found, options.step):
        return _without_dates({title: sheets[title]}, source, options)
    return _checked(found, options)


def from_column(table: CellTable, index: int, options: DataOptions) -> DatedTable:
    """The data of a table whose source says which column holds the times."""
    options = replace(options, date_format=None)
    return _checked(_read_times(table, TimeColumn(index, "text"), options, only_this_column=True), options)


def _search(sheets: dict[str, CellTable], find: Callable[[str], Found]) -> dict[str, Found]:
    """What ``find`` gives for each sheet that holds a record. If none does, the longest sheet gives the reason."""
    found, failures = {}, {}
    for title in sheets:
        try:
            found[title] = find(title)
        except NoRecordError as error:
            failures[title] = error
    if not found:
        raise failures[max(failures, key=lambda title: len(sheets[title]))]
    return found


def _only_sheet(bodies: dict[str, CellTable], source: str) -> str:
    longest = max(map(len, bodies.values()))
    titles = [title for title, body in bodies.items() if len(body) >= min(3, longest)]  # notes may hold a date or two
    if len(titles) > 1:
        raise InputError(
            f"{source} has records on several sheets: {', '.join(titles)}. "
            f"Choose one, as in --sheet {shlex.quote(titles[0])}."
        )
    return titles[0]


def _read_times(
    table: CellTable, time_column: TimeColumn, options: DataOptions, only_this_column: bool = False
) -> DatedTable:
    table = columns.select_rows(table, options)
    if only_this_column:
        options = replace(options, time_columns=(table.labels()[time_column.index],))
    if (unfolded := wide.unfold(table, time_column, options)) is not None:
        table, time_column, options = unfolded, TimeColumn(0, "text"), replace(options, time_columns=("1",))
    return DatedTable(table, time_column, read_times(table, time_column, options), not options.time_columns)


def _without_dates(sheets: dict[str, CellTable], source: str, options: DataOptions) -> DatedTable:
    rows = _search(sheets, lambda title: undated.find_rows(sheets[title], options))
    table = undated.with_calendar(rows[_only_sheet(rows, source)], options)
    time_column = TimeColumn(len(table.columns) - 1, "text")
    stamps = table.columns[-1].stored_times
    assert stamps is not None
    return DatedTable(table, time_column, RowTimes(stamps, (time_column.index,)), column_was_guessed=False)


def _own_step(times: RowTimes) -> steps.Step | None:
    stamps = np.unique(times.stamps[~np.isnat(times.stamps)])
    return steps.fit(stamps).step if len(stamps) > 1 else None


def _dates_are_values(found: DatedTable, step: str) -> bool:
    """Whether --step goes before what was taken for dates: flows that look like years, or a year on each day's row."""
    own_step = _own_step(found.times)
    if own_step is None:
        return True
    if own_step.word == step:
        return False
    if found.times.count_repeats() > len(found.table) / 2:
        return own_step.seconds > STEPS[step].seconds
    is_headed = bool(found.table.names[found.time_column.index])
    return not found.time_column.written_as_date and len(found.times.columns) == 1 and not is_headed


def _checked(found: DatedTable, options: DataOptions) -> DatedTable:
    source = found.table.source
    columns.check_one_series(found.table, found.times, options)
    if options.step is not None and (own_step := _own_step(found.times)) and own_step.word != options.step:
        raise InputError(
            f"{source} has dates of its own, which are {own_step.word}, and --step {options.step} is for files "
            "without dates. Leave it out. To average over a longer step, use --resample."
        )
    if options.step or options.first:
        log.warning("%s has dates of its own, so --step and --first are not used.", source)
    return found
