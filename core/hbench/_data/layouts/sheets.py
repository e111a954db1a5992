"""Chooses the sheet that holds the record, or joins a workbook's sheets where each holds one year."""

import logging
import re
import shlex
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from hbench._data.layouts.time_column import NoRecordError
from hbench._data.layouts.years import NoYearError, years_in
from hbench._data.parsing.numbers import is_number
from hbench._data.parsing.row_times import RowTimes
from hbench._data.tables.cells import Cells, CellTable
from hbench._errors import InputError, UnsettledError

log = logging.getLogger("hbench")

Found = TypeVar("Found")


def search(sheets: dict[str, CellTable], find: Callable[[str], Found]) -> dict[str, Found]:
    """What ``find`` gives for each sheet that holds a record. If none does, the longest sheet gives the reason."""
    found, failures = {}, {}
    for name in sheets:
        try:
            found[name] = find(name)
        except NoRecordError as error:
            failures[name] = error
    if not found:
        raise failures[max(failures, key=lambda name: len(sheets[name]))]
    for name, failure in failures.items():
        if isinstance(failure, NoYearError):
            log.warning("%s is left out, as its year is given nowhere.", sheets[name].source)
    return found


def with_records(bodies: dict[str, CellTable]) -> list[str]:
    """The sheets that are more than notes, which may hold a date or two."""
    longest = max(map(len, bodies.values()))
    return [name for name, body in bodies.items() if len(body) >= min(3, longest)]


def several(names: list[str], source: str) -> InputError:
    return UnsettledError(
        f"{source} has records on several sheets: {', '.join(names)}. "
        f"Choose one, as in --sheet {shlex.quote(names[0])}."
    )


def named_by_year(names: list[str]) -> list[str]:
    """The sheets whose names have a year, if they differ in nothing but numbers."""
    found = [name for name in names if years_in([name])]
    return found if len({re.sub(r"[\d\s]", "", name) for name in found}) == 1 else []


def check_no_year_is_lost(tables: dict[str, CellTable], read: list[str], source: str) -> None:
    """Refuse a workbook with a sheet per year if one of those sheets has numbers, but no record was found in it."""
    by_year = named_by_year(list(tables))
    if set(by_year).isdisjoint(read):
        return
    for name in by_year:
        if name in read:
            continue
        if sum(is_number(column).sum() for column in tables[name].columns) > 40:  # more than a year's day numbers
            raise InputError(
                f"{source}: no record was found in the sheet {name}. Lay it out like the sheet {read[0]}, or read one "
                f"sheet, as in --sheet {shlex.quote(read[0])}."
            )
        log.warning("%s: the sheet %s holds no record, and is left out.", source, name)


def joined(parts: dict[str, tuple[CellTable, RowTimes]], source: str) -> tuple[CellTable, RowTimes] | None:
    """The sheets one below the other, or None if their columns differ or their periods overlap."""
    width = min(len(table.columns) for table, _ in parts.values())
    if len({(table.names[:width], times.columns) for table, times in parts.values()}) > 1:
        return None
    dated = [times.stamps[~np.isnat(times.stamps)] for _, times in parts.values()]
    periods = sorted((stamps.min(), stamps.max()) for stamps in dated if len(stamps))
    if any(earlier[1] >= later[0] for earlier, later in pairwise(periods)):
        return None
    names = sorted(parts, key=lambda name: parts[name][1].stamps.view(np.int64).max())
    tables = [parts[name][0] for name in names]
    log.info("%s: the sheets %s to %s are joined (--sheet chooses one).", source, names[0], names[-1])
    table = replace(
        tables[0],
        source=source,
        columns=tuple(Cells.joined([each.columns[index] for each in tables]) for index in range(width)),
        lines=np.concatenate([each.lines for each in tables]),
        widths=np.concatenate([each.widths for each in tables]),
        names=tables[0].names[:width],
        missing_codes=tuple({code for each in tables for code in each.missing_codes}),
        row_word="sheet",
        row_names=Cells.of([f"{name} row {line}" for name in names for line in parts[name][0].lines]),
    )
    stamps = np.concatenate([parts[name][1].stamps for name in names])
    return table, RowTimes(stamps, parts[names[0]][1].columns)
