"""Tells the rows of data from the titles, headers, notes and footers around them."""

import logging
import re
from dataclasses import replace

import numpy as np

from hbench._data import vocabulary
from hbench._data.layouts.time_column import NoRecordError, TimeColumn, find_time_column
from hbench._data.options import DataOptions
from hbench._data.parsing import missing, spelling
from hbench._data.parsing.numbers import NUMBER
from hbench._data.tables.cells import CellTable, Mask
from hbench._errors import InputError

log = logging.getLogger("hbench")

_DATE_FORMAT = re.compile(r"\W?[dmytja]{2,4}(?:[-/. :][dmytjahs]{2,4})+\W?", re.IGNORECASE)
_UNIT_LINE = re.compile(r"\W*(?:\w+ )?(?:units?(?: of measure)?|einheit|enhet|unit[eé]):? +(\S{1,12})", re.IGNORECASE)


def find_body(table: CellTable, options: DataOptions) -> tuple[CellTable, TimeColumn]:
    """The rows from the first dated one to the last, with the columns' names, and the column that dates them."""
    if table.names:
        return table, find_time_column(table, options)
    if not table.columns:
        raise NoRecordError(f"{table.source} is empty.")
    filled = np.logical_or.reduce([~column.blank() for column in table.columns])
    rows = table.take(filled & ~comments(table))
    time_column = find_time_column(rows, options)
    numeric = _numeric_columns(rows, time_column)
    valued = np.logical_or.reduce([np.zeros(len(rows), bool), *(rows.columns[i].like(NUMBER) for i in numeric)])
    if valued.any() and rows.columns[time_column.index].blank()[valued].mean() > 0.4:
        rows = rows.with_column(time_column.index, rows.columns[time_column.index].filled_down(valued))
    first = _first_row(rows, time_column, valued)
    last = _last_row(rows, time_column, valued, first)
    above = table.take(np.flatnonzero(filled & (table.lines < rows.lines[first]))[-60:])
    body = rows.take(np.arange(first, last + 1))
    body, header_width = _with_header(body, above, time_column, numeric)
    header_lines = (" ".join(filter(None, above.row(row))) for row in range(len(above)))
    body = replace(body, missing_codes=missing.declared_codes(header_lines))
    body = body.take(~_interruptions(body, time_column, numeric))
    if not len(body):
        raise NoRecordError(f"{table.source} has no rows with a date and a value. Check that the export is complete.")
    _check_widths(body, header_width, time_column, numeric)
    return body, time_column


def comments(table: CellTable) -> Mask:
    first_cells = table.columns[0]
    return first_cells.like(r"(?:#|//).*") & ~first_cells.among(vocabulary.SPREADSHEET_ERRORS)


def _numeric_columns(rows: CellTable, time_column: TimeColumn) -> list[int]:
    sample = rows.sample()
    sample = sample.take(np.array([time_column.fits(text) for text in sample.columns[time_column.index].texts()], bool))
    counts = np.array([column.like(NUMBER).sum() for column in sample.columns])
    counts[time_column.index] = 0
    return np.flatnonzero(counts > 0.05 * counts.max()).tolist()


def _first_row(rows: CellTable, time_column: TimeColumn, valued: Mask) -> int:
    times = rows.columns[time_column.index]
    candidates = np.flatnonzero(valued) if valued.any() else range(len(rows))
    first = next((int(row) for row in candidates if time_column.fits(times[row])), None)
    if first is None:
        raise NoRecordError(f"{rows.source} has no rows with a date and a value. Check that the export is complete.")
    first = _past_details(rows, time_column, valued, first)
    # Earlier rows belong to the data if they only lack a value, or if their date is mistyped, to be refused later.
    while first and (
        time_column.fits(text := times[first - 1]) or (valued[first - 1] and spelling.resembles_date(text))
    ):
        first -= 1
    return first


def _past_details(rows: CellTable, time_column: TimeColumn, valued: Mask, first: int) -> int:
    """A station's details can look like data, as in "01.01.1976;412.3". Then a header or "Values:" is still to come."""
    times = rows.columns[time_column.index]
    earlier = [rows.row(row) for row in range(max(first - 5, 0), first)]
    labelled = bool(earlier) and any(cell.endswith(":") for cell in earlier[-1])
    start, dated = first, 0
    for row in range(first, min(first + 60, len(rows) - 1)):
        dated += time_column.fits(times[row])
        if dated > 15:
            break
        if valued[row] or spelling.resembles_date(times[row]) or not time_column.fits(times[row + 1]):
            continue
        cells = rows.row(row)
        header = vocabulary.mentions(times[row], vocabulary.TIME) and sum(map(bool, cells)) > 1 and cells not in earlier
        if header or (labelled and any(cell.endswith(":") for cell in cells)):
            start = row + 1
    if start != first:
        log.info("%s: the data start here; the dates above are taken as details of the station.", rows.place(start))
    return start


def _last_row(rows: CellTable, time_column: TimeColumn, valued: Mask, first: int) -> int:
    times = rows.columns[time_column.index]
    candidates = np.flatnonzero(valued[first:])[::-1] + first
    last = next(
        (int(row) for row in candidates if time_column.fits(times[row]) or spelling.resembles_date(times[row])), first
    )
    while last + 1 < len(rows) and time_column.fits(times[last + 1]):
        last += 1
    return last


