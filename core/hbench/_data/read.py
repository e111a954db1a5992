"""The stages in order: from a file or a pandas object to a Record."""

import logging
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hbench._data import names
from hbench._data.containers import files
from hbench._data.layouts import columns, wide
from hbench._data.layouts.body import find_body
from hbench._data.layouts.time_column import NoRecordError, TimeColumn
from hbench._data.options import DataOptions
from hbench._data.parsing import numbers, spelling
from hbench._data.parsing.row_times import RowTimes, read_times
from hbench._data.record import Record
from hbench._data.series.timeline import Readings, regularise
from hbench._data.tables import frames
from hbench._data.tables.cells import CellTable, Mask, shown
from hbench._errors import InputError

log = logging.getLogger("hbench")

_UNDATED_START = "2000-01-01"


def read_file(path: Path, options: DataOptions) -> Record:
    return _record(path.name, *_only_body(files.tables(path, options), path.name, options), options)


def read_frame(data: pd.Series | pd.DataFrame, name: str, options: DataOptions) -> Record:
    if data.empty:
        raise InputError(f"The {name} is empty.")
    table = frames.to_table(data, name)
    if isinstance(data.index, pd.DatetimeIndex | pd.PeriodIndex) and not options.time_columns:
        return _record(name, table, TimeColumn(0, "text"), replace(options, time_columns=("1",), date_format=None))
    try:
        body, time_column = find_body(table, options)
    except NoRecordError:
        only_numbers = all(column.stored is not None for column in table.columns)
        if options.time_columns or not only_numbers or not isinstance(data.index, pd.RangeIndex) or len(data) > 10**5:
            raise
        log.warning(
            "The %s has no dates, so its rows are taken as days from %s. For true dates and seasons, give it an "
            "index such as pandas.date_range(start, periods=len(values), freq='MS').",
            *(name, _UNDATED_START),
        )
        return read_frame(data.set_axis(pd.date_range(_UNDATED_START, periods=len(data))), name, options)
    return _record(name, body, time_column, options)


def _only_body(tables: dict[str, CellTable], source: str, options: DataOptions) -> tuple[CellTable, TimeColumn]:
    """The data of the one sheet that has any."""
    if not tables:
        raise InputError(f"{source} is empty{' in that sheet' if options.sheet else ''}. Export the record again.")
    bodies, failures = {}, []
    for title, table in tables.items():
        try:
            bodies[title] = find_body(wide.with_years_down(table), options)
        except NoRecordError as error:
            failures.append((len(table), error))
    if not bodies:
        raise max(failures, key=lambda each: each[0])[1]
    if len(bodies) > 1:  # a sheet of notes may hold a date or two
        longest = max(len(body) for body, _ in bodies.values())
        bodies = {title: found for title, found in bodies.items() if len(found[0]) >= min(3, longest)}
    if len(bodies) > 1:
        raise InputError(
            f"{source} has records on several sheets: {', '.join(bodies)}. "
            f"Choose one, as in --sheet {shlex.quote(next(iter(bodies)))}."
        )
    return next(iter(bodies.values()))


def _record(name: str, table: CellTable, time_column: TimeColumn, options: DataOptions) -> Record:
    table = columns.select_rows(table, options)
    if (unfolded := wide.unfold(table, time_column, options)) is not None:
        table, time_column, options = unfolded, TimeColumn(0, "text"), replace(options, time_columns=("1",))
    times = read_times(table, time_column, options)
    columns.check_one_series(table, times, options)

    dated = ~np.isnat(times.stamps)
    data = table if dated.all() else table.take(dated)
    candidates = columns.value_columns(data, times, options)
    target = columns.choose_target(data, times, candidates, options)
    labels = table.labels()
    values = [labels[index] for index in candidates]
    chosen = names.with_covariates(labels[target], labels, values, options, table.source)
    indices = [labels.index(label) for label in chosen]
    for index in set(indices) & set(times.columns):
        raise InputError(f"{labels[index]} is part of the time in {table.source}. Choose from: {', '.join(values)}.")
    if not options.time_columns:
        columns.check_own_dates(data, times, candidates, indices)
    _check_undated(table, ~dated, times, time_column, target)

    stamps = times.stamps[dated]
    inside = _in_period(stamps, table.source, options)
    data = data if inside.all() else data.take(inside)
    parsed = np.column_stack([numbers.parse(data, index, options) for index in indices])
    if np.isnan(parsed[:, 0]).all():
        period = " between --start and --end" if not inside.all() else ""
        raise InputError(f"{table.source} has no valid value of {chosen[0]}{period}. Choose another column or period.")
    index, regular, step = regularise(Readings(data, stamps[inside], parsed, np.arange(len(data))), options)
    series = [np.ascontiguousarray(column) for column in regular.T]
    return Record(
        name=name,
        times=index,
        target=chosen[0],
        values=series[0],
        covariates=dict(zip(chosen[1:], series[1:], strict=True)),
        frequency=step.word,
        step=step.alias,
        unit=columns.unit_of(table, target),
        available=tuple(label for label in values if label != chosen[0]),
    )


def _check_undated(table: CellTable, undated: Mask, times: RowTimes, time_column: TimeColumn, target: int) -> None:
    """Rows without a time may be notes, or the blank 30 February of a table. They may not hold data."""
    rows = table.take(undated)
    cells = rows.columns[target]
    valued = cells.like(numbers.NUMBER) & ~cells.like(numbers.ANY_CODE)
    notes = []
    for row, text in enumerate(rows.columns[time_column.index].texts()):
        if valued[row] or (spelling.resembles_date(text) and not time_column.fits(text)):
            written = " ".join(rows.columns[index][row] for index in times.columns).strip()
            problem = f"{shown(written)} is not a valid date" if written else "the date is missing"
            raise InputError(
                f"{rows.place(row)}: {problem}. Correct or delete the {'line' if table.delimiter else 'row'}. "
                "If the dates are written in another way, pass --date-order or --date-format."
            )
        if not time_column.fits(text):
            notes.append(row)
    if notes:
        log.info("%s: skipped for want of a date and a value (%d rows in all).", rows.place(notes[0]), len(notes))


def _in_period(stamps: np.ndarray, source: str, options: DataOptions) -> Mask:
    first, stop = (np.datetime64(moment, "s") for moment in options.period())
    inside = (stamps >= first) & (stamps < stop)
    if len(stamps) and not inside.any():
        raise InputError(
            f"{source} runs from {str(stamps.min())[:10]} to {str(stamps.max())[:10]}, so --start and --end leave "
            "nothing of it. Choose dates within the record."
        )
    return inside