def is_units(cells: list[str], numeric: list[int]) -> bool:
    """Whether a row gives units for most of the columns of numbers."""
    given = [cells[index] for index in numeric if cells[index]]
    units = [cell for cell in given if re.fullmatch(vocabulary.UNIT, cell, re.IGNORECASE)]
    return 2 * len(units) > len(given)


def _with_header(
    body: CellTable, above: CellTable, time_column: TimeColumn, numeric: list[int]
) -> tuple[CellTable, int]:
    """Name the columns after the row above the data that is most like a header. Also return that row's width."""
    width = int(np.bincount(body.widths).argmax())
    best: tuple[tuple[bool, ...], int, list[str]] | None = None
    units = [""] * len(body.columns)
    distance = 0  # rows between this one and the data, other than units
    for row in reversed(range(len(above))):
        cells = _aligned(above, row, body, time_column, width)
        comment = above.columns[0][row].startswith(("#", "//"))
        gives_units = is_units(cells, numeric) or bool(_DATE_FORMAT.fullmatch(cells[time_column.index]))
        covers = above.widths[row] > 1 and (any(cells[index] for index in numeric) or not numeric)
        if not comment and any(spelling.is_time(cell, "text") for cell in cells):
            break  # the details of an export, which stand above any header
        titled = vocabulary.mentions(cells[time_column.index], vocabulary.TIME)
        prose = (comment or body.delimiter == " ") and above.widths[row] > max(width, body.widths.max()) + comment
        if (
            covers
            and not cells[time_column.index].endswith(":")
            and not prose
            and (distance < 8 if titled else distance == 0)
        ):
            rank = (titled and not gives_units, titled or not gives_units, titled)
            if (best is None or rank > best[0]) and (titled or not comment or above.widths[row] == width):
                best = (rank, row, cells)
        if gives_units and distance == 0:
            units = [new or old for new, old in zip(cells, units, strict=True)]
        distance += not gives_units
    units = [unit.strip("()[]") if not re.fullmatch(r"\d+[sdn]|[-=_:]+", unit) else "" for unit in units]
    if not any(units) and len(numeric) <= 1:
        lines = (" ".join(filter(None, above.row(row))) for row in range(len(above)))
        units = [next((found[1] for line in lines if (found := _UNIT_LINE.fullmatch(line))), "")] * len(units)
    if best is None:
        return replace(body, names=("",) * len(units), units=tuple(units)), width
    _, row, cells = best
    named = max(index + 1 for index, cell in enumerate(cells) if cell)
    return replace(body, names=tuple(cells), units=tuple(units)), max(named, int(above.widths[row]))


def _aligned(above: CellTable, row: int, body: CellTable, time_column: TimeColumn, width: int) -> list[str]:
    """A row's cells as headings, moved over where the data have one column more."""
    cells = ["".join(filter(str.isprintable, " ".join(cell.split()))) for cell in above.row(row)]
    cells[0] = cells[0].lstrip("#/ ")
    if body.delimiter and above.widths[row] == width - 1:
        following = body.row(0)[time_column.index + 1 :]
        if body.delimiter == " " and following and ":" in following[0]:
            cells.insert(time_column.index + 1, "")  # one heading for date and time
        elif time_column.index and vocabulary.mentions(cells[time_column.index - 1], vocabulary.TIME):
            cells.insert(0, "")  # R gives its row names no heading
    return cells[: len(body.columns)]


def _interruptions(body: CellTable, time_column: TimeColumn, numeric: list[int]) -> Mask:
    """Repeated headers, and totals or means between the rows of data."""
    times = body.columns[time_column.index]
    found = times.like(vocabulary.SUMMARY)
    if body.names[time_column.index]:
        found |= times.among([body.names[time_column.index]])
    if time_column.kind == "year":
        found |= times.like(r"\d{4} ?[-–] ?\d{4}")
        for index in {time_column.index + 1, time_column.index + 2} & set(numeric):
            found |= body.columns[index].like(vocabulary.SUMMARY)
    return found


def _check_widths(body: CellTable, header_width: int, time_column: TimeColumn, numeric: list[int]) -> None:
    """Refuse a row whose values have slipped into the wrong columns."""
    times = body.columns[time_column.index]
    if body.delimiter == ",":
        usual = np.bincount(body.widths, minlength=1).argmax()
        for row in np.flatnonzero(body.widths > header_width)[:1000]:
            cells = body.row(row)
            pairs = (f"{cells[index]},{cells[index + 1]}" for index in numeric if index + 1 < len(cells))
            pair = next((pair for pair in pairs if re.fullmatch(r"-?\d+,\d+(?:\.\d+)?", pair)), None)
            stands_out = any(cells[header_width:]) or body.widths[row] > usual  # not just a comma that ends each line
            if pair and stands_out and time_column.fits(times[row]):
                raise InputError(
                    f"{body.place(row)} has {body.widths[row]} cells where {header_width} are expected. If {pair} is "
                    "one number, write it without the comma or in quotes. Otherwise give every column a heading."
                )
    if body.delimiter == " " and numeric:
        values = [index for index in numeric if index > time_column.index]
        short = (body.widths > values[0]) & (body.widths <= values[-1]) if values else np.zeros(len(body), bool)
        for row in np.flatnonzero(short):
            only_the_value = time_column.kind == "year" and body.widths[row] == values[-1] <= time_column.index + 3
            if time_column.fits(times[row]) and not only_the_value:
                raise too_few_cells(body, int(row))


def too_few_cells(table: CellTable, row: int) -> InputError:
    return InputError(
        f"{table.place(row)} has fewer cells than the others, and spaces do not show which is absent. "
        "Write NA in its place."
    )
